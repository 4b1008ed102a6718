//! What a sampler is told of the runs and the outputs.

use emcee_space::{Point, Scale};

/// The points that have no result but must not be run again, and what is left to spend. The models
/// are conditioned on those points, so that nobody is sent next door.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Unfinished {
    /// Those whose results are still to come.
    pub running: Vec<Point>,
    /// Those whose results will never come.
    pub abandoned: Vec<Point>,
    /// No candidate may be expected to cost more.
    pub funds: Option<f64>,
}

impl Unfinished {
    pub(crate) fn points(&self) -> impl Iterator<Item = &Point> {
        self.running.iter().chain(&self.abandoned)
    }
}

/// How one output is modelled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    /// The scale on which it is fitted.
    pub scale: Scale,
    /// How much it counts in the ranking.
    pub weight: f64,
}
