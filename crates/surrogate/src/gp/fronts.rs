//! Guesses at where a front lies. A search finds one only from nearby.

use nalgebra::{DMatrix, DVector};

use super::basis::{Basis, Layout};
use super::every;
use crate::Data;
use crate::numeric::random::Random;

/// A guess looks at no more results than this.
const MOST_RESULTS: usize = 300;

/// A surface, as the weights of [`Basis::Quadric`], and the logarithm of its sharpness.
pub(super) fn guess(layout: &Layout, data: Data<'_>, random: &mut Random) -> (Vec<f64>, f64) {
    let stride = data.points.len().div_ceil(MOST_RESULTS);
    let (points, values) = (every(stride, data.points), every(stride, data.values));
    let quadric = layout.evaluate(Basis::Quadric, &points);
    let (weights, sharpness) = match random.index(4) {
        Some(0) => {
            (contour(&quadric, &values, values[random.index(values.len()).unwrap_or(0)]), 1.0)
        }
        Some(1) => (contour(&quadric, &values, cliff(&points, &values, random).1), 2.5),
        Some(2) => {
            (plane(&points, &values, cliff(&points, &values, random).0, quadric.ncols()), 2.0)
        }
        _ => (
            DVector::from_fn(quadric.ncols(), |row, _| {
                if row <= layout.inputs() { random.normal() } else { 0.0 }
            }),
            0.0,
        ),
    };
    let weights = weights.try_normalize(f64::MIN_POSITIVE).unwrap_or(weights) * 1.5;
    (weights.data.into(), sharpness)
}

/// The middle of one of the steepest steps between neighbours, and the output halfway up it.
fn cliff(points: &[Vec<f64>], values: &[f64], random: &mut Random) -> (Vec<f64>, f64) {
    let mut steepest = (0.0, 0, 0);
    for a in (0..points.len()).filter(|_| random.chance(0.5)) {
        for b in 0..a {
            let steepness =
                (values[a] - values[b]).powi(2) / (distance(&points[a], &points[b]) + 0.01);
            if steepness > steepest.0 {
                steepest = (steepness, a, b);
            }
        }
    }
    let (_, a, b) = steepest;
    (
        points[a].iter().zip(&points[b]).map(|(a, b)| a.midpoint(*b)).collect(),
        values[a].midpoint(values[b]),
    )
}

/// The surface that best parts the results above `level` from those below, by logistic regression.
fn contour(quadric: &DMatrix<f64>, values: &[f64], level: f64) -> DVector<f64> {
    const RIDGE: f64 = 0.01;

    let mut weights = DVector::zeros(quadric.ncols());
    for _ in 0..8 {
        let chances = (quadric * &weights).map(|odds: f64| 1.0 / (1.0 + (-odds).exp()));
        let misses =
            DVector::from_fn(values.len(), |row, _| f64::from(values[row] > level) - chances[row]);
        let doubts = chances.map(|chance| chance * (1.0 - chance));
        weights += ridge_solve(quadric, &doubts, quadric.tr_mul(&misses) - &weights * RIDGE, RIDGE);
    }
    weights
}

/// The plane through `centre` that is square to the slope of the results near it.
fn plane(points: &[Vec<f64>], values: &[f64], centre: Vec<f64>, width: usize) -> DVector<f64> {
    let mut distances: Vec<_> = points.iter().map(|point| distance(point, &centre)).collect();
    let unsorted = DVector::from_column_slice(&distances);
    distances.sort_by(f64::total_cmp);
    let reach = distances[(2 * centre.len() + 4).min(points.len() - 1)].max(1e-6);
    let nearness = unsorted.map(|distance| (-(distance / reach).powi(2)).exp());
    let offsets = DMatrix::from_fn(points.len(), centre.len() + 1, |row, column| {
        column.checked_sub(1).map_or(1.0, |input| (points[row][input] - centre[input]) / reach)
    });
    let weighted =
        DVector::from_fn(values.len(), |row, _| nearness[row] * (values[row] - values[0]));
    let mut slope = ridge_solve(&offsets, &nearness, offsets.tr_mul(&weighted), 1e-6);
    slope[0] =
        centre.iter().zip(slope.iter().skip(1)).map(|(at, slope)| slope * (1.0 - 2.0 * at)).sum();
    slope.resize_vertically(width, 0.0)
}

/// `(Xᵀ diag(weights) X + ridge I)⁻¹ target`.
fn ridge_solve(
    x: &DMatrix<f64>,
    weights: &DVector<f64>,
    target: DVector<f64>,
    ridge: f64,
) -> DVector<f64> {
    let weighted =
        DMatrix::from_fn(x.nrows(), x.ncols(), |row, column| weights[row] * x[(row, column)]);
    let gram = x.tr_mul(&weighted) + DMatrix::identity(x.ncols(), x.ncols()) * ridge;
    gram.cholesky().map_or_else(|| DVector::zeros(x.ncols()), |factor| factor.solve(&target))
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}
