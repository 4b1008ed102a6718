//! Values that are wrong wherever they lie: what a solver writes when it has overflowed or given up.

use std::ops::Range;

/// With fewer others than this, nothing says what is usual.
const FEWEST_OTHERS: usize = 3;

/// The part of the `sorted` values that is left without some such markers, if there are any.
pub(super) fn find(sorted: &[f64]) -> Option<Range<usize>> {
    huge(sorted).or_else(|| nines(sorted))
}

/// Those such as 1e30, beside which all others are rounding error.
fn huge(sorted: &[f64]) -> Option<Range<usize>> {
    const HUGE: f64 = 1e12;
    const LEAST_RATIO: f64 = 1e11;

    let mut sizes: Vec<_> = sorted.iter().map(|value| value.abs()).collect();
    // It merges the two runs that are there, in linear time.
    sizes.sort_by(f64::total_cmp);
    let zeros = sizes.partition_point(|&size| size == 0.0);
    let is_cut = |&at: &usize| match (sizes[at], sizes[at - 1]) {
        (size, _) if size < HUGE => false,
        // Beside nothing but zeros any value is huge, so it must also be a power of ten.
        (size, 0.0) => format!("{size:e}").starts_with("1e"),
        // The tail of a peak climbs by as many decades from each value to the next.
        (size, below) => size / below >= LEAST_RATIO.max(below / sizes[(zeros + at) / 2]),
    };
    let least = sizes[(FEWEST_OTHERS..sizes.len()).find(is_cut)?];
    Some(
        sorted.partition_point(|&value| value <= -least)
            ..sorted.partition_point(|&value| value < least),
    )
}

/// Those such as -999 or 9999.9, well clear of the others.
fn nines(sorted: &[f64]) -> Option<Range<usize>> {
    /// In ranges of the others.
    const LEAST_DISTANCE: f64 = 5.0;

    let first = sorted.iter().position(|&value| !is_nines(value))?;
    let last = sorted.iter().rposition(|&value| !is_nines(value))?;
    let (low, high) = (sorted[first], sorted[last]);
    let reach = LEAST_DISTANCE * if high > low { high - low } else { low.abs() };
    let kept = sorted.partition_point(|&value| value < low - reach)
        ..sorted.partition_point(|&value| value <= high + reach);
    (last - first + 1 >= FEWEST_OTHERS && kept.len() < sorted.len()).then_some(kept)
}

fn is_nines(value: f64) -> bool {
    let text = format!("{:e}", value.abs());
    let digits = text.split('e').next().unwrap_or_default().replace('.', "");
    value.abs() >= 999.0 && digits.len() >= 3 && digits.bytes().all(|digit| digit == b'9')
}
