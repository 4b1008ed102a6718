//! How the campaign is going.

use emcee_dispatch::RunState;
use emcee_protocol::{Phase, Status};
use jiff::Timestamp;

use super::Engine;
use crate::store::words::Word;
use crate::summary::run_counts;

impl Engine {
    pub(super) fn status(&self) -> Status {
        let (campaign, dispatcher) = (&self.parts.campaign, &self.parts.dispatcher);
        Status {
            name: campaign.name.clone(),
            as_of: Timestamp::now(),
            phase: match dispatcher.stopping() {
                Some(_) if self.is_finished() => Phase::Finished,
                Some(_) => Phase::Draining,
                None if dispatcher.is_paused() => Phase::Paused,
                None if dispatcher.outage().is_some() => Phase::Outage,
                None => Phase::Running,
            },
            stop_reason: dispatcher.stopping().map(|finish| finish.word().to_owned()),
            runs: run_counts(dispatcher.counts()),
            budget: dispatcher.budget(),
            queued: dispatcher.queued(),
            workers: dispatcher.workers().len(),
            slots: dispatcher.slots(),
            set_aside: dispatcher.set_aside().map(|worker| worker.to_string()).collect(),
            elapsed_seconds: dispatcher.elapsed(self.now()).as_secs_f64(),
            seconds_left: self.seconds_left(),
            last_fit: self.parts.rankings.last_fit.clone(),
            fitting: dispatcher.is_ranking(),
            models: self.parts.rankings.models.clone(),
            last_failure: self.parts.last_failure.clone(),
            pools: self.parts.board.pools(),
            storage_error: self.storage_error.clone(),
        }
    }

    /// Supposes that today's slots stay, and that running runs are half done.
    fn seconds_left(&self) -> Option<f64> {
        let (campaign, dispatcher) = (&self.parts.campaign, &self.parts.dispatcher);
        if self.is_finished() || dispatcher.is_paused() || dispatcher.outage().is_some() {
            return None;
        }
        let counts = dispatcher.counts();
        let by_runs =
            dispatcher.budget().zip(dispatcher.mean_duration()).and_then(|(budget, run)| {
                let left = budget.saturating_sub(counts.of(RunState::Done)) as f64;
                let at_once = (dispatcher.slots() as f64).min(left);
                let work = left - counts.of(RunState::Running) as f64 / 2.0;
                (at_once > 0.0).then(|| run.as_secs_f64() * work.max(0.0) / at_once)
            });
        let by_time = campaign
            .stop
            .time
            .map(|limit| limit.saturating_sub(dispatcher.elapsed(self.now())).as_secs_f64());
        by_runs.into_iter().chain(by_time).reduce(f64::min)
    }
}
