//! Latin hypercube samples (McKay, Conover and Beckman 1979).

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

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
