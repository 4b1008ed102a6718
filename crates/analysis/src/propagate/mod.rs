//! What uncertain inputs make of an output: its moments, its quantiles, and the chance that it passes
//! a threshold.
//!
//! Each value is that of the surface's mean. Its interval comes from working it out again on joint
//! draws of the surface, since errors at neighbouring points do not cancel. An input with no
//! distribution is uniform on its scale, and all are conditioned on the constraints.

mod exceedance;
mod importance;
mod spread;
mod subsets;

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

pub(crate) use self::exceedance::failure_caveat;
pub use self::exceedance::{Exceedance, exceedance};
pub(crate) use self::importance::place;
pub use self::importance::{TailSample, tail_sample};
pub use self::spread::{Propagation, propagate};
use crate::statistics::{INTERVAL, quantiles, variance};

/// An interval comes from this many draws of the surface, at up to this many places.
const DRAWS: usize = 500;
const DRAWN_PLACES: usize = 800;
/// A sample is made of this many independent quasi-random ones, whose scatter is its error.
const REPLICATES: usize = 16;

/// A number, with the 90% interval that the surrogate's uncertainty and the sampling error leave.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// By the surface's mean.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
}

/// One side of a value, in the user's units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Threshold {
    /// The outputs that are greater.
    Above(f64),
    /// Those that are less.
    Below(f64),
}

impl Estimate {
    /// From what the value is in each of the [`REPLICATES`], and how far each draw moves it.
    fn new(value: f64, replicates: &[f64], shifts: &[f64], rng: &mut impl Rng) -> Self {
        let error = (variance(replicates) / replicates.len() as f64).sqrt();
        let possible =
            shifts.iter().map(|shift| value + shift + error * rng.sample::<f64, _>(StandardNormal));
        let [low, high] = quantiles(possible.collect(), INTERVAL);
        // Doubt widens a distribution, so nearly every draw may be on one side of the mean's value.
        Self { value, low: low.min(value), high: high.max(value) }
    }

    fn clamped(self, least: f64, most: f64) -> Self {
        let [value, low, high] = [self.value, self.low, self.high].map(|at| at.clamp(least, most));
        Self { value, low, high }
    }
}
