//! The requests and replies of the workers' routes.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Inputs or outputs by name, in the campaign file's order.
pub type Values = serde_json::Map<String, serde_json::Value>;

/// `POST /api/v1/check-in`: a worker asks for runs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CheckIn {
    /// What the worker calls itself. Failures are traced to workers by this.
    pub worker: Option<String>,
    /// How many runs it can start now; one if absent.
    pub slots: Option<usize>,
    /// How many seconds the master may hold the request for want of a run.
    pub wait: Option<f64>,
    /// The seconds until the worker's job ends.
    pub time_left: Option<f64>,
}

/// The reply to a [`CheckIn`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CheckInReply {
    /// The runs to start.
    pub runs: Vec<Assignment>,
    /// A run is requeued if this long passes without a heartbeat.
    pub lease_seconds: u64,
    /// The campaign is over, and the worker should exit.
    pub finished: bool,
    /// If `time_left` is too short for a run: the seconds that one needs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_needed: Option<f64>,
    /// The [`Simulator::revision`](crate::Simulator::revision) that these runs are meant for.
    #[serde(default)]
    pub revision: String,
}

/// A run, leased to the worker that receives it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Assignment {
    /// The run's number.
    pub id: u64,
    /// To be quoted in every request about the run.
    pub lease: String,
    /// Where to run.
    #[schema(value_type = Object)]
    pub inputs: Values,
}

/// The body of a heartbeat or a release.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Lease {
    /// From the [`Assignment`].
    pub lease: String,
}

/// The reply to a heartbeat.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct HeartbeatReply {
    /// The run is no longer wanted, and the worker should end it.
    pub cancel: bool,
}

/// `POST /api/v1/runs/{id}/result`: how a run went. It has `outputs` or `error`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Report {
    /// From the [`Assignment`].
    pub lease: String,
    /// The result.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub outputs: Option<Values>,
    /// Why there is none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// What the run cost; its wall seconds if absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
    /// The end of what the simulator printed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log: Option<String>,
}

/// A [`Report`] as it is sent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Delivery {
    /// How the run went.
    #[serde(flatten)]
    pub report: Report,
    /// A check-in that shares its commit, and never waits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next: Option<CheckIn>,
}

/// The reply to a [`Report`], which is then on disk.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ReportReply {
    /// Why the outputs were recorded as a failure, if they were.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unusable: Option<String>,
    /// The reply to a [`Delivery`]'s check-in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub next: Option<CheckInReply>,
}

/// The body of every reply that is not a success.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ErrorBody {
    /// What went wrong.
    pub error: ErrorDetail,
}

/// What went wrong.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ErrorDetail {
    /// For programs, such as `unknown_lease`.
    pub code: String,
    /// For people.
    pub message: String,
}
