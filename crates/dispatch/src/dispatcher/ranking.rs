//! The dispatcher's side of the exchange with the sampler.

use std::hash::Hash;

use super::Dispatcher;
use crate::{Candidate, RunState};

/// The queue is this much deeper than two points a slot, for workers that have yet to join.
const SPARE_DEPTH: usize = 8;

impl<P: Clone + Eq + Hash> Dispatcher<P> {
    /// If a ranking is due, notes that one is being made and gives how many points it should have.
    /// No other is asked for until [`end_ranking`](Self::end_ranking).
    pub fn begin_ranking(&mut self) -> Option<usize> {
        self.ranking_is_due().then(|| {
            self.pacing.begin();
            self.depth()
        })
    }

    /// Replaces the queue with a ranking, or with `None` notes that it failed. Points that have
    /// been handed out are left out.
    pub fn end_ranking(&mut self, ranking: Option<Vec<Candidate<P>>>) {
        self.pacing.end(ranking.is_none());
        if let Some(ranking) = ranking {
            self.queue.replace(ranking, &mut self.changes);
        }
        self.prevent_stall();
    }

    /// The points that a result is expected for: running, requeued, or left of the initial design.
    pub fn pending(&self) -> impl Iterator<Item = &P> {
        let mut runs: Vec<_> = self.open.keys().map(|&(run, _)| run).collect();
        runs.dedup();
        let runs = runs.into_iter().chain(self.waiting.iter().chain(&self.held).copied());
        runs.filter_map(|id| Some(&self.run(id)?.point))
            .chain(self.queue.initial().map(|candidate| &candidate.point))
    }

    /// Renews the allowance of `max_runs_per_fit` if nothing else ever would.
    pub(super) fn prevent_stall(&mut self) {
        let idle = self.counts.of(RunState::Running) == 0 && !self.pacing.is_under_way();
        if idle && !self.pacing.allows_run() && !self.ranking_is_due() {
            self.pacing.renew();
        }
    }

    fn depth(&self) -> usize {
        (2 * self.slots())
            .max(self.settings.max_runs_per_fit.unwrap_or(0))
            .saturating_add(SPARE_DEPTH)
    }

    fn ranking_is_due(&self) -> bool {
        // A ranking made long before the initial design is used up would be stale by then.
        let initial_left = self.queue.initial().take(self.slots() + 1).count();
        let wanted = self.stopping.is_none()
            && self.places_left() > initial_left
            && initial_left <= self.slots();
        wanted && self.pacing.is_due(self.queue.len() <= self.slots())
    }
}
