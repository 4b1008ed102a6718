//! Prediction within one leaf at fixed parameters: equations 5 to 7.
//!
//! Those equations fold the trend into the covariance, which a flat prior makes infinite. This is
//! the same distribution with the trend kept apart: the covariance of `x` and `y` is
//! `σ² (K(x, y) - k(x)ᵀ K⁻¹ k(y) + h(x)ᵀ V h(y))`, where `h(x) = f(x) - Fᵀ K⁻¹ k(x)`.

use std::mem;

use super::design::{Design, Factorisation};
use super::model::Model;
use super::trace::Piece;
use super::trend::{Regression, Summary};
use crate::numeric::line::LANES;
use crate::numeric::matrix::Matrix;
use crate::numeric::product::add_product;
use crate::numeric::strips::{Part, Strips};

/// Those of a set of points that lie in one leaf, and what the leaf says of them. Each matrix has
/// a row for each such point, and variances are in units of `σ²`.
#[derive(Debug, Default)]
pub(super) struct Predicted {
    /// Their rows in the set.
    pub(super) rows: Vec<usize>,
    pub(super) means: Vec<f64>,
    pub(super) variances: Vec<f64>,
    points: Strips,
    /// `L⁻¹ k(x)`: what the leaf's results explain.
    explained: Strips,
    /// `R⁻¹ h(x)`, then a zero: what doubt about the trend adds back.
    trend: Strips,
}

impl Predicted {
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

    /// About how much memory it holds once it is conditioned on `piece`.
    pub(super) fn bytes(model: &Model, piece: &Piece) -> usize {
        let mut rows = Vec::new();
        piece.cell.select(&model.training.points, &mut rows);
        let factor = if piece.kernel.is_linear() { 0 } else { rows.len() };
        size_of::<f64>() * rows.len() * (factor + 3 * (model.training.axes.len() + LANES))
    }

    /// The variance of the noise, in units of `σ²`.
    pub(super) fn noise(&self) -> f64 {
        self.factorisation.noise
    }

    /// Works out the means and variances of the points that `prediction` has selected.
    pub(super) fn predict(&self, model: &Model, prediction: &mut Predicted) {
        let Predicted { rows, means, variances, points, explained, trend } = prediction;
        let Factorisation { is_linear, correlation, cholesky, whitened, .. } = &self.factorisation;
        let terms = model.terms.len();
        // Treating a result of zero like the terms leaves minus the mean in its place.
        trend.fill(rows.len(), terms + 1, |row, term| {
            model.terms.get(term).map_or(0.0, |term| term.at(|column| points[(row, column)]))
        });
        variances.clear();
        if *is_linear {
            variances.resize(rows.len(), 0.0);
        } else {
            correlation.between(points, &self.design.points, Part::Whole, explained);
            cholesky.whiten(explained);
            add_product(trend, Part::Whole, -1.0, explained, whitened);
            variances.extend(explained.squared_lengths().map(|share| (1.0 - share).max(0.0)));
        }
        self.regression.project(trend);
        means.clear();
        means.extend((0..rows.len()).map(|row| -mem::take(&mut trend[(row, terms)])));
        variances.iter_mut().zip(trend.squared_lengths()).for_each(|(sum, doubt)| *sum += doubt);
    }

    /// As [`Self::predict`] without the variances, in time linear in the leaf's results.
    pub(super) fn predict_means(&self, model: &Model, prediction: &mut Predicted) {
        let Predicted { rows, means, points, explained, trend: sums, .. } = prediction;
        let Factorisation { is_linear, correlation, cholesky, whitened, .. } = &self.factorisation;
        let coefficients = self.regression.mean();
        let trend = |term_value: &dyn Fn(usize) -> f64| -> f64 {
            coefficients.iter().enumerate().map(|(term, beta)| beta * term_value(term)).sum()
        };
        sums.fill(rows.len(), 1, |row, _| {
            trend(&|term| model.terms[term].at(|column| points[(row, column)]))
        });
        if !is_linear {
            let residual =
                |row| whitened[(coefficients.len(), row)] - trend(&|term| whitened[(term, row)]);
            let mut weights: Vec<_> = (0..self.rows.len()).map(residual).collect();
            cholesky.solve_transposed(&mut weights);
            let mut row_of_weights = Strips::default();
            row_of_weights.fill(1, weights.len(), |_, column| weights[column]);
            correlation.between(points, &self.design.points, Part::Whole, explained);
            add_product(sums, Part::Whole, 1.0, explained, &row_of_weights);
        }
        means.clear();
        means.extend((0..rows.len()).map(|row| sums[(row, 0)]));
    }

    /// The covariance of each point of `left` with each of `right`, in units of `σ²`.
    pub(super) fn covariance(
        &self,
        left: &Predicted,
        right: &Predicted,
        part: Part,
        out: &mut Strips,
    ) {
        if self.factorisation.is_linear {
            out.clear(left.rows.len(), right.rows.len());
        } else {
            self.factorisation.correlation.between(&left.points, &right.points, part, out);
            add_product(out, part, -1.0, &left.explained, &right.explained);
        }
        add_product(out, part, 1.0, &left.trend, &right.trend);
    }
}
