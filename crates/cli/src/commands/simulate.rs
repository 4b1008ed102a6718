//! `emcee simulate`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use emcee_campaign::Pool;
use emcee_lab::{Cluster, Error, Experiment, Milestone, Score, Strategy};
use emcee_sampler::Model;
use humantime::parse_duration;
use rayon::prelude::*;

use super::{between, load, named, use_threads};
use crate::failure::{Failure, Outcome};
use crate::output::{Table, say};
use crate::wording::{count, duration};

/// Try a campaign on a virtual cluster, and score it against a test problem's truth
#[derive(Args)]
#[command(
    after_help = "The campaign needs a `builtin` simulator. No state is read or written.\n\n\
                        Example:\n  emcee simulate config/demo.toml --seeds 5 > errors.csv"
)]
pub(crate) struct Simulate {
    /// The campaign file
    campaign: PathBuf,
    /// How many campaigns to run, with seeds that count up from the file's
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = between(1, 10_000))]
    seeds: usize,
    /// How many runs are made at once [default: all that the pools have, or 5]
    #[arg(long, value_name = "N", value_parser = between(1, 100_000))]
    slots: Option<usize>,
    /// A run takes at least this long
    #[arg(long, value_name = "TIME", default_value = "20s", value_parser = run_time)]
    run_time: Duration,
    /// A run takes a Poisson number of seconds more, with this mean
    #[arg(long, value_name = "TIME", default_value = "20s", value_parser = parse_duration)]
    extra_run_time: Duration,
    /// How long a fit takes
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = parse_duration)]
    fit_time: Duration,
    /// `emcee run`'s own loop, the same with no stand-ins or conditioning, or batches that wait
    #[arg(long, default_value = "asynchronous", value_parser = named::<Strategy>())]
    strategy: Strategy,
    /// Score the runs with this model at its defaults, in place of the campaign's own
    #[arg(long, value_name = "MODEL", value_parser = named::<Model>())]
    score_with: Option<Model>,
    /// How many times to score each campaign, at even steps up to its end
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = between(1, 1000))]
    steps: usize,
}

/// Runs that took no time would never bring `stop.time` nearer.
fn run_time(text: &str) -> Result<Duration, String> {
    let time = parse_duration(text).map_err(|error| error.to_string())?;
    if time.as_millis() > 0 { Ok(time) } else { Err("a run takes a millisecond at least".into()) }
}

/// One campaign, at one moment.
struct Moment {
    seed: u64,
    runs: usize,
    spent: Milestone,
    score: Score,
}

impl Simulate {
    pub(crate) fn execute(self) -> Outcome {
        let campaign = load(&self.campaign)?;
        use_threads(&campaign);
        let mut cluster = Cluster::default();
        let of_pools =
            Some(campaign.pools.iter().map(Pool::slots).sum()).filter(|&slots| slots > 0);
        cluster.slots = self.slots.or(of_pools).unwrap_or(cluster.slots);
        (cluster.least_run_time, cluster.extra_run_time) = (self.run_time, self.extra_run_time);
        (cluster.fit_time, cluster.strategy) = (self.fit_time, self.strategy);

        let first_seed = campaign.sampling.settings.seed;
        let experiment = Experiment::new(campaign)?;
        let seeds =
            (0..self.seeds).into_par_iter().map(|offset| first_seed.wrapping_add(offset as u64));
        let campaigns: Vec<_> =
            seeds.map(|seed| self.score(&experiment, cluster, seed)).collect::<Result<_, _>>()?;

        let header =
            "seed runs failed core_hours seconds slot_use rmse coverage cost error estimate goal";
        let mut table = Table::new(header.split(' '))?;
        for Moment { seed, runs, spent, score } in campaigns.iter().flatten() {
            let Milestone { failed, core_hours, slot_use, cost, elapsed, .. } = spent;
            let Score { rmse, coverage, error, .. } = score;
            let estimate = spent.estimate.map(|error| format!("{error:.4e}")).unwrap_or_default();
            let goal = score.goal.map(|goal| format!("{goal:.6e}")).unwrap_or_default();
            let used = format!(
                "{seed} {runs} {failed} {core_hours:.4} {} {slot_use:.4}",
                elapsed.as_secs_f64()
            );
            table.row(
                format!("{used} {rmse:.4e} {coverage:.4} {cost:.4} {error:.4e} {estimate} {goal}")
                    .split(' '),
            )?;
        }
        table.finish()?;

        let median = |of: fn(&Moment) -> f64| {
            let mut ends: Vec<_> =
                campaigns.iter().filter_map(|scores| scores.last()).map(of).collect();
            ends.sort_by(f64::total_cmp);
            ends.get(ends.len() / 2)
                .map_or(f64::NAN, |upper| upper.midpoint(ends[(ends.len() - 1) / 2]))
        };
        say(format!(
            "In the median of {}: RMSE {:.2e} after {} runs, {:.2} core-hours and {}, with {} {:.0}% busy.",
            count(self.seeds, "seed"),
            median(|end| end.score.rmse),
            median(|end| end.runs as f64),
            median(|end| end.spent.core_hours),
            duration(median(|end| end.spent.elapsed.as_secs_f64())),
            count(cluster.slots, "slot"),
            100.0 * median(|end| end.spent.slot_use),
        ));
        Ok(())
    }

    fn score(
        &self,
        experiment: &Experiment,
        cluster: Cluster,
        seed: u64,
    ) -> Result<Vec<Moment>, Error> {
        let history = experiment.run(cluster, seed)?;
        let (results, steps) = (history.results(), self.steps.min(history.results().len()));
        let score = |step| {
            let runs = results.len() * step / steps;
            let score = experiment.score(&history, runs, self.score_with, seed)?;
            Ok(Moment { seed, runs, spent: history.after(runs), score })
        };
        (1..=steps).into_par_iter().map(score).collect()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Campaign(error) => error.into(),
            Error::Fit(_) => Self::new(error),
            Error::NotBuiltin => Self::bad_input(error)
                .help("try config/demo.toml, or see `builtin` in docs/campaign-file.md"),
            _ => Self::bad_input(error),
        }
    }
}
