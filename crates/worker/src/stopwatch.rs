//! Counts the time for which a run has been able to work.

use std::time::Duration;

use tokio::time::Instant;

/// It must be read this often.
pub(crate) const TICK: Duration = Duration::from_secs(1);

/// A batch system that suspends a job stops its worker too, so a long gap between two readings is time
/// in which the run stood still.
pub(crate) struct Stopwatch {
    counted: Duration,
    read_at: Instant,
}

impl Stopwatch {
    pub(crate) fn start_at(counted: Duration) -> Self {
        Self { counted, read_at: Instant::now() }
    }

    pub(crate) fn read(&mut self) -> Duration {
        let gap = std::mem::replace(&mut self.read_at, Instant::now()).elapsed();
        self.counted += gap.min(2 * TICK);
        self.counted
    }
}
