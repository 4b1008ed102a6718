//! Slots, run times and a clock, around the real dispatcher and sampler.

use std::collections::BTreeMap;
use std::time::Duration;

use emcee_campaign::Campaign;
use emcee_dispatch::{Candidate, Dispatcher, Grant, LeaseId, Offer, RunId, Saved, Settings, Time};
use emcee_sampler::{Observation, Sampler, Unfinished};
use emcee_space::Point;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Poisson;

use crate::history::{History, Run};
use crate::{Cluster, Error, Experiment, Strategy};

/// Ends a campaign whose bounds leave it nowhere to succeed.
const MOST_FAILURES_IN_A_ROW: usize = 1000;

impl Experiment {
    /// Runs the campaign to its stop rule, with this seed in place of its own.
    pub fn run(&self, cluster: Cluster, seed: u64) -> Result<History, Error> {
        Simulation::new(self, cluster, seed).run()
    }
}

/// A ranking that is being made.
struct Fit {
    ready: Time,
    results: usize,
    depth: usize,
}

struct Simulation<'a> {
    experiment: &'a Experiment,
    cluster: Cluster,
    seed: u64,
    dispatcher: Dispatcher<Point>,
    sampler: Sampler,
    now: Time,
    /// By when they end, each with its start.
    running: BTreeMap<(Time, RunId), (Grant<Point>, Time)>,
    fit: Option<Fit>,
    results_fitted: usize,
    history: History,
}

impl<'a> Simulation<'a> {
    fn new(experiment: &'a Experiment, cluster: Cluster, seed: u64) -> Self {
        let mut campaign = experiment.campaign.clone();
        campaign.sampling.settings.seed = seed;
        campaign.sampling.settings.conditioning = cluster.strategy != Strategy::Unconditioned;
        let mut sampler = campaign.sampler();
        let design = sampler.initial_design([], campaign.sampling.initial_points());
        let queue = design.into_iter().map(Candidate::initial);
        let saved = Saved { queue: queue.collect(), ..Saved::default() };
        Self {
            dispatcher: Dispatcher::new(
                rules(&campaign),
                saved,
                sampler.reserve(),
                LeaseId(0),
                Time(0),
            ),
            history: History::new(cluster.slots, campaign.simulator.cores),
            experiment,
            cluster,
            seed,
            sampler,
            now: Time(0),
            running: BTreeMap::new(),
            fit: None,
            results_fitted: 0,
        }
    }

    fn run(mut self) -> Result<History, Error> {
        while self.dispatcher.finished().is_none() {
            if self.cluster.strategy != Strategy::Batches {
                self.fill_slots();
                self.begin_fit();
            } else if self.running.is_empty() {
                self.begin_fit();
                if self.fit.is_none() {
                    self.fill_slots();
                }
            }
            let next_result = self.running.keys().next().map(|&(ends, _)| ends);
            match (
                self.fit.take_if(|fit| next_result.is_none_or(|ends| fit.ready < ends)),
                next_result,
            ) {
                (Some(fit), _) => self.end_fit(&fit)?,
                (None, Some(_)) => self.end_run()?,
                (None, None) => break,
            }
        }
        self.history.finish = self.dispatcher.finished();
        Ok(self.history)
    }

    fn fill_slots(&mut self) {
        let free = self.cluster.slots - self.running.len();
        if let Offer::Runs(grants) =
            self.dispatcher.check_in(&"cluster".into(), free, None, self.now)
        {
            for grant in grants {
                self.running
                    .insert((self.now + self.run_time(&grant), grant.run), (grant, self.now));
            }
        }
    }

