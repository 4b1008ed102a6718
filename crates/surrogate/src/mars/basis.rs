//! Weighted least squares on terms that come one at a time, by Gram–Schmidt.

use nalgebra::{DMatrix, DVector};

use super::term::Term;
use crate::training::Training;

/// A column is new if this share of its squared length lies outside the span of the others.
pub(super) const LEAST_NOVELTY: f64 = 1e-11;

/// Every column has each row multiplied by the root of its result's weight.
#[derive(Clone)]
pub(super) struct Basis<'a> {
    pub(super) training: &'a Training,
    roots: Vec<f64>,
    pub(super) terms: Vec<Term>,
    /// `Q`: orthonormal, one for each term.
    pub(super) directions: Vec<DVector<f64>>,
    /// The columns of `R`, down to the diagonal.
    triangle: Vec<Vec<f64>>,
    /// `Qᵀ y`.
    pub(super) projections: Vec<f64>,
    pub(super) residuals: DVector<f64>,
}

impl<'a> Basis<'a> {
    pub(super) fn new(training: &'a Training, weights: &[f64]) -> Self {
        let roots: Vec<_> = weights.iter().map(|weight| weight.sqrt()).collect();
        Self {
            training,
            residuals: DVector::from_fn(roots.len(), |row, _| roots[row] * training.values[row]),
            roots,
            terms: Vec::new(),
            directions: Vec::new(),
            triangle: Vec::new(),
            projections: Vec::new(),
        }
    }

    pub(super) fn column(&self, term: &Term) -> Vec<f64> {
        term.times(self.roots.clone(), &self.training.points)
    }

    /// Leaves out a term that the others can stand for.
    pub(super) fn add(&mut self, term: Term) {
        let mut direction = DVector::from(self.column(&term));
        let (whole, mut shares) = (direction.norm_squared(), vec![0.0; self.terms.len()]);
        // Twice, since one pass leaves a nearly dependent column far from orthogonal.
        for _ in 0..2 {
            for (other, share) in self.directions.iter().zip(&mut shares) {
                let overlap = other.dot(&direction);
                direction.axpy(-overlap, other, 1.0);
                *share += overlap;
            }
        }
        if direction.norm_squared() > LEAST_NOVELTY * whole {
            shares.push(direction.normalize_mut());
            let projection = direction.dot(&self.residuals);
            self.residuals.axpy(-projection, &direction, 1.0);
            self.terms.push(term);
            self.directions.push(direction);
            self.triangle.push(shares);
            self.projections.push(projection);
        }
    }

    pub(super) fn squared_error(&self) -> f64 {
        self.residuals.norm_squared()
    }

    /// For each term, the row of `R⁻¹` that turns the projections into its coefficient.
    pub(super) fn duals(&self) -> Vec<DVector<f64>> {
        let count = self.terms.len();
        let entry = |row: usize, column: usize| *self.triangle[row].get(column).unwrap_or(&0.0);
        let mut inverse = DMatrix::identity(count, count);
        DMatrix::from_fn(count, count, entry).solve_lower_triangular_unchecked_mut(&mut inverse);
        inverse.column_iter().map(Into::into).collect()
    }

    pub(super) fn coefficients(&self) -> Vec<f64> {
        let projections = DVector::from_column_slice(&self.projections);
        self.duals().iter().map(|dual| dual.dot(&projections)).collect()
    }
}
