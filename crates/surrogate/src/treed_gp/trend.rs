//! A leaf's linear trend `F β`, and the posterior of its coefficients.

use super::hierarchy::CoefficientPrior;
use super::variance::Deviations;
use crate::numeric::line::Line;
use crate::numeric::matrix::Matrix;
use crate::numeric::random::Random;
use crate::numeric::strips::Strips;

/// One column of `F`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Term {
    Constant,
    Slope { column: usize },
    Category { column: usize, label: f64 },
}

impl Term {
    /// Its value at the point that has these coordinates.
    pub(super) fn at(&self, coordinate: impl Fn(usize) -> f64) -> f64 {
        match *self {
            Self::Constant => 1.0,
            Self::Slope { column } => coordinate(column),
            Self::Category { column, label } => f64::from(coordinate(column) == label),
        }
    }
}

/// All that a leaf's likelihood needs of its correlation matrix `K`. Keeping this in place of the
/// factor of `K` makes every step but a change of kernel or results independent of the leaf's size.
#[derive(Debug, Default)]
pub(super) struct Summary {
    /// `[F Z]ᵀ K⁻¹ [F Z]`.
    pub(super) gram: Matrix,
    /// `ln |K|`.
    pub(super) ln_determinant: f64,
    pub(super) results: usize,
}

/// The posterior of `β` given `σ²`: normal, with mean `β̃` and covariance `σ² V`.
#[derive(Debug, Default)]
pub(super) struct Regression {
    /// The Cholesky factor `R` of `V⁻¹`, with reciprocals on its diagonal and `Rᵀ β̃` in a last row.
    /// A term that is left out has a column of zeros, which holds its coefficient at zero.
    factor: Matrix,
    /// What the trend leaves unexplained, and so what the results say of `σ²`.
    pub(super) residual: Deviations,
    /// The part of the leaf's log evidence that does not involve `σ²`.
    pub(super) ln_volume: f64,
}

/// A difference smaller than this share of its operands is rounding error.
const ROUNDING: f64 = 1e-13;

impl Regression {
    /// Marks the terms that a flat prior can estimate from results with this Gram matrix: those
    /// that vary in a way that the earlier ones do not.
    pub(super) fn screen(&mut self, gram: &Strips, results: usize, usable: &mut Vec<bool>) {
        const LEAST_SPREAD: f64 = 1e-4;

        self.factor.fill(gram.rows(), gram.columns(), |row, column| gram[(row, column)]);
        usable.clear();
        for term in 0..self.terms() {
            let varies = self.factor[(term, term)] > results as f64 * LEAST_SPREAD.powi(2);
            self.eliminate(term, varies);
            usable.push(varies);
        }
        // A plane through every result would be arbitrary, and would leave no residual.
        if usable.iter().filter(|&&usable| usable).count() >= results {
            usable[1..].fill(false);
        }
    }

    /// Combines a leaf's results with the prior of its coefficients, which is flat if `None`.
    pub(super) fn solve(
        &mut self,
        summary: &Summary,
        usable: &[bool],
        prior: Option<CoefficientPrior<'_>>,
    ) {
        /// Keeps the variance of a constant output from sinking to zero.
        const LEAST_VARIANCE: f64 = 1e-24;

        self.factor.copy_from(&summary.gram);
        let mut ln_determinants = summary.ln_determinant;
        if let Some(prior) = prior {
            prior.add_to(&mut self.factor);
            ln_determinants += prior.ln_determinant();
        }
        let last = self.terms();
        let total_squares = self.factor[(last, last)];

        let mut estimated = 0;
        for (term, &usable) in usable.iter().enumerate() {
            let pivot = self.factor[(term, term)];
            let keep = usable && pivot > ROUNDING * summary.gram[(term, term)];
            self.eliminate(term, keep);
            if keep {
                estimated += 1;
                ln_determinants += pivot.ln();
            }
        }

        let spent = if prior.is_some() { 0 } else { estimated };
        let least = ROUNDING * total_squares + LEAST_VARIANCE * summary.results as f64;
        self.residual = Deviations {
            freedom: summary.results.saturating_sub(spent) as f64,
            squares: self.factor[(last, last)].max(least),
        };
        self.ln_volume = -0.5 * ln_determinants;
    }

    /// Draws `β` given the variance `σ²`.
    pub(super) fn draw(&self, variance: f64, coefficients: &mut Vec<f64>, random: &mut Random) {
        self.substitute(coefficients, || variance.sqrt() * random.normal());
    }

    /// The posterior mean `β̃`.
    pub(super) fn mean(&self) -> Vec<f64> {
        let mut coefficients = Vec::new();
        self.substitute(&mut coefficients, || 0.0);
        coefficients
    }

    fn substitute(&self, coefficients: &mut Vec<f64>, mut deviation: impl FnMut() -> f64) {
        let terms = self.terms();
        coefficients.resize(terms, 0.0);
        for term in (0..terms).rev() {
            let column = self.factor.column(term);
            let known: f64 =
                (term + 1..terms).map(|later| column[later] * coefficients[later]).sum();
            let target = column[terms] + deviation();
            coefficients[term] = (target - known) * column[term];
        }
    }

    /// Takes a row `[f z]` for each point. Replaces `f` with `R⁻¹ f`, so that the product of two
    /// such is `fᵀ V f`, and takes `fᵀ β̃` from `z`.
    pub(super) fn project(&self, rows: &mut Strips) {
        for strip in rows.strips_mut() {
            for term in 0..self.terms() {
                let weights = &self.factor.column(term)[term..];
                let solved = Line(strip[term].0.map(|lane| lane * weights[0]));
                strip[term] = solved;
                for (line, weight) in strip[term..].iter_mut().zip(weights).skip(1) {
                    line.add_scaled(-weight, solved);
                }
            }
        }
    }

    fn terms(&self) -> usize {
        self.factor.columns() - 1
    }

    /// One step of a Cholesky factorisation, or the removal of the term.
    fn eliminate(&mut self, term: usize, keep: bool) {
        let order = self.factor.rows();
        let (column, later) = self.factor.split_at_column(term);
        let column = &mut column[term..];
        if !keep {
            return column.fill(0.0);
        }
        let reciprocal = column[0].sqrt().recip();
        column.iter_mut().for_each(|entry| *entry *= reciprocal);
        column[0] = reciprocal;
        for (offset, target) in (1..).zip(later.chunks_exact_mut(order)) {
            for (entry, source) in target[term + offset..].iter_mut().zip(&column[offset..]) {
                *entry -= source * column[offset];
            }
        }
    }
}
