//! Resuming from the latest runs alone, and taking the earlier ones in once they have been read.

use std::hash::Hash;
use std::mem;

use super::{Counts, Dispatcher};
use crate::{RunId, Spent, Time};

/// What a campaign's runs add up to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tally {
    /// How many are in each state.
    pub counts: Counts,
    /// How many of the results were imported.
    pub imported: usize,
    /// How many runs took a point of the reserve.
    pub unguided: usize,
    /// How many runs are excluded.
    pub excluded: usize,
    /// What the attempts have cost.
    pub charged: Spent,
    /// What the imported runs have cost.
    pub cost_of_imports: Spent,
    /// So many of the first runs are all done, failed or cancelled.
    pub settled: u64,
}

/// The first runs, which the dispatcher has yet to [recall](Dispatcher::recall).
#[derive(Clone, Copy, Default)]
pub(super) struct Unread {
    pub(super) runs: usize,
    pub(super) excluded: usize,
}

impl Unread {
    /// Where a later run is among those that have been read.
    pub(super) fn index(self, run: RunId) -> usize {
        run.0 as usize - 1 - self.runs
    }
}

impl<P: Clone + Eq + Hash> Dispatcher<P> {
    /// To be made durable with the changes, if the driver would [resume from it](crate::Notes::tally).
    pub fn tally(&self) -> Tally {
        let first_open = self.open.keys().next().map(|(run, _)| run);
        let first_unfinished = [first_open, self.waiting.first(), self.held.first()];
        let first_unfinished = first_unfinished.into_iter().flatten().min();
        let (charged, cost_of_imports) = self.costs.charged_and_imported();
        Tally {
            counts: self.counts,
            imported: self.imported,
            unguided: self.unguided,
            excluded: self.excluded(),
            charged,
            cost_of_imports,
            settled: first_unfinished.unwrap_or(&self.next_id()).0 - 1,
        }
    }

    /// Whether it has yet to [recall](Self::recall) this run.
    pub fn is_unread(&self, run: RunId) -> bool {
        (1..=self.unread.runs as u64).contains(&run.0)
    }

    /// Moves the reserve on to its first point that has not been run, which takes long after many runs.
    pub fn wind_reserve(&mut self) {
        self.queue.next_of_reserve();
    }

    /// Takes in the runs that it was resumed without, and the reserve, from a dispatcher that was resumed
    /// from just those. It takes far less time than making that one did.
    ///
    /// Until then the driver must not rank, steer, or pass on news of an [unread](Self::is_unread) run.
    pub fn recall(&mut self, mut earlier: Self, now: Time) {
        debug_assert_eq!(earlier.runs.len(), self.unread.runs);
        earlier.runs.append(&mut self.runs);
        earlier.attempts.extend(mem::take(&mut self.attempts));
        (self.runs, self.attempts, self.unread) =
            (earlier.runs, earlier.attempts, Unread::default());
        self.excluded.append(&mut earlier.excluded);
        self.retired.append(&mut earlier.retired);
        self.queue.recall(earlier.queue);
        self.settle(now);
    }

    /// Counts the runs that it lacks too.
    pub(super) fn resume_tally(&mut self, tally: Tally) {
        self.unread = Unread {
            runs: tally.counts.total().saturating_sub(self.runs.len()),
            excluded: tally.excluded.saturating_sub(self.excluded.len()),
        };
        (self.counts, self.imported, self.unguided) =
            (tally.counts, tally.imported, tally.unguided);
        self.costs.set_imported(tally.cost_of_imports);
    }
}
