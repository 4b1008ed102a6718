//! The best of the runs: the one that is best within limits, or the Pareto set.

mod goal;
mod headroom;

use std::collections::HashMap;

use emcee_surface::{Record, Surface, variance};

pub use self::goal::{Goal, Limit, Sense};
pub use self::headroom::headroom;
use crate::statistics::mean;

/// The runs that answer a [`Goal`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Best {
    /// Their rows among the surface's [records](emcee_surface::Dataset::records), best first by the first
    /// objective. There are none if no run keeps to the limits.
    pub rows: Vec<usize>,
    /// The row of each run that took part, with the outputs that it was judged by.
    pub contenders: Vec<(usize, Vec<f64>)>,
    /// What a user must know before trusting it, each as a clause.
    pub caveats: Vec<String>,
}

/// The feasible runs that no other beats, among those within the bounds and constraints that are no
/// outliers. An output that is known to be noisy is judged by the surface's mean, if it is fitted, since
/// its best result would be mostly luck.
pub fn best(surface: &Surface, goal: &Goal) -> Best {
    let (dataset, space) = (surface.dataset(), &surface.definition().space);
    let takes_part = |&row: &usize| {
        let point = &dataset.records()[row].result.point;
        space.surrounds(point) && space.is_top_level(point)
    };
    let rows: Vec<_> = dataset.usable().iter().copied().filter(takes_part).collect();
    let records: Vec<_> = rows.iter().map(|&row| &dataset.records()[row]).collect();
    let places: Vec<_> = records.iter().map(|of| space.coordinates(&of.result.point)).collect();
    let mut judged: Vec<_> = records.iter().map(|of| of.result.outputs.to_vec()).collect();
    let mut caveats = Vec::new();
    for output in goal.outputs() {
        let Some(response) = surface.response(output) else { continue };
        let (name, scale) = (&response.output().name, response.output().scale);
        if is_known_noisy(&records, output) {
            for (outputs, mean) in judged.iter_mut().zip(response.posterior().means(&places)) {
                outputs[output] =
                    if outputs[output].is_nan() { f64::NAN } else { scale.invert(mean) };
            }
            caveats.push(format!(
                "`{name}` is noisy, so runs are judged by the surface's mean of it, and not by their own results"
            ));
            continue;
        }
        let marginals = response.posterior().marginals(&places[..places.len().min(256)]);
        if mean(marginals.iter().map(|at| at.noise)) > NOTABLE_NOISE * variance(response.values()) {
            caveats.push(format!(
                "`{name}` scatters about the surface, so a run may be best by luck; \
                 if that is noise, run any point again, and the surface's mean will decide"
            ));
        }
    }
    let front = goal.front(&judged).into_iter().map(|at| rows[at]).collect();
    Best { rows: front, contenders: rows.into_iter().zip(judged).collect(), caveats }
}

/// As a share of the results' variance.
const NOTABLE_NOISE: f64 = 0.005;

/// Whether the simulator reports its noise, or has given two results at one point. A fit alone cannot
/// tell noise from a rough response.
fn is_known_noisy(records: &[&Record], output: usize) -> bool {
    let mut result_at = HashMap::new();
    records.iter().filter(|record| record.has(output)).any(|record| {
        let value = record.result.outputs[output];
        record.standard_error(output) > Some(0.0)
            || result_at.insert(&record.result.point, value).is_some_and(|other| other != value)
    })
}
