//! Indices over a feasible region, in which the inputs depend on each other.
//!
//! They keep their definitions, `Var(E[f | x]) / Var f` and `E[Var(f | all but x)] / Var f`. The
//! first is the variance between slabs of one sample. The second draws `x` again until it is feasible.

use emcee_space::{Point, Space, Value, normal_share};
use emcee_surface::Posterior;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Influence, STOPS_OF_AN_EFFECT, mean, moments, total_index};

/// The sample is smaller if it would take more trials than this to find.
const MOST_TRIALS: f64 = 2e7;
/// A point whose input finds no other feasible value in this many draws has next to no room.
const MOST_REDRAWS: usize = 100;

pub(super) fn influences(space: &Space, posterior: &dyn Posterior, count: usize) -> Vec<Influence> {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let points = sample(space, count, rng);
    let places: Vec<_> = points.iter().map(|point| space.coordinates(point)).collect();
    let means = posterior.means(&places);
    let moments = moments(means.iter());
    let influence = |input: usize| {
        let slabs = slabs(space, input, &points, &means);
        let indices = moments.map(|(centre, variance)| {
            let between = slabs.iter().map(|(_, size, mean)| size * (mean - centre).powi(2));
            let first_order = between.sum::<f64>() / means.len() as f64 / variance;
            if space.tied_inputs().contains(&input) {
                return (first_order, 0.0);
            }
            let moved: Vec<_> = places.iter().map(|at| redrawn(space, at, input, rng)).collect();
            (first_order, total_index(&means, &posterior.means(&moved), variance))
        });
        let (first_order, total) = indices.unwrap_or_default();
        let main_effect = slabs.into_iter().map(|(value, _, mean)| (value, mean)).collect();
        Influence { first_order, total, main_effect }
    };
    (0..space.dims()).map(influence).collect()
}

/// `count` feasible points, or as many as can be found in good time.
pub(super) fn sample(space: &Space, count: usize, rng: &mut impl Rng) -> Vec<Point> {
    let most =
        if space.is_thin() { count } else { (MOST_TRIALS * space.feasible_share()) as usize };
    space.spread(rng).take(count.min(most)).collect()
}

/// Groups the sample by the nearest of an input's stops: each with its size and its mean.
fn slabs(space: &Space, input: usize, points: &[Point], means: &[f64]) -> Vec<(Value, f64, f64)> {
    let slab = |(stop, rows): (Value, Vec<usize>)| {
        (stop, rows.len() as f64, mean(rows.iter().map(|&row| means[row])))
    };
    groups(space, input, points).map(slab).collect()
}

/// Each stop of an input that is the nearest for some `points`, with their indices.
pub(super) fn groups(
    space: &Space,
    input: usize,
    points: &[Point],
) -> impl Iterator<Item = (Value, Vec<usize>)> {
    let axis = &space.inputs()[input];
    // Evenly spaced stops would leave nearly all of a skewed distribution to a few.
    let quantile =
        |at: usize| normal_share(7.0 * (at as f64 / (STOPS_OF_AN_EFFECT - 1) as f64 - 0.5));
    let stops = match axis.distribution() {
        Some(of) => {
            (0..STOPS_OF_AN_EFFECT).map(|at| Value::Real(of.quantile(quantile(at)))).collect()
        }
        None => axis.stops(STOPS_OF_AN_EFFECT),
    };
    let centres: Vec<_> = stops.iter().map(|stop| axis.coordinate(stop)).collect();
    let borders: Vec<_> = centres.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    let mut groups = vec![Vec::new(); stops.len()];
    for (row, point) in points.iter().enumerate() {
        let at = axis.coordinate(&point[input]);
        groups[borders.partition_point(|&border| border < at)].push(row);
    }
    stops.into_iter().zip(groups).filter(|(_, group)| !group.is_empty())
}

/// The place with another value of one input, if the constraints leave room for one.
pub(super) fn redrawn(space: &Space, place: &[f64], input: usize, rng: &mut impl Rng) -> Vec<f64> {
    let mut trial = place.to_vec();
    let draw = |_| {
        trial[input] = space.inputs()[input].coordinate_at_share(rng.random());
        space.point_at(&trial)
    };
    let found = (0..MOST_REDRAWS).map(draw).find(|point| space.allows(point));
    found.map_or_else(|| place.to_vec(), |point| space.coordinates(&point))
}
