//! What a pool needs of a batch system.

use super::request::Request;
use super::shell::{Failure, Shell};

/// A batch system, as far as it concerns this user's jobs of one name.
pub(super) trait System: Send + Sync {
    /// A bash word that gives a job its own id, or the part of that before any dot.
    const OWN_ID: &str;

    /// Whether a variable of the master's could hide jobs, or leak the master's own job into new ones.
    fn misleads(variable: &str) -> bool;

    /// Submits one job, and gives its id.
    fn submit(
        &self,
        shell: &Shell,
        job: &Request<'_>,
    ) -> impl Future<Output = Result<String, Failure>> + Send;

    /// The live jobs, and any that have ended and are still on record. A job that is left out is taken
    /// to have ended, so any doubt must be an error.
    fn list(
        &self,
        shell: &Shell,
        wanted: &Query<'_>,
    ) -> impl Future<Output = Result<Vec<Listing>, Failure>> + Send;

    fn cancel(
        &self,
        shell: &Shell,
        ids: &[String],
    ) -> impl Future<Output = Result<(), Failure>> + Send;
}

/// Which jobs to list.
pub(super) struct Query<'a> {
    pub(super) name: &'a str,
    /// Their ids, if the pool is sure that it has no others. That spares a server a search of all its jobs.
    pub(super) ids: Option<Vec<&'a str>>,
}

/// One job, as its batch system sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Listing {
    pub(super) id: String,
    pub(super) state: State,
    /// The system's own word for that.
    pub(super) word: String,
    /// Why it waits or has ended, in the system's own words.
    pub(super) reason: Option<String>,
}

impl Listing {
    pub(super) fn new(id: &str, state: State, word: &str, reason: Option<&str>) -> Self {
        let reason = reason.map(str::trim).filter(|reason| !["", "None", "-"].contains(reason));
        Self { id: id.into(), state, word: word.into(), reason: reason.map(String::from) }
    }

    pub(super) fn is_waiting(&self) -> bool {
        matches!(self.state, State::Waiting | State::Stuck)
    }

    pub(super) fn has_ended(&self) -> bool {
        matches!(self.state, State::Ended(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Waiting,
    /// It will wait until somebody changes it, or the site's limits.
    Stuck,
    /// It could not be started, and stays in the queue until it is cancelled.
    Broken,
    /// So is any state that is not known, so that no job is doubled.
    Running,
    /// It is on its way out.
    Ending,
    Ended(End),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Completed,
    /// Its worker failed or was killed, perhaps by one of its runs.
    Crashed,
    OutOfTime,
    /// It was cancelled or preempted, or its node failed.
    ByOthers,
    /// The system has forgotten it.
    Unknown,
}
