//! A flexible model can pass through every result and still stray far beyond them, in a thin band or an
//! empty corner. Predictions seldom land there, so the weights would not show it.

use crate::{Axis, Data, Posterior};

const PROBES: usize = 1024;

/// Whether a front has been sharpened to fit a kink, and leaves the results' range between them.
pub(super) fn is_large(posterior: &dyn Posterior, data: Data<'_>) -> bool {
    /// As a share of that range.
    const MARGIN: f64 = 0.3;

    let [least, most] = range(data.values);
    let plausible = least - MARGIN * (most - least)..=most + MARGIN * (most - least);
    let probes: Vec<_> = (0..PROBES).map(|index| between_results(data, index)).collect();
    least < most && posterior.means(&probes).iter().any(|mean| !plausible.contains(mean))
}

/// Whether it strays further from the results' range than its certainty and its past `error` support.
/// A steep trend rightly leaves the range, but then the model is sure of it and has been right.
pub(super) fn is_wild(posterior: &dyn Posterior, error: f64, data: Data<'_>) -> bool {
    /// Of the excess times the doubt, each in standard deviations of the results.
    const LIMIT: f64 = 0.1;
    /// No model is trusted to be surer than this share of its past error, which few results decide.
    const LEAST_DOUBT: f64 = 0.25;

    let ([least, most], values) = (range(data.values), data.values);
    let centre = values.iter().sum::<f64>() / values.len() as f64;
    let sd = root_mean(values.iter().map(|value| (value - centre).powi(2)));
    let probes: Vec<_> = (0..2 * PROBES).map(|index| around_results(data, index)).collect();
    let beyond = |mean: f64| (mean - mean.max(least).min(most)).powi(2);
    let excess = root_mean(posterior.means(&probes).into_iter().map(beyond)) / sd;
    let doubt = || root_mean(posterior.marginals(&probes).iter().map(|at| at.variance)) / sd;
    let is_tame = excess <= LIMIT || excess * doubt().max(LEAST_DOUBT * error / sd) <= LIMIT;
    least < most && !is_tame
}

/// Its mean variance, with noise, in the part of the space that the results are in.
pub(super) fn doubt(posterior: &dyn Posterior, data: Data<'_>) -> f64 {
    const FEW_PROBES: usize = 256;

    let probes: Vec<_> = (0..FEW_PROBES).map(|index| around_results(data, index)).collect();
    posterior.marginals(&probes).iter().map(|at| at.variance + at.noise).sum::<f64>()
        / FEW_PROBES as f64
}

fn range(values: &[f64]) -> [f64; 2] {
    [f64::min, f64::max].map(|of| values.iter().copied().fold(f64::NAN, of))
}

fn root_mean(squares: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = squares.len() as f64;
    (squares.sum::<f64>() / count).sqrt()
}

/// The results are in random order, so irrational steps pick them, and shares, evenly.
fn picks(data: Data<'_>, index: usize) -> ([&[f64]; 3], f64) {
    let step = |prime: f64| (index as f64 * prime.sqrt()).fract();
    let pick = |prime| &data.points[(step(prime) * data.points.len() as f64) as usize][..];
    ([2.0, 3.0, 7.0].map(pick), step(5.0))
}

fn between_results(data: Data<'_>, index: usize) -> Vec<f64> {
    let ([from, to, _], share) = picks(data, index);
    let along = |((from, to), axis): ((&f64, &f64), &Axis)| match axis {
        Axis::Ordered => from + share * (to - from),
        Axis::Unordered => *from,
    };
    from.iter().zip(to).zip(data.axes).map(along).collect()
}

/// A result, moved by a little more than the gap between results. That fills the holes among them, and keeps near
/// the feasible region, which is not known here.
fn around_results(data: Data<'_>, index: usize) -> Vec<f64> {
    let ([start, from, to], _) = picks(data, index);
    let ordered = data.axes.iter().filter(|&&axis| axis == Axis::Ordered).count();
    let reach = (2.5 * (data.points.len() as f64).powf(-1.0 / ordered as f64)).min(1.0);
    let moved = |(at, axis): (usize, &Axis)| match axis {
        // Reflected at the faces of the cube.
        Axis::Ordered => 1.0 - (1.0 - (start[at] + reach * (to[at] - from[at])).abs()).abs(),
        Axis::Unordered => start[at],
    };
    data.axes.iter().enumerate().map(moved).collect()
}
