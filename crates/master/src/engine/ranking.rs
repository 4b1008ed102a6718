//! The engine's dealings with the sampler's thread.

use std::collections::HashMap;
use std::sync::mpsc;
use std::time::Duration;

use emcee_dispatch::{Candidate, Grant};
use emcee_protocol::{Findings, FitStatus, ModelStatus, Probability};
use emcee_sampler::{Pick, Prediction, Unfinished};
use emcee_space::Point;
use emcee_store::Entry;
use tracing::{info, warn};

use super::Engine;
use crate::findings::Knowledge;
use crate::refit::{Forecast, Job, Pending, Plan, Ranked};
use crate::results::Evidence;

/// After a fit, its chains get at most this many further rounds. Then the sampler sleeps.
const MOST_REFINEMENTS: u32 = 3;
/// They get none unless results come this many fits' time apart, so that few wait behind one.
const QUIET_FACTOR: f64 = 10.0;
/// No fit keeps up with runs as quick as this, and the processor is worth more to them.
const FLEETING: Duration = Duration::from_millis(20);

pub(crate) struct Rankings {
    jobs: mpsc::Sender<Job>,
    refinements_left: u32,
    /// What the points of the latest ranking should give.
    forecasts: HashMap<Point, Forecast>,
    pub(super) last_fit: Option<FitStatus>,
    pub(super) models: Vec<ModelStatus>,
    pub(super) findings: Findings,
    pub(super) probability: Option<Probability>,
}

impl Rankings {
    pub(crate) fn new(jobs: mpsc::Sender<Job>, models: Vec<ModelStatus>, known: Knowledge) -> Self {
        Self {
            jobs,
            refinements_left: 0,
            forecasts: HashMap::new(),
            last_fit: None,
            models,
            findings: known.findings,
            probability: known.probability,
        }
    }

    /// Drops what was learnt from results that have changed since.
    pub(super) fn forget(&mut self) {
        (self.forecasts, self.models, self.findings, self.probability) = Default::default();
    }
}

impl Engine {
    pub(super) fn request_ranking(&mut self) {
        if self.is_recalling() {
            return;
        }
        let (dispatcher, rankings) = (&mut self.parts.dispatcher, &mut self.parts.rankings);
        let (depth, refine) = match dispatcher.begin_ranking() {
            Some(depth) => (depth, false),
            None if rankings.refinements_left == 0 => return,
            None => {
                let Some(depth) = dispatcher.begin_refinement() else { return };
                rankings.refinements_left -= 1;
                (depth, true)
            }
        };
        let (results, revision) = (self.parts.results.take_update(), self.parts.results.revision());
        let then_rest = self.parts.campaign.sampling.max_runs_per_fit.is_none()
            && dispatcher.mean_duration().is_some_and(|usual| usual < FLEETING);
        if rankings.jobs.send(Job { results, revision, refine, depth, then_rest }).is_err() {
            dispatcher.end_ranking(None);
        }
    }

    pub(super) fn pending(&self) -> Pending {
        let dispatcher = &self.parts.dispatcher;
        // To the fit, a run that has ended since it began is still running.
        let unfitted = self.parts.results.unsent_points();
        Pending {
            unfinished: Unfinished {
                running: dispatcher.pending().cloned().chain(unfitted).collect(),
                abandoned: dispatcher.abandoned().cloned().collect(),
                funds: dispatcher.funds(),
            },
            failed: dispatcher.failed().cloned().collect(),
            runs_known: dispatcher.runs().len(),
        }
    }

    pub(super) fn evidence(&self) -> Evidence {
        Evidence {
            results: self.parts.results.in_use().collect(),
            failed: self.parts.dispatcher.failed().cloned().collect(),
            revision: self.parts.results.revision(),
        }
    }

    pub(super) fn take_ranking(&mut self, ranked: Ranked) {
        let Ranked { revision, plan, runs_known, fit, models } = ranked;
        if revision != self.parts.results.revision() {
            return self.parts.dispatcher.end_ranking(None);
        }
        if let Some(fit) = fit {
            self.note_fit(fit, models);
        }
        let (now, dispatcher) = (self.now(), &mut self.parts.dispatcher);
        let Some(Plan { mut ranking, forecasts, prices, known }) = plan else {
            return dispatcher.end_ranking(None);
        };
        let handed_out = dispatcher.runs().iter().skip(runs_known).map(|run| &run.point);
        ranking.reconcile(&self.parts.campaign.space, handed_out.clone());
        let repeats =
            ranking.picks().iter().filter(|pick| pick.is_repeat()).map(|pick| pick.point.clone());
        let repeats =
            repeats.filter(|point| handed_out.clone().all(|other| other != point)).collect();
        let candidate = |pick: &Pick| Candidate::ranked(pick.point.clone(), pick.score);
        dispatcher.end_ranking_with_repeats(
            Some(ranking.picks().iter().map(candidate).collect()),
            repeats,
        );
        ranking.batch().into_iter().for_each(|runs| dispatcher.limit_batch(runs));
        dispatcher.set_prices(prices);
        dispatcher.note_accuracy(known.error, known.bound, now);
        self.parts.rankings.forecasts = forecasts;
        let was_sound = self.parts.rankings.findings.contradiction.is_none();
        if let Some(contradiction) = known.findings.contradiction.clone().filter(|_| was_sound) {
            self.alert(contradiction);
        }
        self.parts.rankings.findings = known.findings;
        self.parts.rankings.probability = known.probability;
    }

    /// Commits the surrogate to what it expects of a run, before the result can be known.
    pub(super) fn keep_forecast(&mut self, grant: &Grant<Point>) {
        let Some(forecast) = self.parts.rankings.forecasts.remove(&grant.point) else { return };
        let stored = |(output, Prediction { mean, q05, q95, .. }): (usize, _)| {
            let output = &self.parts.campaign.outputs[output].name;
            emcee_store::Forecast::new(grant.run, output, forecast.results, [mean, q05, q95])
        };
        let stored = forecast.outputs.into_iter().map(stored);
        match self.journal.last_mut() {
            Some(Entry::Forecasts(others)) => others.extend(stored),
            _ => self.journal.push(Entry::Forecasts(stored.collect())),
        }
    }

    pub(super) fn note_fit(&mut self, fit: FitStatus, models: Vec<ModelStatus>) {
        if !models.is_empty() {
            self.parts.rankings.models = models;
        }
        let failed_before =
            self.parts.rankings.last_fit.as_ref().is_some_and(|last| last.error.is_some());
        match &fit.error {
            None => info!("fitted {} results in {:.2} s", fit.results, fit.seconds),
            Some(error) if failed_before => warn!("the fit failed again: {error}"),
            Some(error) => {
                self.alert(format!("the fit failed, and the campaign goes on without it: {error}"))
            }
        }
        let dispatcher = &self.parts.dispatcher;
        let between_results = dispatcher.mean_duration().unwrap_or_default().as_secs_f64()
            / dispatcher.slots().max(1) as f64;
        let is_quiet = fit.error.is_none() && between_results > QUIET_FACTOR * fit.seconds;
        self.parts.rankings.refinements_left = if is_quiet { MOST_REFINEMENTS } else { 0 };
        self.journal.push(Entry::Fit(fit.clone()));
        self.parts.rankings.last_fit = Some(fit);
    }
}
