//! Matrices of Gaussian correlations, vectorised for the processor that runs them.

use pulp::{Arch, Simd, WithSimd};

use super::matrix::{LANES, Matrix};
use crate::Axis;

/// The squared distance between two categories: that of two random numbers of `[0, 1]`, on average.
const CATEGORY_DISTANCE: f64 = 1.0 / 6.0;

/// Longer distances are cut to this. Their correlations are lost in rounding either way, and a
/// floor keeps slow subnormal numbers out of the factorisation.
const HORIZON: f64 = 36.0;

/// One axis's share of the distance between two points.
#[derive(Clone, Copy, Debug)]
struct Term {
    column: usize,
    axis: Axis,
    weight: f64,
}

/// The function `exp(-Σ weightᵢ (xᵢ - yᵢ)²)`: equation 3 of Gramacy and Lee (2009).
#[derive(Debug, Default)]
pub(crate) struct Correlation {
    terms: Vec<Term>,
}

impl Correlation {
    /// Gives each axis a weight. Those of weight zero cost nothing.
    pub(crate) fn set_weights(&mut self, axes: &[Axis], weight: impl Fn(usize) -> f64) {
        let terms = axes.iter().enumerate().map(|(column, &axis)| Term {
            column,
            axis,
            weight: weight(column),
        });
        self.terms.clear();
        self.terms.extend(terms.filter(|term| term.weight > 0.0));
    }

    /// Correlates each row of `left` with each row of `right`.
    pub(crate) fn between(&self, left: &Matrix, right: &Matrix, out: &mut Matrix) {
        Arch::new().dispatch(self.job(left, right, false, out));
    }

    /// Correlates the rows of `points` with each other, in the lower triangle of `out`.
    pub(crate) fn among(&self, points: &Matrix, out: &mut Matrix) {
        Arch::new().dispatch(self.job(points, points, true, out));
    }

    fn job<'a>(
        &'a self,
        left: &'a Matrix,
        right: &'a Matrix,
        lower_only: bool,
        out: &'a mut Matrix,
    ) -> Job<'a> {
        out.reshape(left.rows(), right.rows());
        Job { terms: &self.terms, left, right, lower_only, out }
    }
}

struct Job<'a> {
    terms: &'a [Term],
    left: &'a Matrix,
    right: &'a Matrix,
    lower_only: bool,
    out: &'a mut Matrix,
}

impl WithSimd for Job<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let stride = self.out.stride();
        let end = self.left.rows().next_multiple_of(LANES);
        for (index, column) in self.out.padded_mut().chunks_exact_mut(stride).enumerate() {
            let start = if self.lower_only { index - index % LANES } else { 0 };
            let (distances, _) = S::as_mut_simd_f64s(&mut column[start..end]);
            distances.fill(simd.splat_f64s(0.0));
            for term in self.terms {
                let coordinates = &self.left.padded()[term.column * stride..][start..end];
                let (coordinates, _) = S::as_simd_f64s(coordinates);
                let origin = self.right[(index, term.column)];
                add_distances(simd, term, origin, coordinates, distances);
            }
            for distance in distances {
                *distance = decay(simd, *distance);
            }
        }
    }
}

#[inline(always)]
fn add_distances<S: Simd>(
    simd: S,
    term: &Term,
    origin: f64,
    coordinates: &[S::f64s],
    distances: &mut [S::f64s],
) {
    let origin = simd.splat_f64s(origin);
    let pairs = distances.iter_mut().zip(coordinates);
    match term.axis {
        Axis::Ordered => {
            let weight = simd.splat_f64s(term.weight);
            for (distance, &coordinate) in pairs {
                let gap = simd.sub_f64s(coordinate, origin);
                *distance = simd.mul_add_e_f64s(simd.mul_f64s(gap, gap), weight, *distance);
            }
        }
        Axis::Unordered => {
            let apart = simd.splat_f64s(term.weight * CATEGORY_DISTANCE);
            for (distance, &label) in pairs {
                let same = simd.equal_f64s(label, origin);
                *distance = simd.select_f64s(same, *distance, simd.add_f64s(*distance, apart));
            }
        }
    }
}

/// `exp(-distance)`, to an absolute error of a few roundings.
///
/// A short series gives `e = exp(x) - 1` at a 64th of the argument, and `e (e + 2)` doubles the
/// argument. That takes only arithmetic, which every instruction set has.
#[inline(always)]
fn decay<S: Simd>(simd: S, distance: S::f64s) -> S::f64s {
    const DOUBLINGS: u32 = 6;
    const FACTORIALS: [f64; 9] = [362880., 40320., 5040., 720., 120., 24., 6., 2., 1.];

    let distance = simd.min_f64s(distance, simd.splat_f64s(HORIZON));
    let x = simd.mul_f64s(distance, simd.splat_f64s(-1.0 / f64::from(1 << DOUBLINGS)));
    let mut series = simd.splat_f64s(1.0 / FACTORIALS[0]);
    for factorial in &FACTORIALS[1..] {
        series = simd.mul_add_e_f64s(series, x, simd.splat_f64s(1.0 / factorial));
    }
    let mut excess = simd.mul_f64s(series, x);
    for _ in 0..DOUBLINGS {
        excess = simd.mul_add_e_f64s(excess, excess, simd.add_f64s(excess, excess));
    }
    simd.add_f64s(excess, simd.splat_f64s(1.0))
}
