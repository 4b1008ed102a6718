//! The results in one leaf, and their correlation under a kernel.

use super::kernel::Kernel;
use super::model::Model;
use super::settings::TrendPrior;
use super::trend::{Regression, Summary};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::correlation::Correlation;
use crate::numeric::product::multiply;
use crate::numeric::strips::{Part, Strips};

/// The results in one leaf, gathered for the linear algebra.
#[derive(Debug, Default)]
pub(super) struct Design {
    /// Their rows among all results.
    pub(super) rows: Vec<usize>,
    /// `X`, with a row for each result.
    pub(super) points: Strips,
    /// `[F Z]ᵀ`, with a column for each result.
    regressors: Strips,
    /// `[F Z]ᵀ [F Z]`, which is all that the linear model needs.
    gram: Strips,
    /// Whether each term of the trend takes part.
    pub(super) usable: Vec<bool>,
}

impl Design {
    pub(super) fn gather(&mut self, model: &Model, rows: &[usize], scratch: &mut Regression) {
        let Model { training, terms, .. } = model;
        rows.clone_into(&mut self.rows);
        self.points.fill(rows.len(), training.axes.len(), |row, column| {
            training.points[(rows[row], column)]
        });
        self.regressors.fill(terms.len() + 1, rows.len(), |term, row| match terms.get(term) {
            Some(term) => term.at(|column| self.points[(row, column)]),
            None => training.values[rows[row]],
        });
        multiply(&mut self.gram, &self.regressors, &self.regressors);
        match model.trend_prior {
            TrendPrior::Flat => scratch.screen(&self.gram, rows.len(), &mut self.usable),
            TrendPrior::Hierarchical => self.usable.resize(terms.len(), true),
        }
    }
}

/// The correlation matrix `K = L Lᵀ` of the design that was summarised last.
#[derive(Debug, Default)]
pub(super) struct Factorisation {
    /// Whether the linear model served, in which case only `noise` is current.
    pub(super) is_linear: bool,
    pub(super) correlation: Correlation,
    pub(super) cholesky: Cholesky,
    /// `(L⁻¹ [F Z])ᵀ`.
    pub(super) whitened: Strips,
    /// `[F Z]ᵀ K⁻¹ [F Z]`.
    gram: Strips,
    /// The variance of the noise, in units of `σ²`.
    pub(super) noise: f64,
}

impl Factorisation {
    pub(super) fn summarise(
        &mut self,
        model: &Model,
        design: &Design,
        kernel: &Kernel,
        summary: &mut Summary,
    ) {
        let order = design.gram.rows();
        summary.results = design.rows.len();
        self.is_linear = kernel.is_linear() || !self.factorise(model, design, kernel);
        if self.is_linear {
            self.noise = 1.0 + kernel.nugget;
            let precision = 1.0 / self.noise;
            summary.gram.fill(order, order, |row, column| design.gram[(row, column)] * precision);
            summary.ln_determinant = summary.results as f64 * self.noise.ln();
        } else {
            self.whitened.copy_from(&design.regressors);
            self.cholesky.whiten(&mut self.whitened);
            multiply(&mut self.gram, &self.whitened, &self.whitened);
            summary.gram.fill(order, order, |row, column| self.gram[(row, column)]);
            summary.ln_determinant = self.cholesky.ln_determinant();
        }
    }

    /// Factorises `K`, with a larger nugget if rounding demands one. Returns false if none helps.
    fn factorise(&mut self, model: &Model, design: &Design, kernel: &Kernel) -> bool {
        const JITTERS: [f64; 5] = [0.0, 1e-8, 1e-6, 1e-4, 1e-2];

        self.correlation.set_weights(&model.training.axes, |column| kernel.weight(column));
        JITTERS.into_iter().any(|jitter| {
            self.noise = kernel.nugget + jitter;
            self.cholesky.factorise(|matrix| {
                self.correlation.between(&design.points, &design.points, Part::Lower, matrix);
                for row in 0..matrix.rows() {
                    matrix[(row, row)] += self.noise;
                }
            })
        })
    }
}
