//! `emcee suggest`.

use std::iter::repeat_n;
use std::path::PathBuf;

use clap::Args;
use clap::builder::RangedU64ValueParser;

use super::Subject;
use super::evidence::{Data, Evidence};
use crate::failure::{Failure, Outcome};
use crate::output::{Table, say};

/// Give the next points to run, best first, with no master
#[derive(Args)]
#[command(
    after_help = "Example:\n  emcee suggest booster.toml --data runs.csv --count 10 > next.csv"
)]
pub(crate) struct Suggest {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    data: Data,
    /// How many runs to suggest
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=100_000))]
    count: usize,
    /// A table of points that are running, to keep away from
    #[arg(long, value_name = "FILE")]
    running: Option<PathBuf>,
    /// A table of points to choose among, in place of the whole space
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
}

impl Suggest {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let Evidence { results, unresolved, failed, mut sampler } =
            self.data.gather(&campaign, &state)?;
        let read = |path: &Option<PathBuf>| {
            path.as_deref().map(|path| self.data.form.points(&campaign, path)).transpose()
        };
        let (running, from) = (read(&self.running)?.unwrap_or_default(), read(&self.from)?);
        let pending = [running, unresolved].concat();

        // Each round of a campaign that is run by hand gets candidates of its own.
        sampler.set_round(results.len());
        sampler.learn(&results).map_err(Failure::new)?;
        sampler.learn_failures(&failed);
        let replicates = campaign.sampling.replicates as usize;
        let wanted = self.count.div_ceil(replicates);
        let ranking = match from {
            Some(candidates) => sampler.rank_among(&candidates, &pending, wanted),
            None => sampler.rank(&pending, wanted),
        };
        if ranking.picks().len() < wanted {
            say(format!(
                "warning: only {} of the points are feasible and have yet to be run",
                ranking.picks().len()
            ));
        }
        let mut table = Table::new(campaign.input_names())?;
        for pick in
            ranking.picks().iter().flat_map(|pick| repeat_n(pick, replicates)).take(self.count)
        {
            table.row(pick.point.iter().map(ToString::to_string))?;
        }
        Ok(table.finish()?)
    }
}
