//! Multivariate adaptive regression splines (Friedman, 1991): `f(x) = β₀ + Σ βₘ hₘ(x)`.
//!
//! The [`forward`] pass adds the [`term`]s that lower the squared error most, and [`prune`] keeps
//! those that generalised cross-validation favours. Their corners are rounded if that fits better.

mod basis;
mod candidates;
mod forward;
mod prune;
mod term;

use std::sync::Arc;

use self::basis::Basis;
use self::term::Term;
use crate::draws::Function;
use crate::numeric::matrix::Matrix;
use crate::numeric::random::Random;
use crate::saved::{self, Factor, require};
use crate::training::Training;
use crate::tuned::Tuned;
use crate::{Axis, InvalidModel, PointTable};

/// The most inputs that a term may multiply.
const HIGHEST_DEGREE: usize = 3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mars {
    /// The most factors of a term.
    degree: usize,
    /// Whether a knot may be at any result. If not, knots keep clear of each other and of the ends,
    /// where they would follow noise.
    has_free_knots: bool,
}

struct Spline {
    terms: Vec<Term>,
    coefficients: Vec<f64>,
    /// By generalised cross-validation.
    error: f64,
}

impl Mars {
    /// Chooses the degree and the spacing of the knots, and gives their fit.
    pub(crate) fn tune(training: &Training) -> (Self, Arc<dyn Function>) {
        let weights = vec![1.0; training.len()];
        let trial = |degree, has_free_knots| {
            let mars = Self { degree, has_free_knots };
            (mars, mars.spline(training, &weights))
        };
        let mut best = trial(1, false);
        for degree in 2..=HIGHEST_DEGREE.min(training.axes.len()) {
            let next = trial(degree, false);
            if next.1.error >= best.1.error {
                break;
            }
            best = next;
        }
        // The criterion flatters free knots, so they must win by far. Without noise they do.
        let free = trial(best.0.degree, true);
        let (mars, spline) = if free.1.error < best.1.error / 2.0 { free } else { best };
        (mars, Arc::new(spline))
    }

    fn spline(self, training: &Training, weights: &[f64]) -> Spline {
        let empty = Basis::new(training, weights);
        let kept = prune::prune(self, &forward::grow(self, empty.clone()));
        let refit = |terms: Vec<Term>| {
            let mut basis = empty.clone();
            for term in terms {
                basis.add(term);
            }
            let error = self.error(basis.squared_error(), basis.terms.len(), training.len());
            Spline { coefficients: basis.coefficients(), terms: basis.terms, error }
        };
        let (cubic, linear) = (refit(term::rounded(&kept, &training.points)), refit(kept));
        if cubic.error < linear.error { cubic } else { linear }
    }

    /// Generalised cross-validation, which charges for each term and for the choice of each knot.
    fn error(self, squared_error: f64, terms: usize, results: usize) -> f64 {
        /// Of an output of range 1. Below it, rounding alone would tell two fits apart.
        const EXACT: f64 = 1e-24;

        let per_knot = if self.degree == 1 { 2.0 } else { 3.0 };
        let (terms, results) = (terms as f64, results as f64);
        let freedom = 1.0 - (terms + per_knot * (terms - 1.0) / 2.0) / results;
        (squared_error / results).max(EXACT) / freedom.max(0.0).powi(2)
    }
}

impl Tuned for Mars {
    fn fit(&self, training: &Training, weights: &[f64], _: &mut Random) -> Arc<dyn Function> {
        Arc::new(self.spline(training, weights))
    }
}

impl Function for Spline {
    fn at(&self, points: &Matrix) -> Vec<f64> {
        let mut sums = vec![0.0; points.rows()];
        for (term, &coefficient) in self.terms.iter().zip(&self.coefficients) {
            let values = term.times(vec![coefficient; points.rows()], points);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
        sums
    }

    fn save(&self, _: &mut PointTable) -> saved::Function {
        let factors = self.terms.iter().map(|term| term.0.clone());
        saved::Function::Spline(self.coefficients.iter().copied().zip(factors).collect())
    }
}

pub(crate) fn restore(
    terms: Vec<(f64, Vec<(usize, Factor)>)>,
    axes: &[Axis],
) -> Result<impl Function + use<>, InvalidModel> {
    let (coefficients, terms): (_, Vec<_>) =
        terms.into_iter().map(|(coefficient, factors)| (coefficient, Term(factors))).unzip();
    let are_known = terms.iter().flat_map(Term::axes).all(|axis| axis < axes.len());
    require(are_known, "a spline is in an input that does not exist")?;
    Ok(Spline { terms, coefficients, error: f64::NAN })
}
