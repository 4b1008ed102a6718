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
pub(crate) const SURPLUS: usize = 8;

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
    let mut points: Vec<_> = match space.is_thin() || space.is_uncertain() {
        true => space.spread(rng).take(SURPLUS * count).collect(),
        false => {
            space.feasible_at(sobol(space.dims(), rng).map(widen)).take(SURPLUS * count).collect()
        }
    };
    let between = (0..count / 2).filter_map(|_| between_neighbours(space, results, rng));
    points.extend(space.feasible_at(between));
    points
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

/// Points ever nearer to the peaks of a score, which an even sample would miss. Each of `starts`
/// climbs by itself, in steps that shrink.
pub(crate) fn climb(
    space: &Space,
    mut starts: Vec<Vec<f64>>,
    score: impl Fn(&[Vec<f64>]) -> Vec<f64>,
    rng: &mut impl Rng,
) -> Vec<Point> {
    const STEPS: [f64; 7] = [0.15, 0.08, 0.04, 0.02, 0.008, 0.003, 0.001];
    const TRIES: usize = 16;
    const KEPT: usize = 3;
    /// A step moves along about this many inputs.
    const MOVED: f64 = 3.0;

    let (mut heights, mut found) = (score(&starts), Vec::new());
    for step in STEPS {
        let mut shake = |at: &f64| match rng.random::<f64>() * (space.dims() as f64) < MOVED {
            true => at + step * rng.random_range(-1.0..1.0),
            false => *at,
        };
        let around = |start: &Vec<f64>| {
            let tries = (0..TRIES).map(|_| start.iter().map(&mut shake).collect());
            Vec::from_iter(space.feasible_at(tries))
        };
        let tries: Vec<_> = starts.iter().map(around).collect();
        let places: Vec<_> = tries.iter().flatten().map(|point| space.coordinates(point)).collect();
        let mut scores = score(&places).into_iter();
        for ((start, height), tries) in starts.iter_mut().zip(&mut heights).zip(tries) {
            let mut scored: Vec<_> = tries.into_iter().zip(&mut scores).collect();
            scored.sort_by(|a, b| b.1.total_cmp(&a.1));
            if let Some((point, best)) = scored.first().filter(|(_, best)| best > height) {
                (*start, *height) = (space.coordinates(point), *best);
            }
            found.extend(scored.into_iter().take(KEPT).map(|(point, _)| point));
        }
    }
    found
}

/// The few highest of `places` that are well apart.
pub(crate) fn peaks(space: &Space, places: &[Vec<f64>], scores: &[f64]) -> Vec<Vec<f64>> {
    const COUNT: usize = 6;
    const APART: f64 = 0.15;

    let mut order: Vec<_> = (0..places.len()).collect();
    order.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    let mut peaks: Vec<Vec<f64>> = Vec::new();
    for place in order.into_iter().map(|at| &places[at]) {
        if peaks.len() < COUNT
            && peaks.iter().all(|peak| space.distance_squared(peak, place) > APART * APART)
        {
            peaks.push(place.clone());
        }
    }
    peaks
}

/// For each of `places`, the point halfway to one of its nearest `results`, each of which has a turn.
pub(crate) fn midpoints(space: &Space, places: &[Vec<f64>], results: &[Vec<f64>]) -> Vec<Point> {
    let halfway = |(turn, place): (usize, &Vec<f64>)| {
        let mut gaps: Vec<_> =
            results.iter().map(|result| (space.distance_squared(place, result), result)).collect();
        let rank = turn.checked_rem(gaps.len().min(2 * space.dims()))?;
        let (_, result) = gaps.select_nth_unstable_by(rank, |a, b| a.0.total_cmp(&b.0)).1;
        Some(place.iter().zip(*result).map(|(from, to)| from.midpoint(*to)).collect())
    };
    space.feasible_at(places.iter().enumerate().filter_map(halfway)).collect()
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
