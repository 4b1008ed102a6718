//! The requests and replies of the workers' routes.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Inputs or outputs by name, in the campaign file's order.
pub type Values = serde_json::Map<String, serde_json::Value>;

/// What stands in a [`Report`] in place of an output that could not be read, with the reason.
pub fn with_fault(reason: String) -> serde_json::Value {
    serde_json::json!({ "fault": reason })
}

/// The reason, if an output is such a [stand-in](with_fault).
pub fn fault_of(output: &serde_json::Value) -> Option<&str> {
    output.get("fault")?.as_str()
}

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
    /// The result. A field is a list of numbers, or lists of those, and a curve is an object with a
    /// list each under `along` and `values`.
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

impl Report {
    /// How much longer than others it may take to send and to store, for its curves and fields.
    pub fn time_to_send(&self) -> Duration {
        fn bytes(json: &serde_json::Value) -> usize {
            let within = json.as_object().into_iter().flat_map(|object| object.values());
            json.as_str().map_or(0, str::len) + within.map(bytes).sum::<usize>()
        }
        let bytes: usize = self.outputs.iter().flat_map(Values::values).map(bytes).sum();
        Duration::from_micros(bytes as u64 / 4)
    }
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
