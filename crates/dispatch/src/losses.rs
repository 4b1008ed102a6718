//! Tells a point that destroys its workers from a run that was only unlucky.
//!
//! A worker's death takes all its runs with it, and says nothing of which one caused it. So a run
//! that keeps being lost gets less and less company, and is blamed only for what it did alone.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::{AttemptNote, LeaseId, Loss, RunId, WorkerName};

/// A run that has been lost this often shares its next worker with fewer others.
const LOSSES_TO_THIN_OUT: usize = 2;
/// It then gets one part in this many of its last company.
const THINNING: usize = 4;
/// A run is blamed after this many losses of a kind. Silence is often the network's doing.
const MOST_CRASHES: usize = 4;
const MOST_SILENCES: usize = 8;
const MOST_TIMEOUTS: usize = 3;
/// Of its crashes or silences, this many must have befallen it alone.
const FEWEST_ALONE: usize = 3;

/// An attempt that ended with no report.
pub(crate) struct LostAttempt {
    pub(crate) lease: LeaseId,
    pub(crate) loss: Loss,
    /// How many runs its worker had, with this one.
    pub(crate) company: usize,
    /// Its worker, for as long as a pool may still say what became of that.
    pub(crate) unexplained: Option<WorkerName>,
    /// How long it had run, if it was still running when its worker's time was up.
    pub(crate) outlasted: Option<Duration>,
}

impl LostAttempt {
    fn note(&self) -> AttemptNote {
        AttemptNote { loss: self.loss, company: self.company, ..AttemptNote::new(self.lease) }
    }

    fn is_suspicious(&self) -> bool {
        matches!(self.loss, Loss::Crash | Loss::Silence)
    }
}

/// The lost attempts of the runs that are running or requeued, oldest first.
#[derive(Default)]
pub(crate) struct Losses(BTreeMap<RunId, Vec<LostAttempt>>);

impl Losses {
    pub(crate) fn add(&mut self, run: RunId, lost: LostAttempt, notes: &mut Vec<AttemptNote>) {
        notes.extend((lost.loss != Loss::Excused).then(|| lost.note()));
        self.0.entry(run).or_default().push(lost);
    }

    /// Forgets those of a run's losses whose lease is `wanted`.
    pub(crate) fn forget(
        &mut self,
        run: RunId,
        wanted: impl Fn(LeaseId) -> bool,
        notes: &mut Vec<AttemptNote>,
    ) {
        let Some(losses) = self.0.get_mut(&run) else { return };
        let counted = losses.extract_if(.., |lost| wanted(lost.lease));
        let counted = counted.filter(|lost| lost.loss != Loss::Excused);
        notes.extend(counted.map(|lost| AttemptNote::new(lost.lease)));
        if losses.is_empty() {
            self.0.remove(&run);
        }
    }

    /// Closes the losses that are still unexplained on `worker`, as being of this kind if one is
    /// given. Gives their runs.
    pub(crate) fn explain(
        &mut self,
        worker: &str,
        loss: Option<Loss>,
        notes: &mut Vec<AttemptNote>,
    ) -> Vec<RunId> {
        let mut runs = Vec::new();
        for (&run, losses) in &mut self.0 {
            for lost in losses {
                if lost.unexplained.take_if(|name| **name == *worker).is_some()
                    && let Some(loss) = loss.filter(|&loss| loss != lost.loss)
                {
                    lost.loss = loss;
                    notes.push(lost.note());
                    runs.push(run);
                }
            }
        }
        runs
    }

    /// Whether the run has been on a worker that died or fell silent.
    pub(crate) fn is_suspect(&self, run: RunId) -> bool {
        self.of(run).any(LostAttempt::is_suspicious)
    }

    /// How many runs its worker may have, with this one.
    pub(crate) fn most_company(&self, run: RunId) -> usize {
        let suspicious = self.of(run).filter(|lost| lost.is_suspicious());
        let thinned = suspicious.skip(LOSSES_TO_THIN_OUT - 1).map(|lost| lost.company / THINNING);
        thinned.min().map_or(usize::MAX, |company| company.max(1))
    }

    /// The longest that the run is known to need.
    pub(crate) fn outlasted(&self, run: RunId) -> Option<Duration> {
        self.of(run).filter_map(|lost| lost.outlasted).max()
    }

    /// If the run is to blame for its losses: the last one's lease, and what it is blamed for.
    pub(crate) fn verdict(&self, run: RunId) -> Option<(LeaseId, Loss)> {
        let is_guilty = |kinds: &[Loss], most| {
            let losses = || self.of(run).filter(|lost| kinds.contains(&lost.loss));
            losses().count() >= most
                && losses().filter(|lost| lost.company == 1).count() >= FEWEST_ALONE
        };
        let loss = if is_guilty(&[Loss::Crash], MOST_CRASHES) {
            Loss::Crash
        } else if is_guilty(&[Loss::Crash, Loss::Silence], MOST_SILENCES) {
            Loss::Silence
        } else if self.of(run).filter(|of| of.loss == Loss::OutOfTime).count() >= MOST_TIMEOUTS {
            Loss::OutOfTime
        } else {
            return None;
        };
        Some((self.of(run).last()?.lease, loss))
    }

    fn of(&self, run: RunId) -> impl Iterator<Item = &LostAttempt> {
        self.0.get(&run).into_iter().flatten()
    }
}
