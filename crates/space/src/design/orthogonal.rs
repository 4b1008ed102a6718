//! Latin hypercubes that are based on orthogonal arrays (Tang 1993), by Bush's construction.
//!
//! An array of `s` levels and strength `t` has `s^t` rows and up to `s + 1` columns, and in any `t`
//! columns every combination of levels occurs once. `s` must be a power of a prime.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use super::field::{Field, characteristic};

/// That is a million rows at strength 2.
const MOST_LEVELS: usize = 1024;

/// The sizes that such a design in two inputs or more can have, rising.
pub fn orthogonal_sizes(dims: usize) -> Vec<usize> {
    let mut sizes: Vec<_> = arrays(dims).map(|(levels, strength)| levels.pow(strength)).collect();
    sizes.sort_unstable();
    sizes.dedup();
    sizes
}

/// `count` places, from the array of that size with the greatest strength, if there is one.
pub fn orthogonal_latin_hypercube(
    dims: usize,
    count: usize,
    rng: &mut impl Rng,
) -> Option<Vec<Vec<f64>>> {
    let (levels, strength) =
        arrays(dims).find(|&(levels, strength)| levels.pow(strength) == count)?;
    let field = Field::new(levels)?;
    // A row is a polynomial, and a column its value at an element, or else its leading coefficient.
    let entry = |row: usize, column: usize| {
        let mut coefficients = (0..strength).rev().map(|degree| row / levels.pow(degree) % levels);
        match column < levels {
            true => coefficients.fold(0, |sum, next| field.add(field.multiply(sum, column), next)),
            false => coefficients.next().unwrap_or(0),
        }
    };
    let mut places = vec![Vec::with_capacity(dims); count];
    let slices: Vec<_> = (0..count).collect();
    for column in 0..dims {
        // Each level gets a stretch of the axis, and each of its rows a slice of that.
        let mut stretches: Vec<_> = slices.chunks(count / levels).map(<[_]>::to_vec).collect();
        stretches.shuffle(rng);
        stretches.iter_mut().for_each(|stretch| stretch.shuffle(rng));
        for (row, place) in places.iter_mut().enumerate() {
            let slice = stretches[entry(row, column)].pop()?;
            place.push((slice as f64 + rng.random::<f64>()) / count as f64);
        }
    }
    // So that the first runs of a campaign do not all share a level.
    places.shuffle(rng);
    Some(places)
}

/// Levels and strengths, the fewest levels first.
fn arrays(dims: usize) -> impl Iterator<Item = (usize, u32)> {
    let levels =
        (dims.saturating_sub(1)..=MOST_LEVELS).filter(|&levels| characteristic(levels).is_some());
    levels.flat_map(move |levels| {
        let most = (dims.min(levels) as u32).min((MOST_LEVELS * MOST_LEVELS).ilog(levels));
        (2..=most).map(move |strength| (levels, strength))
    })
}
