//! Prediction within one leaf at fixed parameters: equations 5 to 7.
//!
//! Those equations fold the trend into the covariance, which a flat prior makes infinite. This is
//! the same distribution with the trend kept apart: the covariance of `x` and `y` is
//! `σ² (K(x, y) - k(x)ᵀ K⁻¹ k(y) + h(x)ᵀ V h(y))`, where `h(x) = f(x) - Fᵀ K⁻¹ k(x)`.

use super::design::{Design, Factorisation};
use super::model::Model;
use super::trace::Piece;
use super::trend::{Regression, Summary};
use crate::numeric::dense::{add_product, multiply};
use crate::numeric::matrix::Matrix;

/// Those of a set of points that lie in one leaf, and what the leaf says of them. Each matrix has
/// a row for each such point, and variances are in units of `σ²`.
#[derive(Debug, Default)]
pub(super) struct Forecast {
    /// Their rows in the set.
    pub(super) rows: Vec<usize>,
    pub(super) means: Vec<f64>,
    pub(super) variances: Vec<f64>,
    points: Matrix,
    /// `L⁻¹ k(x)`: what the leaf's results explain.
    explained: Matrix,
    /// `R⁻¹ h(x)`: what doubt about the trend adds back.
    trend: Matrix,
}

impl Forecast {
    /// Picks the points in the cell of `piece`. Returns false if there are none.
    pub(super) fn select(&mut self, piece: &Piece, points: &Matrix) -> bool {
        piece.cell.select(points, &mut self.rows);
        self.points.fill(self.rows.len(), points.columns(), |row, column| {
            points[(self.rows[row], column)]
        });
        !self.rows.is_empty()
    }
}

/// A leaf conditioned on its results. Its buffers serve one piece after another.
#[derive(Debug, Default)]
pub(super) struct Kriging {
    rows: Vec<usize>,
    design: Design,
    factorisation: Factorisation,
    summary: Summary,
    regression: Regression,
    /// `k(x)ᵀ K⁻¹ [F Z]` for each point.
    smoothed: Matrix,
}

impl Kriging {
    pub(super) fn condition(&mut self, model: &Model, piece: &Piece) {
        piece.cell.select(&model.training.points, &mut self.rows);
        if self.rows != self.design.rows {
            self.design.gather(model, &self.rows, &mut self.regression);
        }
        self.factorisation.summarise(model, &self.design, &piece.kernel, &mut self.summary);
        let prior = piece.hierarchy.as_ref().map(|(hierarchy, spread)| hierarchy.prior(*spread));
        self.regression.solve(&self.summary, &self.design.usable, prior);
    }

    /// The variance of the noise, in units of `σ²`.
    pub(super) fn noise(&self) -> f64 {
        self.factorisation.noise
    }

    /// Works out the means and variances of the points that `forecast` has selected.
    pub(super) fn predict(&mut self, model: &Model, forecast: &mut Forecast) {
        let Forecast { rows, means, variances, points, explained, trend } = forecast;
        let terms = model.terms.len();
        trend.fill(rows.len(), terms, |row, term| model.terms[term].at(points, row));
        means.clear();
        variances.clear();

        let factorisation = &self.factorisation;
        if factorisation.is_linear {
            means.resize(rows.len(), 0.0);
            variances.resize(rows.len(), 0.0);
        } else {
            factorisation.correlation.between(points, &self.design.points, explained);
            factorisation.cholesky.whiten(explained);
            multiply(&mut self.smoothed, explained, &factorisation.whitened);
            for term in 0..terms {
                let smoothed = self.smoothed.column(term);
                trend.column_mut(term).iter_mut().zip(smoothed).for_each(|(h, part)| *h -= part);
            }
            means.extend(self.smoothed.column(terms));
            variances.resize(rows.len(), 1.0);
            add_squares(variances, -1.0, explained);
            variances.iter_mut().for_each(|variance| *variance = variance.max(0.0));
        }
        self.regression.project(trend, means);
        add_squares(variances, 1.0, trend);
    }

    /// The covariance of each point of `left` with each of `right`, in units of `σ²`.
    pub(super) fn covariance(&self, left: &Forecast, right: &Forecast, out: &mut Matrix) {
        if self.factorisation.is_linear {
            multiply(out, &left.trend, &right.trend);
        } else {
            self.factorisation.correlation.between(&left.points, &right.points, out);
            add_product(out, -1.0, &left.explained, &right.explained);
            add_product(out, 1.0, &left.trend, &right.trend);
        }
    }
}

/// Adds `factor` times the squared length of each row to its sum.
pub(super) fn add_squares(sums: &mut [f64], factor: f64, rows: &Matrix) {
    for column in 0..rows.columns() {
        for (sum, entry) in sums.iter_mut().zip(rows.column(column)) {
            *sum += factor * entry * entry;
        }
    }
}
