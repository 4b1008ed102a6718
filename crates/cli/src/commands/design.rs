//! `emcee design`.

use std::path::PathBuf;

use clap::Args;
use emcee_sampler::InitialDesign;

use super::{between, load, named};
use crate::failure::{Failure, Outcome};
use crate::output::{Table, say};

/// Give a space-filling design over the campaign's inputs
#[derive(Args)]
#[command(
    after_help = "No state is read or written. The file's `seed` decides the random choices.\n\n\
                        Example:\n  emcee design booster.toml --method maximin-lhs --count 50 > points.csv"
)]
pub(crate) struct Design {
    /// The campaign file
    campaign: PathBuf,
    /// How the points are spread [default: the file's `initial_design`]
    #[arg(long, value_parser = named::<InitialDesign>())]
    method: Option<InitialDesign>,
    /// How many points
    #[arg(long, value_name = "N", value_parser = between(1, 1_000_000))]
    count: usize,
}

impl Design {
    pub(crate) fn execute(self) -> Outcome {
        let campaign = load(&self.campaign)?;
        let method = self.method.unwrap_or(campaign.sampling.settings.initial_design);
        method
            .check_size(&campaign.space, self.count)
            .map_err(|misfit| Failure::bad_input(misfit).help(misfit.advice()))?;
        let points = campaign.sampler().design(method, [], self.count);
        if points.len() < self.count {
            say(format!("warning: the space has only {} feasible points", points.len()));
        }
        let mut table = Table::new(campaign.input_names())?;
        points.iter().try_for_each(|point| table.row(point.iter().map(ToString::to_string)))?;
        Ok(table.finish()?)
    }
}
