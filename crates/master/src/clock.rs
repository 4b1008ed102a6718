//! The time that a master gives its dispatcher.

use emcee_dispatch::Time;
use jiff::Timestamp;
use tokio::time::Instant;

/// The wall clock's time at the start, advanced by a clock that never jumps.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    at_start: Time,
    /// `None` for a clock that stands still.
    start: Option<Instant>,
}

impl Clock {
    pub(crate) fn start() -> Self {
        Self { at_start: wall_time(), start: Some(Instant::now()) }
    }

    #[cfg(test)]
    pub(crate) fn stopped_at(time: Time) -> Self {
        Self { at_start: time, start: None }
    }

    pub(crate) fn now(self) -> Time {
        self.at_start + self.start.map(|start| start.elapsed()).unwrap_or_default()
    }

    pub(crate) fn instant(self, time: Time) -> Instant {
        self.start.unwrap_or_else(Instant::now) + (time - self.at_start)
    }
}

pub(crate) fn wall_time() -> Time {
    Time(Timestamp::now().as_millisecond())
}
