//! Where the values break off: steps that are far longer than the range of all values within them.

use std::ops::Range;

/// With fewer distinct values than this, their spread means little.
const FEWEST_DISTINCT: usize = 7;
/// Values that differ by less than this share of their size have not shown how much they may vary.
const RESOLUTION: f64 = 1e-6;
/// A gap is also at least this many times the range over that of the densest quarter. So values with
/// a long tail of their own, as those that span decades have, need a wider one.
const TAIL_FACTOR: f64 = 3.0;

/// Each gap, as the part of the `sorted` values on its near side, from the innermost out. A gap is at
/// least `least_gap` ranges wide.
pub(super) fn find(sorted: &[f64], least_gap: f64) -> Vec<Range<usize>> {
    let mut distinct = sorted.to_vec();
    distinct.dedup();
    if distinct.len() < FEWEST_DISTINCT {
        return Vec::new();
    }
    let densest = |count: usize| {
        let width = |first: usize| distinct[first + count - 1] - distinct[first];
        let firsts = 0..=distinct.len() - count;
        let first = firsts.min_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0);
        (first, first + count - 1)
    };
    let quarter = densest((distinct.len() / 4).max(2) + 1);
    let quarter = distinct[quarter.1] - distinct[quarter.0];

    // From the densest half, take in whichever value is nearest, until all are in.
    let (mut first, mut last) = densest(distinct.len() / 2 + 1);
    let mut gaps = Vec::new();
    while last - first + 1 < distinct.len() {
        let (low, high) = (distinct[first], distinct[last]);
        let below = first.checked_sub(1).map_or(f64::INFINITY, |next| low - distinct[next]);
        let above = distinct.get(last + 1).map_or(f64::INFINITY, |next| next - high);
        let range = (high - low).max(RESOLUTION * high.abs());
        let is_gap = below.min(above) / range > least_gap.max(TAIL_FACTOR * (high - low) / quarter);
        if first > 0 && below <= above {
            first -= 1;
            gaps.extend(is_gap.then(|| sorted.partition_point(|&value| value < low)..sorted.len()));
        } else {
            last += 1;
            gaps.extend(is_gap.then(|| 0..sorted.partition_point(|&value| value <= high)));
        }
    }
    gaps
}
