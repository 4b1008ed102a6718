//! Greedy maximin designs.

use crate::Space;

/// Picks up to `count` of `pool`, each as far as can be from `fixed` and the earlier picks.
/// Gives their indices, with the distance that each had when it was picked.
pub fn farthest_first(
    space: &Space,
    fixed: &[Vec<f64>],
    pool: &[Vec<f64>],
    count: usize,
) -> Vec<(usize, f64)> {
    farthest_first_by(space, fixed, pool, count, |_| 1.0)
}

/// As [`farthest_first`], by each distance times the `worth` of that index of the pool.
pub fn farthest_first_by(
    space: &Space,
    fixed: &[Vec<f64>],
    pool: &[Vec<f64>],
    count: usize,
    worth: impl Fn(usize) -> f64,
) -> Vec<(usize, f64)> {
    let diagonal = space.dims() as f64;
    let nearest_fixed = |place| {
        fixed.iter().map(|other| space.distance_squared(place, other)).fold(diagonal, f64::min)
    };
    let mut left: Vec<(usize, f64)> =
        pool.iter().map(|place| nearest_fixed(place)).enumerate().collect();
    let mut picks = Vec::new();
    while picks.len() < count {
        let merit = |at: usize| left[at].1 * worth(left[at].0).powi(2);
        let Some(best) = (0..left.len()).max_by(|&a, &b| merit(a).total_cmp(&merit(b))) else {
            break;
        };
        let (pick, gap) = left.swap_remove(best);
        for (index, nearest) in &mut left {
            *nearest = nearest.min(space.distance_squared(&pool[*index], &pool[pick]));
        }
        picks.push((pick, gap.sqrt()));
    }
    picks
}
