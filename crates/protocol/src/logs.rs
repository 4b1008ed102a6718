//! How what a run prints reaches the operator while it runs: with the heartbeats.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The body of a heartbeat: a [`Lease`](crate::Lease), and news of the run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Progress {
    /// From the [`Assignment`](crate::Assignment).
    pub lease: String,
    /// What the simulator has printed since the last heartbeat.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub printed: String,
}

impl Progress {
    /// Of the run with this lease.
    pub fn new(lease: &str, printed: String) -> Self {
        Self { lease: lease.to_owned(), printed }
    }
}

/// The reply to that: a [`HeartbeatReply`](crate::HeartbeatReply), and more.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ProgressReply {
    /// The run is no longer wanted, and the worker should end it.
    pub cancel: bool,
    /// Somebody is reading the run's log, so the worker should send it every second.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub watched: bool,
}

impl ProgressReply {
    /// With these answers.
    pub fn new(cancel: bool, watched: bool) -> Self {
        Self { cancel, watched }
    }
}

/// `GET /api/v1/runs/{id}/log`: a part of what a run has printed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct RunLog {
    /// The part.
    pub text: String,
    /// The `from` that asks for what follows it.
    pub next: u64,
    /// Whether more may follow.
    pub running: bool,
}

impl RunLog {
    /// With these fields.
    pub fn new(text: String, next: u64, running: bool) -> Self {
        Self { text, next, running }
    }
}
