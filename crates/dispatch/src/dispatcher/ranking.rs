//! The dispatcher's side of the exchange with the sampler.

use std::collections::HashSet;
use std::hash::Hash;

use super::Dispatcher;
use crate::{Candidate, RunState};

/// The queue is this much deeper than two points a slot, for workers that have yet to join.
const SPARE_DEPTH: usize = 8;
/// A ranking takes time in proportion to its depth. Beyond it, the reserve serves.
const MOST_DEPTH: usize = 20_000;

impl<P: Clone + Eq + Hash> Dispatcher<P> {
    /// If a ranking is due, notes that one is being made and gives how many points it should have.
    /// No other is asked for until [`end_ranking`](Self::end_ranking).
    pub fn begin_ranking(&mut self) -> Option<usize> {
        self.ranking_is_due().then(|| {
            self.pacing.begin();
            self.depth()
        })
    }

    /// As [`begin_ranking`](Self::begin_ranking), for a better ranking from the same results. It is
    /// granted whenever a ranking could still be of use.
    pub fn begin_refinement(&mut self) -> Option<usize> {
        (self.ranking_is_wanted() && !self.pacing.is_under_way()).then(|| {
            self.pacing.begin();
            self.depth()
        })
    }

    /// Replaces the queue with a ranking, or with `None` notes that it failed. Points that have
    /// been handed out are left out.
    pub fn end_ranking(&mut self, ranking: Option<Vec<Candidate<P>>>) {
        self.end_ranking_with_repeats(ranking, HashSet::new());
    }

    /// The same, but each of `repeats` that is in the ranking may run once more.
    pub fn end_ranking_with_repeats(
        &mut self,
        ranking: Option<Vec<Candidate<P>>>,
        repeats: HashSet<P>,
    ) {
        self.pacing.end(ranking.is_none());
        if let Some(ranking) = ranking {
            self.queue.replace(ranking, repeats, &mut self.changes);
        }
        self.prevent_stall();
    }

    /// Lets no more than this many runs start from the ranking that has just ended, if `max_runs_per_fit`
    /// is set.
    pub fn limit_batch(&mut self, runs: usize) {
        self.pacing.limit_allowance(runs.max(1));
    }

    /// Whether a ranking has begun and not ended.
    pub fn is_ranking(&self) -> bool {
        self.pacing.is_under_way()
    }

    /// The points that a result is expected for: running, requeued, or planned.
    pub fn pending(&self) -> impl Iterator<Item = &P> {
        let mut runs: Vec<_> = self.open.keys().map(|&(run, _)| run).collect();
        runs.dedup();
        let runs = runs.into_iter().chain(self.waiting.iter().chain(&self.held).copied());
        runs.filter_map(|id| Some(&self.run(id)?.point))
            .chain(self.queue.planned().map(|candidate| &candidate.point))
    }

    /// The points that have been tried and will have no result, the latest first, and then those
    /// whose result is distrusted.
    pub fn abandoned(&self) -> impl Iterator<Item = &P> {
        let states = [RunState::Failed, RunState::Cancelled];
        let count = states.iter().map(|&state| self.counts.of(state)).sum();
        let runs = self.runs.iter().rev().filter(move |run| states.contains(&run.state));
        runs.take(count).map(|run| &run.point).chain(self.distrusted())
    }

    /// The points that are to blame for their runs' failure. A lost worker, an outage or a
    /// cancellation leaves a run in another state.
    pub fn failed(&self) -> impl Iterator<Item = &P> {
        let failed = self.runs.iter().filter(|run| run.state == RunState::Failed);
        failed.take(self.counts.of(RunState::Failed)).map(|run| &run.point)
    }

    /// Renews the allowance of `max_runs_per_fit` if nothing else ever would.
    pub(super) fn prevent_stall(&mut self) {
        let runs_to_come = self.counts.of(RunState::Running) > 0
            || !self.waiting.is_empty()
            || self.next_affordable().is_some_and(|next| self.queue.is_planned(next));
        let idle = !runs_to_come && !self.pacing.is_under_way();
        if idle && !self.pacing.allows_run() && !self.ranking_is_due() {
            self.pacing.renew();
        }
    }

    fn depth(&self) -> usize {
        (2 * self.slots())
            .min(MOST_DEPTH)
            .max(self.settings.max_runs_per_fit.unwrap_or(0))
            .saturating_add(SPARE_DEPTH)
    }

    pub(super) fn ranking_is_due(&self) -> bool {
        self.pacing.is_due(self.queue.len() <= self.slots())
            && (self.pacing.is_outdated() || self.ranking_is_wanted())
    }

    fn ranking_is_wanted(&self) -> bool {
        // A ranking made long before the initial design is used up would be stale by then, but a
        // budget of cost needs its prices.
        let planned = self.queue.planned().take(self.slots() + 1).count();
        let is_timely = self.places_left() > planned && planned <= self.slots();
        self.stopping.is_none()
            && (is_timely || (self.settings.stop_cost.is_some() && self.places_left() > 0))
    }
}
