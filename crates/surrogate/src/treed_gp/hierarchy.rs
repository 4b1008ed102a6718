//! The top of equation 4: the distribution from which every leaf draws its trend.

use std::cmp::Ordering;
use std::mem;

use nalgebra::{DMatrix, DVector, DVectorView};

use super::parameters::Parameters;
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
    pub(super) ln_precision: f64,
    /// The prior of each leaf's `τ²`.
    pub(super) spread: VariancePrior,
}

/// The buffers of [`Hierarchy::learn`].
#[derive(Debug, Default)]
pub(super) struct Scratch {
    vector: DVector<f64>,
    square: DMatrix<f64>,
    root: DMatrix<f64>,
}

impl Scratch {
    /// Sets `square` to a multiple of the identity, and `vector` to zero.
    fn reset(&mut self, terms: usize, diagonal: f64) {
        if self.square.nrows() != terms {
            let square = DMatrix::zeros(terms, terms);
            *self = Self { vector: DVector::zeros(terms), root: square.clone(), square };
        }
        self.vector.fill(0.0);
        self.square.fill(0.0);
        self.square.fill_diagonal(diagonal);
    }

    /// Replaces `square` with its Cholesky factor.
    fn factorise(&mut self) -> Option<()> {
        self.square = mem::take(&mut self.square).cholesky()?.unpack();
        Some(())
    }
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
        let gaps = leaf.coefficients.iter().zip(&self.centre).map(|(own, centre)| own - centre);
        let products =
            gaps.clone().flat_map(|first| gaps.clone().map(move |second| first * second));
        let squares: f64 =
            products.zip(&self.precision).map(|(product, weight)| product * weight).sum();
        let seen =
            Deviations { freedom: self.centre.len() as f64, squares: squares / leaf.variance };
        self.spread.draw(seen, random)
    }

    /// Draws everything here given the leaves. A draw that rounding makes impossible is skipped.
    pub(super) fn learn<'a>(
        &mut self,
        leaves: impl Iterator<Item = &'a Parameters> + Clone,
        scratch: &mut Scratch,
        random: &mut Random,
    ) {
        self.spread.learn(leaves.clone().map(|leaf| leaf.spread), random);
        let trends = leaves.map(|leaf| {
            let coefficients = DVectorView::from(leaf.coefficients.as_slice());
            (coefficients, 1.0 / (leaf.variance * leaf.spread))
        });
        self.draw_centre(trends.clone(), scratch, random);
        self.draw_precision(trends, scratch, random);
    }

    fn draw_centre<'a>(
        &mut self,
        trends: impl Iterator<Item = (DVectorView<'a, f64>, f64)>,
        scratch: &mut Scratch,
        random: &mut Random,
    ) -> Option<()> {
        scratch.reset(self.centre.len(), 1.0);
        for (coefficients, weight) in trends {
            scratch.square.zip_apply(&self.precision, |sum, entry| *sum += weight * entry);
            scratch.vector.gemv(weight, &self.precision, &coefficients, 1.0);
        }
        scratch.factorise()?;
        let Scratch { vector: centre, square: factor, .. } = scratch;
        factor.solve_lower_triangular_unchecked_mut(centre);
        centre.apply(|entry| *entry += random.normal());
        factor.tr_solve_lower_triangular_unchecked_mut(centre);
        self.centre.copy_from(centre);
        Some(())
    }

    fn draw_precision<'a>(
        &mut self,
        trends: impl Iterator<Item = (DVectorView<'a, f64>, f64)>,
        scratch: &mut Scratch,
        random: &mut Random,
    ) -> Option<()> {
        let terms = self.centre.len();
        let mut freedom = (terms + 1) as f64;
        scratch.reset(terms, freedom);
        for (coefficients, weight) in trends {
            coefficients.sub_to(&self.centre, &mut scratch.vector);
            scratch.square.ger(weight, &scratch.vector, &scratch.vector, 1.0);
            freedom += 1.0;
        }
        scratch.factorise()?;
        let Scratch { square: factor, root, .. } = scratch;

        // Bartlett's triangular root of a standard Wishart draw.
        for column in 0..terms {
            for row in 0..terms {
                root[(row, column)] = match row.cmp(&column) {
                    Ordering::Less => 0.0,
                    Ordering::Equal => random.gamma(0.5 * (freedom - row as f64), 0.5).sqrt(),
                    Ordering::Greater => random.normal(),
                };
            }
        }
        let pivots = (0..terms).map(|term| root[(term, term)] / factor[(term, term)]);
        self.ln_precision = 2.0 * pivots.map(f64::ln).sum::<f64>();
        factor.tr_solve_lower_triangular_unchecked_mut(root);
        self.precision.fill(0.0);
        for column in root.column_iter() {
            self.precision.ger(1.0, &column, &column, 1.0);
        }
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
