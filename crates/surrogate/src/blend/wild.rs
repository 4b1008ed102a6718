//! A solver that diverges may report 1e30 and exit with 0.
//!
//! The varying members confine a wild value's harm to its neighbourhood, but the less surely the
//! wilder it is, and not at all once the other results are rounding error beside it.

/// A value is wild this many times the others' range beyond them, and is brought in to [`TAMED`]
/// times. It still stands out, so runs go there and show whether it was a peak after all.
const WILD: f64 = 1e5;
const TAMED: f64 = 2.0;

pub(super) fn tamed(mut values: Vec<f64>) -> Vec<f64> {
    const LEAST_OTHERS: usize = 8;
    /// Others that span more than this many interquartile ranges have a long tail of their own.
    const COMPACT: f64 = 100.0;

    let mut order: Vec<_> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let suspects = [order.split_first(), order.split_last()].into_iter().flatten();
    for (&suspect, others) in suspects.filter(|(_, others)| others.len() >= LEAST_OTHERS) {
        let [low, lower, upper, high] =
            [0, 1, 3, 4].map(|quarter| values[others[quarter * (others.len() - 1) / 4]]);
        let (range, nearest) = (high - low, values[suspect].clamp(low, high));
        let excess = values[suspect] - nearest;
        if excess.abs() > WILD * range && range < COMPACT * (upper - lower) {
            values[suspect] = nearest + (TAMED * range).copysign(excess);
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_top_of_a_long_tail_or_of_a_flat_plain_is_not_wild() {
        let with =
            |others: fn(i32) -> f64, last| tamed((0..=10).map(others).chain([last]).collect())[11];
        assert_eq!(with(f64::from, -1e30), -20.0);
        assert_eq!(with(f64::from, 1e5), 1e5);
        assert_eq!(with(|rank| 1e-9f64.powi(rank + 1), 1.0), 1.0);
        assert_eq!(with(|_| 0.0, 1.0), 1.0);
    }
}
