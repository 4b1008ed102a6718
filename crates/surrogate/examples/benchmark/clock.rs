//! The clock that times a fit.

use rustix::time::{ClockId, clock_gettime};

/// The processor time of this process so far, user and system.
pub(crate) fn cpu_seconds() -> f64 {
    let time = clock_gettime(ClockId::ProcessCPUTime);
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}
