//! The time that a master gives its dispatcher.

use emcee_dispatch::Time;
use jiff::Timestamp;
use tokio::time::Instant;

/// The wall clock's time at the start, advanced by a clock that never jumps.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    at_start: Time,
    start: Instant,
}

impl Clock {
    pub(crate) fn start() -> Self {
        Self { at_start: wall_time(), start: Instant::now() }
    }

    pub(crate) fn now(self) -> Time {
        self.at_start + self.start.elapsed()
    }

    pub(crate) fn instant(self, time: Time) -> Instant {
        self.start + (time - self.at_start)
    }
}

pub(crate) fn wall_time() -> Time {
    Time(Timestamp::now().as_millisecond())
}
