//! What the engine tells the operator.

use emcee_dispatch::{Notice, RunState};
use emcee_protocol::{Phase, Status};
use jiff::Timestamp;
use tracing::{info, warn};

use super::{Engine, Over};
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
                None if dispatcher.outage().is_some() => Phase::Outage,
                None => Phase::Running,
            },
            stop_reason: dispatcher.stopping().map(|finish| finish.word().to_owned()),
            runs: run_counts(dispatcher.counts()),
            budget: campaign.stop.runs,
            queued: dispatcher.queued(),
            workers: dispatcher.workers().len(),
            slots: dispatcher.slots(),
            set_aside: dispatcher.set_aside().map(|worker| worker.to_string()).collect(),
            elapsed_seconds: dispatcher.elapsed(self.now()).as_secs_f64(),
            seconds_left: self.seconds_left(),
            last_fit: self.parts.rankings.last_fit.clone(),
            last_failure: self.parts.last_failure.clone(),
            pools: self.parts.board.pools(),
            storage_error: self.storage_error.clone(),
        }
    }

    /// Supposes that today's slots stay, and that running runs are half done.
    fn seconds_left(&self) -> Option<f64> {
        let (campaign, dispatcher) = (&self.parts.campaign, &self.parts.dispatcher);
        if self.is_finished() || dispatcher.outage().is_some() {
            return None;
        }
        let counts = dispatcher.counts();
        let by_runs =
            campaign.stop.runs.zip(dispatcher.mean_duration()).and_then(|(budget, run)| {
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

    /// Passes on the dispatcher's notices, and tells the daemon when the work is over.
    pub(super) fn announce(&mut self) {
        for notice in self.parts.dispatcher.take_notices() {
            self.pass_on(notice);
        }
        let over = self
            .parts
            .dispatcher
            .finished()
            .map(Over::Finished)
            .or_else(|| self.is_stranded().then_some(Over::Stranded));
        self.parts.over.send_if_modified(|known| std::mem::replace(known, over) != over);
    }

    fn pass_on(&self, notice: Notice) {
        let cause = || self.parts.last_failure.as_ref().map_or("", |failure| &failure.error);
        let has_results = self.parts.dispatcher.counts().of(RunState::Done) > 0;
        match notice {
            Notice::WorkerLost(worker, run) => warn!("lost worker {worker}; run {run} is requeued"),
            Notice::WorkerSetAside(worker) if has_results => self.alert(format!(
                "worker {worker} is set aside, since its runs all fail, and gets only one now and then: {}",
                cause()
            )),
            Notice::OutageBegan if has_results => self.alert(format!(
                "runs fail on all workers, so one is tried at a time until it succeeds: {}",
                cause()
            )),
            // With no result yet, the campaign is about to end with a fuller account.
            Notice::WorkerSetAside(_) | Notice::OutageBegan => {}
            Notice::WorkerRestored(worker) => warn!("worker {worker} works again"),
            Notice::OutageEnded => warn!("runs succeed again, and those that failed are requeued"),
            Notice::Draining(finish) => info!("`stop.{}` is met; the running runs may finish", finish.word()),
        }
    }

    fn is_stranded(&self) -> bool {
        self.parts.dispatcher.workers().len() == 0 && self.parts.board.all_gave_up()
    }
}
