//! Results that stay on record, but no longer count.

use std::hash::Hash;

use super::Dispatcher;
use crate::{Exclusion, Finish, Origin, RunId, RunState, Time};

impl<P: Clone + Eq + Hash> Dispatcher<P> {
    /// How many runs are done and not excluded. These count towards the budget.
    pub fn results(&self) -> usize {
        self.counts.of(RunState::Done) - self.excluded()
    }

    /// How many runs are excluded.
    pub fn excluded(&self) -> usize {
        self.excluded.len() + self.unread.excluded
    }

    /// Excludes the results of those of `runs` that are done, or with `None` counts them again. The
    /// results are then [revised](Self::results_revised).
    pub fn set_exclusion(
        &mut self,
        runs: impl IntoIterator<Item = RunId>,
        exclusion: Option<Exclusion>,
        now: Time,
    ) {
        for id in runs {
            let Some(run) = self.run(id).filter(|run| run.state == RunState::Done) else {
                continue;
            };
            let point = run.point.clone();
            let before = match exclusion {
                Some(exclusion) => self.excluded.insert(id, exclusion),
                None => self.excluded.remove(&id),
            };
            match [before, exclusion].map(|why| why == Some(Exclusion::Withdrawn)) {
                [false, true] => self.queue.forget_use(&point),
                [true, false] => self.queue.count_use(&point, Origin::Import),
                _ => {}
            }
        }
        self.results_revised(now);
    }

    /// Replaces the reserve with one that starts over. Call it before results are
    /// [withdrawn](Exclusion::Withdrawn): the old one may have passed over their points.
    pub fn restart_reserve(&mut self, reserve: impl Iterator<Item = P> + Send + 'static) {
        self.queue.restart_reserve(Box::new(reserve));
    }

    /// Drops all that was concluded from the results: the ranking, the estimates of accuracy, and
    /// any stop rule that they met. A new ranking is due, even if no run will start from it.
    pub fn results_revised(&mut self, now: Time) {
        self.queue.replace(Vec::new(), Default::default(), &mut self.changes);
        self.pacing.results_changed();
        self.accuracy = (None, None);
        self.stopping.take_if(|finish| {
            use Finish::{Cost, Error, Exhausted, Runs, Tolerance};
            matches!(finish, Runs | Cost | Error | Tolerance | Exhausted)
        });
        self.settle(now);
    }

    /// The points whose results the operator does not trust.
    pub(super) fn distrusted(&self) -> impl Iterator<Item = &P> {
        let distrusted = self.excluded.iter().filter(|(_, why)| **why == Exclusion::Distrusted);
        distrusted.filter_map(|(&run, _)| Some(&self.run(run)?.point))
    }
}
