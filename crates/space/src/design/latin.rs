//! Latin hypercube samples (McKay, Conover and Beckman 1979).

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use crate::Space;

/// `count` places in the unit cube, one in each of `count` equal slices of every axis.
pub fn latin_hypercube(dims: usize, count: usize, rng: &mut impl Rng) -> Vec<Vec<f64>> {
    let mut places = vec![Vec::with_capacity(dims); count];
    let mut slices: Vec<usize> = (0..count).collect();
    for _ in 0..dims {
        slices.shuffle(rng);
        for (place, &slice) in places.iter_mut().zip(&slices) {
            place.push((slice as f64 + rng.random::<f64>()) / count as f64);
        }
    }
    places
}

/// A Latin hypercube of the slices' middles, whose places are as far apart as a search can get them.
///
/// Two places swap a coordinate whenever that lowers Morris and Mitchell's (1995) sum of inverse
/// powers of all distances. Unlike the least distance, that sum feels every swap.
pub fn maximin_latin_hypercube(space: &Space, count: usize, rng: &mut impl Rng) -> Vec<Vec<f64>> {
    const SWAPS_A_COORDINATE: usize = 200;
    /// Swaps tried, times the coordinates that each looks at.
    const MOST_WORK: usize = 100_000_000;

    let centred = |place: Vec<f64>| {
        let middles: Vec<_> =
            place.iter().map(|at| ((at * count as f64).floor() + 0.5) / count as f64).collect();
        space.coordinates(&space.point_at(&middles))
    };
    let mut places: Vec<_> =
        latin_hypercube(space.dims(), count, rng).into_iter().map(centred).collect();
    let crowding = |places: &[Vec<f64>], at: usize| -> f64 {
        let others = places.iter().enumerate().filter(|&(other, _)| other != at);
        // Discrete places can coincide, which must cost much, but not infinitely much.
        others.map(|(_, other)| (space.distance_squared(&places[at], other) + 1e-12).powi(-8)).sum()
    };
    let coordinates = count * space.dims();
    for _ in 0..(SWAPS_A_COORDINATE * coordinates).min(MOST_WORK / coordinates.max(1)) {
        let (pair, axis) =
            ([(); 2].map(|()| rng.random_range(0..count)), rng.random_range(0..space.dims()));
        let swap = |places: &mut [Vec<f64>]| {
            if let Ok([a, b]) = places.get_disjoint_mut(pair) {
                std::mem::swap(&mut a[axis], &mut b[axis]);
            }
        };
        let of_pair = |places: &[Vec<f64>]| crowding(places, pair[0]) + crowding(places, pair[1]);
        let before = of_pair(&places);
        swap(&mut places);
        if of_pair(&places) > before {
            swap(&mut places);
        }
    }
    places
}