    /// Its luck depends on the run's number alone, so that strategies are compared on the same.
    fn run_time(&self, Grant { run, point, .. }: &Grant<Point>) -> Duration {
        let mut rng = ChaCha8Rng::seed_from_u64(!self.seed);
        rng.set_stream(run.0);
        let extra = Poisson::new(self.cluster.extra_run_time.as_secs_f64())
            .map_or(0.0, |extra| rng.sample(extra));
        let seconds = (self.cluster.least_run_time.as_secs_f64() + extra)
            * self.experiment.cost(point).unwrap_or(1.0);
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX).max(Duration::from_millis(1))
    }

    fn end_run(&mut self) -> Result<(), Error> {
        let Some(((ended, _), (grant, started))) = self.running.pop_first() else { return Ok(()) };
        self.now = ended;
        let outputs = self.experiment.observe(&grant.point, self.seed, grant.run.0)?;
        // The lease was granted by this very dispatcher.
        let _ = match outputs {
            Some(_) => self.dispatcher.succeed(grant.run, grant.lease, ended),
            None => self.dispatcher.fail(grant.run, grant.lease, ended),
        };
        let cost = self.experiment.cost(&grant.point).unwrap_or((ended - started).as_secs_f64());
        self.dispatcher.charge(cost, ended);
        let run = Run {
            started: started - Time(0),
            ended: ended - Time(0),
            cost,
            failed: outputs.is_none(),
        };
        self.history.push(
            outputs.map(|outputs| Observation { point: grant.point, outputs, cost: Some(cost) }),
            run,
        );
        Ok(())
    }

    fn begin_fit(&mut self) {
        if let Some(depth) = self.dispatcher.begin_ranking() {
            let results = self.history.results().len();
            let takes =
                if results > self.results_fitted { self.cluster.fit_time } else { Duration::ZERO };
            self.fit = Some(Fit { ready: self.now + takes, results, depth });
        }
    }

    /// As in the daemon, a fit has the results of its start, and its ranking the running points
    /// of its end.
    fn end_fit(&mut self, fit: &Fit) -> Result<(), Error> {
        self.now = fit.ready;
        if fit.results > std::mem::replace(&mut self.results_fitted, fit.results) {
            self.sampler.learn(&self.history.results()[..fit.results])?;
            self.history.memories.push((fit.results, self.sampler.memories()));
        }
        self.sampler.learn_failures(&self.dispatcher.failed().cloned().collect::<Vec<_>>());
        let mut unfinished = Unfinished { funds: self.dispatcher.funds(), ..Unfinished::default() };
        if self.cluster.strategy != Strategy::Unconditioned {
            let unfitted = self.history.results()[fit.results..].iter().map(|result| &result.point);
            unfinished.running = self.dispatcher.pending().chain(unfitted).cloned().collect();
            unfinished.abandoned = self.dispatcher.abandoned().cloned().collect();
        }
        let ranking = self.sampler.rank(&unfinished, fit.depth);
        let queue =
            ranking.picks().iter().map(|pick| Candidate::ranked(pick.point.clone(), pick.score));
        let repeats =
            ranking.picks().iter().filter(|pick| pick.is_repeat()).map(|pick| pick.point.clone());
        self.dispatcher.end_ranking_with_repeats(Some(queue.collect()), repeats.collect());
        ranking.batch().into_iter().for_each(|runs| self.dispatcher.limit_batch(runs));
        self.dispatcher.set_prices(self.sampler.prices(&ranking, &unfinished));
        let findings = self.sampler.findings(&unfinished);
        self.dispatcher.note_accuracy(
            findings.sustained_error,
            findings.conclusive_bound(),
            self.now,
        );
        self.history.findings.push((fit.results, findings));
        Ok(())
    }
}

/// No lease runs out, and a run fails only by its input, so the other rules have nothing to do.
fn rules(campaign: &Campaign) -> Settings {
    let mut settings = Settings::default();
    (settings.retries, settings.failures_in_a_row) = (0, MOST_FAILURES_IN_A_ROW);
    settings.stop_failures = campaign.stop.failures;
    settings.replicates = campaign.sampling.replicates;
    settings.max_runs_per_fit = campaign.sampling.max_runs_per_fit;
    (settings.stop_cost, settings.spend_rest) = (campaign.stop.cost, campaign.stop.spend_rest);
    (settings.stop_error, settings.stop_tolerance) = (campaign.stop.error, campaign.stop.tolerance);
    (settings.stop_runs, settings.stop_time) = (campaign.stop.runs, campaign.stop.time);
    settings
}
