//! `emcee suggest`.

use std::iter::repeat_n;
use std::path::PathBuf;

use clap::Args;
use emcee_sampler::{Criterion, Named};

use super::evidence::Data;
use super::{Subject, between};
use crate::failure::{Failure, Outcome};
use crate::output::{Table, say};
use crate::progress::during;
use crate::wording::count;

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
    #[arg(long, value_name = "N", value_parser = between(1, 5000))]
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
        campaign.check_criterion()?;
        let settings = &campaign.sampling.settings;
        if self.from.is_some()
            && (settings.criterion.is_declared_shape() || settings.criterion == Criterion::Spread)
        {
            let name = settings.criterion.name();
            return Err(Failure::bad_input(format!(
                "criterion `{name}` makes its own points, and cannot rank those of `--from`"
            ))
            .help("give the inputs `values` or a `step`, or use another criterion"));
        }
        let mut evidence = self.data.gather(campaign.clone(), &state)?;
        let read = |path: &Option<PathBuf>| {
            path.as_deref().map(|path| self.data.form.points(&campaign, path)).transpose()
        };
        let from = read(&self.from)?;
        evidence.unfinished.running.extend(read(&self.running)?.unwrap_or_default());
        if settings.cost_aware
            && evidence.dataset.records().iter().all(|record| record.result.cost.is_none())
        {
            say("warning: `cost_aware` does nothing until the results have a `run_cost`");
        }

        let (mut ranker, unfinished) = (evidence.ranker()?, &evidence.unfinished);
        let replicates = campaign.sampling.replicates as usize;
        let wanted = self.count.div_ceil(replicates);
        let ranking = during("choosing points", || match from {
            Some(candidates) => ranker.rank_among(&candidates, unfinished, wanted),
            None => ranker.rank(unfinished, wanted),
        });
        let batch = ranking.batch().filter(|&batch| batch < wanted);
        if let Some(batch) = batch {
            say(format!("note: `variance_ratio` ends the batch after {}", count(batch, "point")));
        } else if ranking.picks().len() < wanted {
            say(format!(
                "warning: only {} of the points are feasible and have yet to be run",
                ranking.picks().len()
            ));
        }
        let mut table = Table::new(campaign.input_names())?;
        for pick in ranking
            .picks()
            .iter()
            .take(batch.unwrap_or(wanted))
            .flat_map(|pick| repeat_n(pick, replicates))
            .take(self.count)
        {
            table.row(pick.point.iter().map(ToString::to_string))?;
        }
        Ok(table.finish()?)
    }
}
