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
    let diagonal = space.dims() as f64;
    let nearest_fixed = |place| {
        fixed.iter().map(|other| space.distance_squared(place, other)).fold(diagonal, f64::min)
    };
    let mut left: Vec<(usize, f64)> =
        pool.iter().map(|place| nearest_fixed(place)).enumerate().collect();
    let mut picks = Vec::new();
    while picks.len() < count {
        let Some(best) = (0..left.len()).max_by(|&a, &b| left[a].1.total_cmp(&left[b].1)) else {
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
