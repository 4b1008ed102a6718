//! Matrices of Gaussian correlations, vectorised for the processor that runs them.

use pulp::{Arch, Simd, WithSimd};

use super::line::{LANES, Lanewise, Line};
use super::strips::{Part, Strips, TILE, Tile};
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

    /// Correlates each row of `left` with each row of `right`, in a part of `out`.
    pub(crate) fn between(&self, left: &Strips, right: &Strips, part: Part, out: &mut Strips) {
        Arch::new().dispatch(Correlate { terms: &self.terms, left, right, part, out });
    }
}

struct Correlate<'a> {
    terms: &'a [Term],
    left: &'a Strips,
    right: &'a Strips,
    part: Part,
    out: &'a mut Strips,
}

impl WithSimd for Correlate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.out.reshape(self.left.rows(), self.right.rows());
        for (index, strip) in self.out.strips_mut().enumerate() {
            let left = self.left.strip(index);
            for (panel, tile) in self.part.tiles(index, strip).iter_mut().enumerate() {
                let right = self.right.strip(panel * TILE / LANES);
                *tile = decay(simd, distances(simd, self.terms, left, right, panel));
            }
        }
    }
}

/// The squared distances in tile number `panel`, whose columns are some of the points of `right`.
#[inline(always)]
fn distances<S: Simd>(
    simd: S,
    terms: &[Term],
    left: &[Line],
    right: &[Line],
    panel: usize,
) -> Tile {
    let first_lane = panel % (LANES / TILE) * TILE;
    let mut tile = [Line::ZERO; TILE];
    for term in terms {
        let (coordinates, origins) = (left[term.column], &right[term.column].0[first_lane..]);
        match term.axis {
            Axis::Ordered => {
                for (sum, &origin) in tile.iter_mut().zip(&origins[..TILE]) {
                    let gap = simd.sub(coordinates, simd.splat(origin));
                    *sum = simd.mul_add(simd.mul(gap, gap), simd.splat(term.weight), *sum);
                }
            }
            Axis::Unordered => {
                for (sum, &origin) in tile.iter_mut().zip(&origins[..TILE]) {
                    let apart = simd.add(*sum, simd.splat(term.weight * CATEGORY_DISTANCE));
                    *sum = simd.if_equal(coordinates, simd.splat(origin), *sum, apart);
                }
            }
        }
    }
    tile
}

/// `exp(-distance)`, to an absolute error of a few roundings.
///
/// A short series gives `e = exp(x) - 1` at a 64th of the argument, and `e (e + 2)` doubles the
/// argument. That takes only arithmetic, which every instruction set has. Each step waits for the
/// last, so a whole tile goes through them together.
#[inline(always)]
pub(super) fn decay<S: Simd>(simd: S, mut tile: Tile) -> Tile {
    const DOUBLINGS: u32 = 6;
    const FACTORIALS: [f64; 8] = [40320., 5040., 720., 120., 24., 6., 2., 1.];

    let shrink = simd.splat(-1.0 / f64::from(1 << DOUBLINGS));
    for line in &mut tile {
        *line = simd.mul(simd.min(*line, simd.splat(HORIZON)), shrink);
    }
    let mut series = [simd.splat(1.0 / FACTORIALS[0]); TILE];
    for factorial in &FACTORIALS[1..] {
        for (sum, &x) in series.iter_mut().zip(&tile) {
            *sum = simd.mul_add(*sum, x, simd.splat(1.0 / factorial));
        }
    }
    for (line, sum) in tile.iter_mut().zip(series) {
        *line = simd.mul(*line, sum);
    }
    for _ in 0..DOUBLINGS {
        for excess in &mut tile {
            *excess = simd.mul(*excess, simd.add(*excess, simd.splat(2.0)));
        }
    }
    for excess in &mut tile {
        *excess = simd.add(*excess, simd.splat(1.0));
    }
    tile
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::testing::{dense, for_each_instruction_set, random_strips, seeded};

    /// Equation 3, one number at a time.
    fn scalar_twin(terms: &[Term], gap: impl Fn(usize) -> f64) -> f64 {
        let share = |term: &Term| match term.axis {
            Axis::Ordered => term.weight * gap(term.column).powi(2),
            Axis::Unordered => term.weight * CATEGORY_DISTANCE * f64::from(gap(term.column) != 0.0),
        };
        (-terms.iter().map(share).sum::<f64>()).exp()
    }

    /// Points whose second axis has three categories.
    fn points(count: usize, seed: u64) -> Strips {
        let mut points = random_strips(count, 3, seed);
        (0..count).for_each(|row| points[(row, 1)] = (3.0 * points[(row, 1)]).floor());
        points
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn correlations_match_the_scalar_twin(
            ln_weights in vec(-12.0..12.0f64, 3),
            (rows, columns) in (0..40usize, 0..40usize),
            seed: u64,
        ) {
            let mut correlation = Correlation::default();
            let axes = [Axis::Ordered, Axis::Unordered, Axis::Ordered];
            correlation.set_weights(&axes, |column| ln_weights[column].exp());
            let terms = &correlation.terms;
            let (left, right) = (&points(rows, seed), &points(columns, !seed));
            let expected = nalgebra::DMatrix::from_fn(rows, columns, |row, other| {
                scalar_twin(terms, |column| left[(row, column)] - right[(other, column)])
            });
            for_each_instruction_set!(|simd| {
                let out = &mut Strips::default();
                Simd::vectorize(simd, Correlate { terms, left, right, part: Part::Whole, out });
                prop_assert!((dense(out) - &expected).iter().all(|error| error.abs() < 2e-15));
            });
        }

        #[test]
        fn decay_is_a_correlation_at_any_distance(distance in prop::num::f64::POSITIVE
            | prop::num::f64::ZERO | prop::num::f64::INFINITE | prop::num::f64::NORMAL)
        {
            for_each_instruction_set!(|simd| {
                let value = decay(simd, [simd.splat(distance); TILE])[0].0[0];
                prop_assert!((0.0..=1.0).contains(&value));
                prop_assert!((value - (-distance).exp()).abs() < 2e-15);
            });
        }
    }
}
