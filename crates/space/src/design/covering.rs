//! A sequence that reaches every point of a space.

use std::collections::HashSet;

use rand::Rng;

use crate::{Point, Space};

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
