//! All results, pooled through the process's values at some of their points (FITC; Snelson and
//! Ghahramani, 2006).
//!
//! With `L Lᵀ` the covariance at those inducing points, a result is `φᵀw` plus an independent error, where
//! `φ = L⁻¹ k` and `w` is standard normal. The error's variance `λ` is the noise and what `φ` leaves of the
//! prior variance. So `w` has the posterior precision `I + Σ φ φᵀ / λ`, at a cost linear in the results.

use super::expert::Factors;
use super::{BATCH, Process, RESULTS_OF_AN_EXPERT};
use crate::gp::blocks;
use crate::gp::factor::{Embedded, JITTER};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::product::add_product;
use crate::numeric::strips::{Part, Strips};

pub(super) const MOST_POINTS: usize = 1000;
/// With fewer results, a local expert has so large a share of them that pooling gains little.
const FEWEST_RESULTS: usize = 4000;

/// The rows of the inducing points. There are none unless they leave much less unexplained than a local
/// expert does, which takes noise: without it, the nearest results say the most.
pub(super) fn choose(process: &Process) -> Vec<usize> {
    const PROBES: usize = 3;
    const LEAST_GAIN: f64 = 4.0;

    let count = process.points.len();
    if count < FEWEST_RESULTS {
        return Vec::new();
    }
    let rows: Vec<_> = (0..MOST_POINTS).map(|at| at * count / MOST_POINTS).collect();
    let places = blocks::places(&process.structure, &process.parameters, &process.points);
    let (mut probed, mut by_experts) = (Vec::new(), 0.0);
    for centre in (0..PROBES).map(|probe| probe * count / PROBES) {
        let nearest = blocks::with_halo(&places, &[centre], RESULTS_OF_AN_EXPERT);
        let block = &nearest[..RESULTS_OF_AN_EXPERT / 2];
        by_experts += unexplained(process, &process.results(&nearest).0, block);
        probed.extend(block);
    }
    let is_better =
        LEAST_GAIN * unexplained(process, &points(process, &rows), &probed) < by_experts;
    if is_better { rows } else { Vec::new() }
}

/// The sum of the variances at the points of `rows`, given results at the `known` ones.
fn unexplained(process: &Process, known: &Embedded, rows: &[usize]) -> f64 {
    let factors = Factors { points: known.cholesky(&process.structure), precision: None };
    let probes = process.embed(&process.points, rows);
    let explained = factors.explain(&mut process.cross(&probes, known), None);
    explained.iter().enumerate().map(|(row, own)| (probes.variance(row) - own).max(0.0)).sum()
}

/// The points of these rows, where it is the process itself that counts, without noise.
pub(super) fn points(process: &Process, rows: &[usize]) -> Embedded {
    let mut points = process.embed(&process.points, rows);
    points.noise.fill(0.0);
    points
}

/// The weights of the mean, and the factor of the precision. `cholesky` is `L`.
pub(super) fn pool(
    process: &Process,
    inducing: &Embedded,
    cholesky: &Cholesky,
) -> (Vec<f64>, Option<Cholesky>) {
    let count = inducing.len();
    let (mut precision, mut shift) = (Strips::default(), Strips::default());
    precision.fill(count, count, |a, b| f64::from(a == b));
    shift.clear(count, 1);
    let (mut features, mut targets) = (Strips::default(), Strips::default());
    for rows in Vec::from_iter(0..process.points.len()).chunks(BATCH) {
        let (results, values) = process.results(rows);
        let mut cross = process.cross(&results, inducing);
        cholesky.whiten(&mut cross);
        let scale = |(row, explained): (usize, f64)| {
            let prior = results.variance(row);
            (results.whole_noise(row) + (prior - explained).max(JITTER * prior)).sqrt().recip()
        };
        let scales: Vec<_> = cross.squared_lengths().enumerate().map(scale).collect();
        features.fill(count, rows.len(), |point, row| cross[(row, point)] * scales[row]);
        targets.fill(1, rows.len(), |_, row| values[row] * scales[row]);
        add_product(&mut precision, Part::Lower, 1.0, &features, &features);
        add_product(&mut shift, Part::Whole, 1.0, &features, &targets);
    }
    let mut factor = Cholesky::default();
    if !factor.factorise(|matrix| matrix.copy_from(&precision)) {
        return (vec![f64::NAN; count], None);
    }
    let (mut weights, _) = factor.solve(&Vec::from_iter((0..count).map(|point| shift[(point, 0)])));
    cholesky.solve_transposed(&mut weights);
    (weights, Some(factor))
}
