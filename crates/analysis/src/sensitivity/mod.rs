//! Which inputs matter: Sobol indices and main effects of a fitted surface's mean.
//!
//! Inputs follow their distributions, or else are uniform on their scales, over the part of the space that
//! constraints allow.

mod arrays;
mod constrained;
mod independent;

use emcee_space::Value;
use emcee_surface::Response;

pub use self::arrays::{ArrayInfluence, array_sensitivity};
use crate::statistics::mean;

/// The indices take about this many predictions.
const PREDICTIONS: usize = 1 << 16;
const LEAST_SAMPLES: usize = 1 << 10;
const STOPS_OF_AN_EFFECT: usize = 49;

/// How one output depends on the inputs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// One for each input.
    pub influences: Vec<Influence>,
}

/// One input's influence. Of an output with a log scale, the indices are those of its logarithm.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Influence {
    /// The share of the output's variance that the input explains by itself.
    pub first_order: f64,
    /// The share in which it has any part. Under constraints this may be the smaller of the two,
    /// since the other inputs then tell something of this one. Under an equation they tell all, and it is 0.
    pub total: f64,
    /// The output at some values of the input, averaged over all other inputs.
    pub main_effect: Vec<(Value, f64)>,
}

/// The sensitivity of one output. A constant output has indices of zero.
pub fn sensitivity(response: &Response) -> Sensitivity {
    let (space, sketch) = (response.space(), response.posterior().sketch());
    let posterior = sketch.as_deref().unwrap_or(&**response.posterior());
    let count = (PREDICTIONS / (space.dims() + 2).next_power_of_two()).max(LEAST_SAMPLES);
    let mut influences = match space.constraints() {
        [] => independent::influences(space, posterior, count),
        _ => constrained::influences(space, posterior, 2 * count),
    };
    for (_, mean) in influences.iter_mut().flat_map(|of| &mut of.main_effect) {
        *mean = response.output().scale.invert(*mean);
    }
    Sensitivity { influences }
}

/// The mean and variance of `values`, unless they differ only by rounding.
fn moments<'a>(values: impl Iterator<Item = &'a f64> + Clone) -> Option<(f64, f64)> {
    const RESOLUTION: f64 = 1e-12;

    let centre = mean(values.clone().copied());
    let variance = mean(values.map(|value| (value - centre).powi(2)));
    (variance.sqrt() > RESOLUTION * centre.abs().max(f64::MIN_POSITIVE))
        .then_some((centre, variance))
}

/// Jansen's estimator, from the means before and after one input was drawn again.
fn total_index(before: &[f64], after: &[f64], variance: f64) -> f64 {
    (mean(before.iter().zip(after).map(|(a, b)| (a - b).powi(2))) / 2.0 / variance).min(1.0)
}
