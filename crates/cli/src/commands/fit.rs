//! `emcee fit`.

use std::path::PathBuf;

use clap::Args;
use emcee_analysis::Folds;

use super::evidence::{Data, choose_outputs};
use super::validate::{Errors, can_validate};
use super::{Subject, is_surface, spare, typed};
use crate::failure::{Failure, Outcome};
use crate::output::say;
use crate::wording::count;

/// Each fold costs a whole fit, and this many predictions give the error to a few per cent.
const ENOUGH_PREDICTIONS: usize = 500;

/// Fit the response surface and save it as one file, with its cross-validated error
#[derive(Args)]
#[command(
    after_help = "The file stands alone: `predict`, `validate`, `sensitivity` and `report` take it in place of the \
                        campaign file. The errors are printed as `validate` prints them. To save time, the \
                        cross-validation ends once 500 results have been predicted.\n\n\
                        Example:\n  emcee fit booster.toml --out booster.surface"
)]
pub(crate) struct Fit {
    #[command(flatten)]
    subject: Subject,
    /// The file to write [default: NAME.surface beside NAME.toml]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Fit only this output. It may be repeated
    #[arg(long = "output", value_name = "NAME")]
    outputs: Vec<String>,
    /// Into how many folds to split the results for cross-validation; 0 skips it
    #[arg(long, value_name = "K", default_value_t = 10, value_parser = fold_count)]
    folds: usize,
    #[command(flatten)]
    data: Data,
}

fn fold_count(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&folds| folds != 1).ok_or("it must be 0, or a whole number from 2 up")
}

impl Fit {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let out = self.out.unwrap_or_else(|| campaign.path.with_extension("surface"));
        spare(&out, "surface file", is_surface(&out))?;
        let outputs =
            choose_outputs(&campaign, (0..campaign.outputs.len()).collect(), &self.outputs)?;
        let surface = self.data.gather(campaign, &state)?.surface_with_maps(&outputs)?;
        let mut surface = surface.only(&outputs).without_warm_start();
        let outputs = surface.fitted_outputs();
        let save = |surface: &emcee_surface::Surface| {
            surface.save(&out).map_err(|error| Failure::new(format!("{} {error}", typed(&out))))
        };
        // At once, so that the fit is not lost if the validation fails or is interrupted.
        save(&surface)?;
        if self.folds > 0 && can_validate(surface.dataset()) {
            let folds = Folds::new(self.folds).until(ENOUGH_PREDICTIONS);
            let errors =
                Errors::of(surface.definition().clone(), surface.dataset(), &outputs, folds)?;
            surface = surface.with_validations(errors.validations());
            save(&surface)?;
            Errors::print([Ok(errors)])?;
        }
        say(format!(
            "Wrote {}, the surface of {}.",
            typed(&out),
            count(surface.dataset().fitted().len(), "result")
        ));
        Ok(())
    }
}
