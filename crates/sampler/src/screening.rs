//! Candidates that are dense where the model is unsure.
//!
//! A large sample is thinned, each point staying with a chance that grows with its uncertainty. A
//! survivor stands for all that were dropped around it, so ALC's average over them is still the
//! space's, and yet resolves a narrow front.

use emcee_space::design::sobol;
use emcee_space::{Point, Space};
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

/// The sample is this many times as large as what is kept of it.
const SURPLUS: usize = 8;

/// An even sample that reaches the faces of the cube, and a few points between neighbouring results:
/// those are dense already wherever the response has been hard.
pub(crate) fn sample(
    space: &Space,
    results: &[Vec<f64>],
    count: usize,
    rng: &mut impl Rng,
) -> Vec<Point> {
    const OVERSHOOT: f64 = 0.02;

    let widen = |place: Vec<f64>| {
        place.iter().map(|at| at * (1.0 + 2.0 * OVERSHOOT) - OVERSHOOT).collect::<Vec<_>>()
    };
    let even = space.feasible_at(sobol(space.dims(), rng).map(widen)).take(SURPLUS * count);
    let between = (0..count / 2).filter_map(|_| between_neighbours(space, results, rng));
    even.chain(space.feasible_at(between)).collect()
}

fn between_neighbours(space: &Space, results: &[Vec<f64>], rng: &mut impl Rng) -> Option<Vec<f64>> {
    let from = results.choose(rng)?;
    // The nearest of a random third, so that it is not always the same neighbour.
    let others = results.iter().filter(|other| *other != from && rng.random_ratio(1, 3));
    let (_, to) = others
        .map(|other| (space.distance_squared(from, other), other))
        .min_by(|a, b| a.0.total_cmp(&b.0))?;
    let share = rng.random_range(0.3..0.7);
    Some(from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect())
}

/// About `count` indices, each with how many of the sample it stands for.
pub(crate) fn thin(urgencies: &[f64], count: usize, rng: &mut impl Rng) -> Vec<(usize, f64)> {
    /// Some are kept everywhere, for when the urgent places have been dealt with.
    const LEAST_SHARE: f64 = 0.2;

    let total = urgencies.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let shares: Vec<_> = urgencies
        .iter()
        .map(|urgency| urgency / total + LEAST_SHARE / urgencies.len() as f64)
        .collect();
    // No chance can pass 1, so the others are raised until they make up for that.
    let mut scale = count as f64;
    for _ in 0..20 {
        scale *= count as f64 / shares.iter().map(|share| (scale * share).min(1.0)).sum::<f64>();
    }
    let mut due: f64 = rng.random();
    let keep = |(index, share): (usize, &f64)| {
        let chance = (scale * share).min(1.0);
        due += chance;
        (due >= 1.0).then(|| {
            due -= 1.0;
            (index, 1.0 / chance)
        })
    };
    shares.iter().enumerate().filter_map(keep).collect()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn survivors_crowd_where_it_is_urgent_and_still_stand_for_all() {
        let urgencies: Vec<_> =
            (0..1000).map(|index| if index < 50 { 100.0 } else { 1.0 }).collect();
        let kept = thin(&urgencies, 100, &mut ChaCha8Rng::seed_from_u64(1));
        assert!(kept.len().abs_diff(100) <= 1 && kept[49] == (49, 1.0));
        assert!((kept.iter().map(|(_, mass)| mass).sum::<f64>() - 1000.0).abs() < 20.0);
    }
}
