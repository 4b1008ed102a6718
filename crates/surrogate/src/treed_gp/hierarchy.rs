//! The top of equation 4: the distribution from which every leaf draws its trend.

use nalgebra::{DMatrix, DVector};

use super::leaf::Parameters;
use super::variance::{Deviations, VariancePrior};
use crate::numeric::matrix::Matrix;
use crate::numeric::random::Random;

/// `β ~ N(β₀, σ² τ² W)`, under the priors `β₀ ~ N(0, I)` and `W⁻¹ ~ Wishart(I / ρ, ρ)`, where `ρ`
/// is one more than the number of terms.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Hierarchy {
    /// `β₀`.
    pub(super) centre: DVector<f64>,
    /// `W⁻¹`.
    pub(super) precision: DMatrix<f64>,
    /// `ln |W⁻¹|`.
    ln_precision: f64,
    /// The prior of each leaf's `τ²`.
    pub(super) spread: VariancePrior,
}

impl Hierarchy {
    pub(super) fn new(terms: usize) -> Self {
        Self {
            centre: DVector::zeros(terms),
            precision: DMatrix::identity(terms, terms),
            ln_precision: 0.0,
            spread: VariancePrior::OF_TREND,
        }
    }

    /// The prior of the coefficients of a leaf whose `τ²` is `spread`.
    pub(super) fn prior(&self, spread: f64) -> CoefficientPrior<'_> {
        CoefficientPrior { hierarchy: self, spread }
    }

    /// Draws a leaf's `τ²` given its `β` and `σ²`.
    pub(super) fn draw_spread(&self, leaf: &Parameters, random: &mut Random) -> f64 {
        let gap = DVector::from_column_slice(&leaf.coefficients) - &self.centre;
        let seen = Deviations {
            freedom: gap.len() as f64,
            squares: gap.dot(&(&self.precision * &gap)) / leaf.variance,
        };
        self.spread.draw(seen, random)
    }

    /// Draws everything here given the leaves. A draw that rounding makes impossible is skipped.
    pub(super) fn learn<'a>(
        &mut self,
        leaves: impl Iterator<Item = &'a Parameters> + Clone,
        random: &mut Random,
    ) {
        self.spread.learn(leaves.clone().map(|leaf| leaf.spread), random);
        let weighted = leaves.map(|leaf| {
            let coefficients = DVector::from_column_slice(&leaf.coefficients);
            (coefficients, 1.0 / (leaf.variance * leaf.spread))
        });
        let trends: Vec<_> = weighted.collect();
        self.draw_centre(&trends, random);
        self.draw_precision(&trends, random);
    }

    fn draw_centre(&mut self, trends: &[(DVector<f64>, f64)], random: &mut Random) -> Option<()> {
        let terms = self.centre.len();
        let mut precision = DMatrix::identity(terms, terms);
        let mut pull = DVector::zeros(terms);
        for (coefficients, weight) in trends {
            precision += &self.precision * *weight;
            pull.gemv(*weight, &self.precision, coefficients, 1.0);
        }
        let root = precision.cholesky()?.unpack();
        let noise = DVector::from_fn(terms, |_, _| random.normal());
        self.centre =
            root.tr_solve_lower_triangular(&(root.solve_lower_triangular(&pull)? + noise))?;
        Some(())
    }

    fn draw_precision(
        &mut self,
        trends: &[(DVector<f64>, f64)],
        random: &mut Random,
    ) -> Option<()> {
        let terms = self.centre.len();
        let prior_freedom = (terms + 1) as f64;
        let mut scatter = DMatrix::identity(terms, terms) * prior_freedom;
        for (coefficients, weight) in trends {
            let gap = coefficients - &self.centre;
            scatter.ger(*weight, &gap, &gap, 1.0);
        }
        // Bartlett's triangular root of a standard Wishart draw.
        let freedom = prior_freedom + trends.len() as f64;
        let standard = DMatrix::from_fn(terms, terms, |row, column| match row.cmp(&column) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => random.gamma(0.5 * (freedom - row as f64), 0.5).sqrt(),
            std::cmp::Ordering::Greater => random.normal(),
        });
        let root = scatter.cholesky()?.unpack().tr_solve_lower_triangular(&standard)?;
        let precision = &root * root.transpose();
        self.ln_precision = precision.clone().cholesky()?.ln_determinant();
        self.precision = precision;
        Some(())
    }
}

/// The normal prior of one leaf's coefficients, in units of `σ²`.
#[derive(Clone, Copy, Debug)]
pub(super) struct CoefficientPrior<'a> {
    hierarchy: &'a Hierarchy,
    spread: f64,
}

impl CoefficientPrior<'_> {
    /// Adds the prior, as if it were more results, to the lower triangle of `[F Z]ᵀ K⁻¹ [F Z]`.
    pub(super) fn add_to(&self, gram: &mut Matrix) {
        let Hierarchy { centre, precision, .. } = self.hierarchy;
        let terms = centre.len();
        for term in 0..terms {
            for row in term..terms {
                gram[(row, term)] += precision[(row, term)] / self.spread;
            }
            let pull = precision.column(term).dot(centre) / self.spread;
            gram[(terms, term)] += pull;
            gram[(terms, terms)] += pull * centre[term];
        }
    }

    /// `ln |τ² W|`.
    pub(super) fn ln_determinant(&self) -> f64 {
        self.hierarchy.centre.len() as f64 * self.spread.ln() - self.hierarchy.ln_precision
    }
}
