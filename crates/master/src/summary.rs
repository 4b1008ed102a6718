//! The dispatcher's terms, as the operator sees them.

use emcee_dispatch::{Counts, Finish, RunState};
use emcee_protocol::{RunCounts, Status};

use crate::notify::Occasion;

/// Why there is no more work to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Over {
    Finished(Finish),
    /// Every pool is paused with no sign that it will ever work, and no other worker is there.
    Stranded,
}

pub(crate) fn run_counts(counts: Counts, excluded: usize) -> RunCounts {
    RunCounts {
        done: counts.of(RunState::Done) - excluded,
        running: counts.of(RunState::Running),
        failed: counts.of(RunState::Failed) + counts.of(RunState::Held),
        waiting: counts.of(RunState::Waiting),
        cancelled: counts.of(RunState::Cancelled),
    }
}

/// What `notify.command` is told at the end.
pub(crate) fn ending(over: Over, status: &Status) -> (Occasion, String) {
    let RunCounts { done, failed, .. } = status.runs;
    let account =
        |why| format!("{} has ended with {done} runs done and {failed} failed: {why}", status.name);
    let reason = status.stop_reason_in_words().unwrap_or_default();
    match (over, &status.last_failure) {
        (Over::Stranded, _) => (Occasion::Failed, account("no pool can start a worker")),
        (Over::Finished(Finish::Broken | Finish::Failures), Some(failure)) => {
            (Occasion::Failed, format!("{}. The last failure: {}", account(reason), failure.error))
        }
        (Over::Finished(_), _) => (Occasion::Finished, account(reason)),
    }
}
