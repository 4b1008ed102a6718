//! What is known of the leases that are open, and of the workers that hold them.

use std::time::Duration;

use crate::{RunId, Time};

/// Times that differ by less than a tenth count as the same.
const NEARLY: f64 = 0.9;

pub(crate) struct OpenLease {
    pub(crate) expires: Time,
    /// For how long the run may have been over, or stood still, with nobody to see it.
    pub(crate) unwatched: Duration,
    pub(crate) allowance: Option<Allowance>,
}

/// The time that a worker has left.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub(crate) time: Duration,
    /// Whether that is nearly all that it ever had.
    pub(crate) is_whole: bool,
}

impl Allowance {
    pub(crate) fn new(time: Duration, at_first: Duration) -> Self {
        Self { time, is_whole: time.as_secs_f64() >= NEARLY * at_first.as_secs_f64() }
    }

    pub(crate) fn is_used_up(self, taken: Duration) -> bool {
        taken.as_secs_f64() >= NEARLY * self.time.as_secs_f64()
    }
}

/// The runs of a worker that has some.
#[derive(Default)]
pub(crate) struct Load {
    pub(crate) runs: usize,
    /// The most that it has had at once since it last had none.
    pub(crate) peak: usize,
    /// Those that may have only so much company, with that number.
    pub(crate) limits: Vec<(RunId, usize)>,
}

impl Load {
    /// Whether a run that may have `most_company` can join.
    pub(crate) fn has_room(&self, most_company: usize) -> bool {
        self.runs < most_company && self.limits.iter().all(|&(_, most)| self.runs < most)
    }
}
