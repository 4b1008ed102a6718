//! The results that a surface is fitted to.

use std::sync::Arc;

use emcee_space::Point;

/// The result of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// Where it ran.
    pub point: Point,
    /// A finite value for each output, positive if that has a log scale.
    pub outputs: Arc<[f64]>,
    /// What it cost, if that is known.
    pub cost: Option<f64>,
}

/// A result, with what its campaign knows of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// The result.
    pub result: Observation,
    /// The number of its run, unless it is from a table.
    pub run: Option<u64>,
    /// The user vouches for it, so it is never taken for an outlier.
    pub is_included: bool,
}

impl Record {
    /// The result of a campaign's run.
    pub fn of_run(run: u64, result: Observation, is_included: bool) -> Self {
        Self { result, run: Some(run), is_included }
    }
}

impl From<Observation> for Record {
    fn from(result: Observation) -> Self {
        Self { result, run: None, is_included: false }
    }
}
