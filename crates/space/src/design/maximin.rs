//! Maximin designs: the least distance between two points is as large as can be.

use rand::{Rng, RngExt};

use crate::{Point, Space};

/// Moves each of `points` to nearby feasible ones that are farther from its nearest neighbour, among
/// the others and `fixed`. So the least distance never falls.
pub fn push_apart(space: &Space, fixed: &[Vec<f64>], points: &mut [Point], rng: &mut impl Rng) {
    const MOST_PASSES: usize = 300;
    /// Moves tried, times the coordinates that each looks at.
    const MOST_WORK: usize = 100_000_000;

    let mut places: Vec<_> = points.iter().map(|point| space.coordinates(point)).collect();
    let work = points.len() * (points.len() + fixed.len()) * space.dims();
    let passes = (MOST_WORK / work.max(1)).min(MOST_PASSES);
    for pass in 0..passes {
        for (at, point) in points.iter_mut().enumerate() {
            let clearance = |place: &[f64]| {
                let others = places[..at].iter().chain(&places[at + 1..]).chain(fixed);
                others
                    .map(|other| space.distance_squared(place, other))
                    .fold(space.dims() as f64, f64::min)
            };
            let before = clearance(&places[at]);
            let reach = before.sqrt() * (1.0 - pass as f64 / passes as f64).powi(2);
            let shaken: Vec<_> =
                places[at].iter().map(|from| from + reach * rng.random_range(-0.5..0.5)).collect();
            let Some(moved) = space.feasible_at([shaken]).next() else { continue };
            let place = space.coordinates(&moved);
            if clearance(&place) > before {
                (*point, places[at]) = (moved, place);
            }
        }
    }
}
