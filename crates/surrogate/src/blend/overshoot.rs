//! A front that is sharpened to fit a kink can pass through every result, and overshoot far in the thin
//! band between them. Predictions seldom land in that band, so the weights would not show it.

use crate::{Axis, Data, Posterior};

const PROBES: usize = 1024;
/// Between results, a mean may leave their range by this share of it.
const MARGIN: f64 = 0.3;

pub(super) fn is_large(posterior: &dyn Posterior, data: Data<'_>) -> bool {
    let [least, most] =
        [f64::min, f64::max].map(|of| data.values.iter().copied().fold(f64::NAN, of));
    let plausible = least - MARGIN * (most - least)..=most + MARGIN * (most - least);
    let probes: Vec<_> = (0..PROBES).map(|index| between_results(data, index)).collect();
    least < most && posterior.means(&probes).iter().any(|mean| !plausible.contains(mean))
}

/// The results are in random order, so irrational steps give pairs and shares that are evenly spread.
fn between_results(data: Data<'_>, index: usize) -> Vec<f64> {
    let [first, second, share] =
        [2.0, 3.0, 5.0_f64].map(|prime| (index as f64 * prime.sqrt()).fract());
    let [from, to] =
        [first, second].map(|at| &data.points[(at * data.points.len() as f64) as usize]);
    let along = |((from, to), axis): ((&f64, &f64), &Axis)| match axis {
        Axis::Ordered => from + share * (to - from),
        Axis::Unordered => *from,
    };
    from.iter().zip(to).zip(data.axes).map(along).collect()
}
