//! What a campaign can say so far of what it is after, and what that has cost.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Values;

/// What was known at the latest ranking.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Findings {
    /// How many results there were.
    pub results: usize,
    /// For each output that has an estimate yet.
    pub errors: Vec<ErrorEstimate>,
    /// Of `monotone`, `single-minimum`, `lipschitz` and `spread`.
    pub bound: Option<Bound>,
    /// Which runs contradict the declared shape, in words. The bound does not hold then.
    pub contradiction: Option<String>,
    /// Of `contour`.
    pub contour: Option<Contour>,
}

/// How far an output's surface is from the truth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ErrorEstimate {
    /// The output.
    pub output: String,
    /// The RMSE over the space, as a share of the output's standard deviation there.
    pub error: f64,
}

/// How far the fit of a criterion that splits regions can be from the truth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Bound {
    /// The output.
    pub output: String,
    /// The most that the integral of the piecewise-linear fit's absolute error can be; or, as an
    /// estimate, the largest standard deviation of the surface within a region.
    pub value: f64,
    /// Whether it is that estimate.
    pub is_estimate: bool,
    /// The part of the input that holds a single minimum, which the bound leaves out.
    pub bracket: Option<(f64, f64)>,
}

/// How a level of an output divides the space.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Contour {
    /// The output.
    pub output: String,
    /// The level.
    pub level: f64,
    /// The share of the space in which the mean is above it.
    pub above: f64,
    /// The share in which the 90% interval has the level in it.
    pub unsure: f64,
}

/// The best result within the bounds, constraints and limits, under `minimize` or `maximize`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct BestRun {
    /// Its run.
    pub run: u64,
    /// The output.
    pub output: String,
    /// Its value.
    pub value: f64,
    /// Where it is.
    #[schema(value_type = Object)]
    pub inputs: Values,
}

/// In the simulator's own unit if it reports a cost, and else in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Spending {
    /// By imported runs, and by every attempt that has reported.
    pub spent: f64,
    /// What the running and requeued runs are expected to cost.
    pub committed: f64,
    /// `stop.cost`.
    pub budget: Option<f64>,
}

/// The chance that an output is on the rarer side of the contour, if inputs have distributions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Probability {
    /// The output.
    pub output: String,
    /// The level.
    pub level: f64,
    /// Whether that side is above the level.
    pub is_above: bool,
    /// The chance, and the two ends of its 90% interval.
    pub estimate: (f64, f64, f64),
    /// What `stop.tolerance` is compared with, once there is something.
    pub doubt: Option<f64>,
}
