//! `emcee validate`.

use clap::Args;
use clap::builder::RangedU64ValueParser;
use emcee_sampler::{Model, Named, Validation};
use emcee_space::Scale;

use super::Subject;
use super::evidence::Data;
use crate::failure::{Failure, Outcome};
use crate::output::Table;

/// Say how well the model predicts results that it has not seen, by cross-validation
#[derive(Args)]
#[command(
    after_help = "`coverage` is the share of results within their 90% interval. The errors of an output with a log \
                  scale are those of its natural logarithm. Adaptive runs crowd where the response is hard, so the \
                  error over the whole space is usually smaller.\n\n\
                  Example:\n  emcee validate booster.toml --all-models"
)]
pub(crate) struct Validate {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    data: Data,
    /// Into how many parts to split the results
    #[arg(long, value_name = "K", default_value_t = 10, value_parser = RangedU64ValueParser::<usize>::new().range(2..))]
    folds: usize,
    /// Make each point a part of its own
    #[arg(long, conflicts_with = "folds")]
    leave_one_out: bool,
    /// Give every model, and not only the campaign's own
    #[arg(long)]
    all_models: bool,
}

impl Validate {
    pub(crate) fn execute(self) -> Outcome {
        let (mut campaign, state) = self.subject.load()?;
        let results = self.data.gather(&campaign, &state)?.results;
        let mut points = results
            .iter()
            .map(|result| &result.point)
            .filter(|at| campaign.space.place_in_reach(at).is_some());
        if points.next().is_none_or(|first| points.all(|other| other == first)) {
            return Err(Failure::bad_input("validation takes results at two points or more"));
        }
        let folds = if self.leave_one_out { results.len() } else { self.folds };
        let own = campaign.sampling.settings.model;
        let mut table =
            Table::new("output model scale results rmse max_error r_squared coverage".split(' '))?;
        for &(name, model) in
            Model::NAMES.iter().filter(|(_, model)| self.all_models || *model == own)
        {
            campaign.sampling.settings.model = model;
            let validations =
                campaign.sampler().cross_validate(&results, folds).map_err(Failure::new)?;
            for (output, validation) in campaign.outputs.iter().zip(validations) {
                let Validation { results, rmse, max_error, r_squared, coverage, .. } = validation;
                let scale = if output.target.scale == Scale::Log { "log" } else { "linear" };
                let r_squared =
                    if r_squared.is_finite() { format!("{r_squared:.6}") } else { String::new() };
                let figures = format!(
                    "{name} {scale} {results} {rmse:.4e} {max_error:.4e} {r_squared} {coverage:.3}"
                );
                table.row([output.name.as_str()].into_iter().chain(figures.split(' ')))?;
            }
        }
        Ok(table.finish()?)
    }
}
