//! How runs of a few milliseconds travel: many to a request, which share a commit.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Assignment, CheckIn, CheckInReply, Letter, Report, ReportReply};

/// `POST /api/v1/results`: several results, and a request for runs to make one after another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Bundle {
    /// They have no curves or fields.
    #[serde(default)]
    pub results: Vec<TimedReport>,
    /// The runs that it gives back without having begun them, each as it was given.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unmade: Vec<Assignment>,
    /// Its `slots` is the number of runs to give. It never waits.
    pub next: CheckIn,
    /// How many runs the worker really makes at once.
    pub slots: usize,
}

impl Bundle {
    /// With no results yet, and nothing to give back.
    pub fn new(next: CheckIn, slots: usize) -> Self {
        Self { results: Vec::new(), unmade: Vec::new(), next, slots }
    }
}

/// A report of a run that had its lease for longer than it ran.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct TimedReport {
    /// The run's number.
    pub run: u64,
    /// How long it ran.
    pub seconds: f64,
    /// How it went.
    pub report: Report,
}

impl TimedReport {
    /// Of a run that took so many seconds.
    pub fn new(Letter { run, report }: Letter, seconds: f64) -> Self {
        Self { run, seconds, report }
    }
}

/// The reply to a [`Bundle`], whose results are then on disk.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct BundleReply {
    /// For each result in turn. It is null if the master knows no such lease, and has not kept the result.
    pub results: Vec<Option<ReportReply>>,
    /// The runs to make next.
    pub next: CheckInReply,
}

impl BundleReply {
    /// With these fields.
    pub fn new(results: Vec<Option<ReportReply>>, next: CheckInReply) -> Self {
        Self { results, next }
    }
}
