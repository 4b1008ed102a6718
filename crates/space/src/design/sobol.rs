//! Sobol sequences, with Joe and Kuo's direction numbers.

use std::collections::HashSet;
use std::sync::LazyLock;

use ::sobol::Sobol;
use ::sobol::params::JoeKuoD6;
use rand::Rng;

use crate::{Point, Space};

static FEW_DIRECTIONS: LazyLock<JoeKuoD6> = LazyLock::new(JoeKuoD6::minimal);
/// Slower to load.
static MANY_DIRECTIONS: LazyLock<JoeKuoD6> = LazyLock::new(JoeKuoD6::standard);

/// Places in a unit cube of up to 1,000 dimensions, of which every prefix is evenly spread. A random
/// digital shift makes each sequence another.
pub fn sobol<R: Rng>(dims: usize, rng: &mut R) -> impl Iterator<Item = Vec<f64>> + Send + use<R> {
    let shifts: Vec<u32> = (0..dims).map(|_| rng.next_u32()).collect();
    let to_unit = |(bits, shift): (&u32, &u32)| (f64::from(bits ^ shift) + 0.5) / 2f64.powi(32);
    digits(dims).map(move |bits| bits.iter().zip(&shifts).map(to_unit).collect())
}

/// The sequence as it is published, from the origin on.
pub fn plain_sobol(dims: usize) -> impl Iterator<Item = Vec<f64>> {
    digits(dims).map(|bits| bits.iter().map(|&bits| f64::from(bits) / 2f64.powi(32)).collect())
}

fn digits(dims: usize) -> Sobol<u32> {
    Sobol::new(dims, if dims <= 100 { &*FEW_DIRECTIONS } else { &*MANY_DIRECTIONS })
}

/// Evenly spread feasible points, which may repeat. A wholly discrete space's sequence ends, and not
/// before it has given every point. A [thin](Space::is_thin) one's ends when no new point turns up.
pub fn covering_sequence<R: Rng>(
    space: &Space,
    rng: &mut R,
) -> impl Iterator<Item = Point> + Send + use<R> {
    const MOST_REPEATS: usize = 10_000;

    // Sobol points are slow to hit the last few cells, so plain counting finishes the job.
    let size = space.size().filter(|_| !space.is_thin());
    let spread_count = size.map_or(usize::MAX, |size| (size as usize).saturating_mul(4));
    let mut places = space.even_places(rng).take(spread_count);
    let (mut indices, mut seen, space) = (0..size.unwrap_or(0), HashSet::new(), space.clone());
    std::iter::from_fn(move || {
        let mut spread = space.feasible_at(&mut places).take(MOST_REPEATS);
        let new = spread.find(|point| !space.is_thin() || seen.insert(point.clone()));
        new.or_else(|| indices.by_ref().map(|at| space.nth(at)).find(|at| space.allows(at)))
    })
    .fuse()
}
