//! How the campaign is going.

use emcee_protocol::{ExtendedStatus, Phase, Spending, Status};
use emcee_store::Word;
use jiff::Timestamp;

use super::Engine;
use crate::summary::run_counts;

impl Engine {
    pub(super) fn status(&self) -> ExtendedStatus {
        let (campaign, dispatcher) = (&self.parts.campaign, &self.parts.dispatcher);
        let mut status = ExtendedStatus::from(Status {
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
            runs: run_counts(dispatcher.counts(), dispatcher.excluded()),
            budget: dispatcher.budget(),
            cost: Spending {
                spent: dispatcher.spent().total,
                committed: dispatcher.committed(),
                budget: campaign.stop.cost,
            },
            target_error: campaign.stop.error,
            tolerance: campaign.stop.tolerance,
            findings: self.parts.rankings.findings.clone(),
            best: self.parts.results.best().filter(|_| !self.is_recalling()),
            queued: dispatcher.queued(),
            unguided: dispatcher.unguided(),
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
            storage_error: self.storage_error.clone().or(self.archive_error.clone()),
        });
        status.excluded = dispatcher.excluded();
        status.probability.clone_from(&self.parts.rankings.probability);
        status.results_revision = self.parts.results.revision();
        status.stall = self.stall.clone().filter(|_| dispatcher.stopping().is_none());
        status
    }

    fn seconds_left(&self) -> Option<f64> {
        let dispatcher = &self.parts.dispatcher;
        let is_moving =
            !self.is_finished() && !dispatcher.is_paused() && dispatcher.outage().is_none();
        dispatcher.time_left(self.now()).filter(|_| is_moving).map(|left| left.as_secs_f64())
    }
}
