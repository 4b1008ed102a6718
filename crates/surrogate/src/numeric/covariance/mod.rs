//! Covariances whose amplitude varies from point to point, and their gradients.
//!
//! A point is a row: its amplitude `s`, its stretch `λ`, then what its [`Form`] needs.

mod product;
mod radial;

use pulp::{Arch, Simd, WithSimd};

use super::correlation::decay;
use super::line::{LANES, Lanewise, Line};
use super::strips::{Part, Strips, TILE, Tile};

/// The columns of a point.
pub(crate) const AMPLITUDE: usize = 0;
pub(crate) const STRETCH: usize = 1;
pub(crate) const FIRST_COORDINATE: usize = 2;

/// The correlation `φ`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Gaussian,
    /// Matérn 5/2: twice differentiable.
    Matern52,
    /// Matérn 3/2: once.
    Matern32,
}

/// How the coordinates `u` combine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// `k = s s' φ(|u - u'|²)`.
    Radial,
    /// After Paciorek, `k = s s' (λ λ' / m)^(D/2) φ(|u - u'|² / m)`, where `m = (λ² + λ'²) / 2`.
    Stretched,
    /// `k = s s' Π (1 - ρᵢ + ρᵢ φ((uᵢ - u'ᵢ)²))`. The shares `ρ` follow the coordinates, and are the same
    /// at every point.
    Product,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Covariance {
    pub(crate) shape: Shape,
    pub(crate) form: Form,
}

impl Covariance {
    /// Adds the covariance of each point of `left` with each of `right` to a part of `sum`.
    pub(crate) fn add(self, left: &Strips, right: &Strips, part: Part, sum: &mut Strips) {
        Arch::new().dispatch(Add { covariance: self, left, right, part, sum });
    }

    /// The gradient of `Σ weight k` in each point's `ln s`, `ln λ` and other channels. The sum is over
    /// [`Part::Lower`], so `weights` must be zero wherever that part's tiles reach beyond it.
    pub(crate) fn pull_back(self, points: &Strips, weights: &Strips, gradient: &mut Strips) {
        Arch::new().dispatch(PullBack { covariance: self, points, weights, gradient });
    }
}

/// One tile of pairs: a strip of points, each with those of panel number `panel`, which lie in `right`.
#[derive(Clone, Copy)]
struct Pairs<'a> {
    left: &'a [Line],
    right: &'a [Line],
    panel: usize,
}

impl Pairs<'_> {
    /// A channel of the points that are the columns.
    #[inline(always)]
    fn of_columns<S: Simd>(self, simd: S, channel: usize) -> Tile {
        let lanes = &self.right[channel].0[self.panel % (LANES / TILE) * TILE..][..TILE];
        [simd.splat(lanes[0]), simd.splat(lanes[1]), simd.splat(lanes[2]), simd.splat(lanes[3])]
    }

    /// `u - u'`.
    #[inline(always)]
    fn gaps<S: Simd>(self, simd: S, channel: usize) -> Tile {
        let mut gaps = self.of_columns(simd, channel);
        for gap in &mut gaps {
            *gap = simd.sub(self.left[channel], *gap);
        }
        gaps
    }

    /// `s s'`.
    #[inline(always)]
    fn amplitudes<S: Simd>(self, simd: S) -> Tile {
        let mut products = self.of_columns(simd, AMPLITUDE);
        for product in &mut products {
            *product = simd.mul(*product, self.left[AMPLITUDE]);
        }
        products
    }
}

/// The gradient so far in each channel of a tile's points.
struct Sums<'a> {
    rows: &'a mut [Line],
    columns: &'a mut [Tile],
}

impl Sums<'_> {
    /// Adds to the row's point and to the column's.
    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, channel: usize, column: usize, [row, other]: [Line; 2]) {
        self.rows[channel] = simd.add(self.rows[channel], row);
        self.columns[channel][column] = simd.add(self.columns[channel][column], other);
    }

    /// Adds the gradient in a gap, which is opposite for the two points.
    #[inline(always)]
    fn pull<S: Simd>(&mut self, simd: S, channel: usize, column: usize, by_gap: Line) {
        self.rows[channel] = simd.add(self.rows[channel], by_gap);
        self.columns[channel][column] = simd.sub(self.columns[channel][column], by_gap);
    }
}

/// `φ` and its derivative, at squared distances.
#[inline(always)]
fn correlate<S: Simd>(simd: S, shape: Shape, squared: Tile) -> (Tile, Tile) {
    /// Where `decay` stops falling, the polynomial beside it must stop rising.
    const HORIZON: f64 = 36.0;

    let mut reach = squared;
    for line in &mut reach {
        let far = match shape {
            Shape::Gaussian => simd.mul(*line, simd.splat(0.5)),
            Shape::Matern52 => simd.sqrt(simd.mul(*line, simd.splat(5.0))),
            Shape::Matern32 => simd.sqrt(simd.mul(*line, simd.splat(3.0))),
        };
        *line = simd.min(far, simd.splat(HORIZON));
    }
    let (mut value, mut slope) = (reach, reach);
    for (column, fall) in decay(simd, reach).into_iter().enumerate() {
        let first_order = simd.mul_add(reach[column], fall, fall);
        (value[column], slope[column]) = match shape {
            Shape::Gaussian => (fall, simd.mul(fall, simd.splat(-0.5))),
            Shape::Matern32 => (first_order, simd.mul(fall, simd.splat(-1.5))),
            Shape::Matern52 => {
                let third = simd.mul(simd.mul(reach[column], reach[column]), simd.splat(1.0 / 3.0));
                (
                    simd.mul_add(third, fall, first_order),
                    simd.mul(first_order, simd.splat(-5.0 / 6.0)),
                )
            }
        };
    }
    (value, slope)
}

struct Add<'a> {
    covariance: Covariance,
    left: &'a Strips,
    right: &'a Strips,
    part: Part,
    sum: &'a mut Strips,
}

impl WithSimd for Add<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (index, strip) in self.sum.strips_mut().enumerate() {
            let left = &self.left.strip(index)[..self.left.columns()];
            for (panel, tile) in self.part.tiles(index, strip).iter_mut().enumerate() {
                let right = self.right.strip(panel * TILE / LANES);
                let (Covariance { shape, form }, pairs) =
                    (self.covariance, Pairs { left, right, panel });
                let values = match form {
                    Form::Product => product::values(simd, shape, pairs),
                    _ => radial::values(simd, shape, form, pairs),
                };
                for (sum, value) in tile.iter_mut().zip(values) {
                    *sum = simd.add(*sum, value);
                }
            }
        }
    }
}

struct PullBack<'a> {
    covariance: Covariance,
    points: &'a Strips,
    weights: &'a Strips,
    gradient: &'a mut Strips,
}

impl WithSimd for PullBack<'_> {
    type Output = ();

    /// A pair counts for its row and for its column. The columns' sums stay in lanes until the end.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (count, channels) = (self.points.rows(), self.points.columns());
        let (shape, mut factors) = (self.covariance.shape, Vec::new());
        let mut by_panel = vec![[Line::ZERO; TILE]; count.div_ceil(TILE) * channels];
        self.gradient.clear(count, channels);
        for (index, of_rows) in self.gradient.strips_mut().enumerate() {
            let left = &self.points.strip(index)[..channels];
            let tiles = self
                .weights
                .strip(index)
                .as_chunks::<TILE>()
                .0
                .iter()
                .take((index + 1) * LANES / TILE);
            for (panel, (weights, columns)) in
                tiles.zip(by_panel.chunks_exact_mut(channels)).enumerate()
            {
                let right = self.points.strip(panel * TILE / LANES);
                let pairs = Pairs { left, right, panel };
                let sums = Sums { rows: of_rows, columns };
                match self.covariance.form {
                    Form::Product => {
                        product::pull_back(simd, shape, pairs, weights, sums, &mut factors);
                    }
                    form => radial::pull_back(simd, shape, form, pairs, weights, sums),
                }
            }
        }
        for point in 0..count {
            for channel in 0..channels {
                self.gradient[(point, channel)] +=
                    by_panel[point / TILE * channels + channel][point % TILE].0.iter().sum::<f64>();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::testing::{dense, for_each_instruction_set, random_strips, seeded};

    fn correlation(shape: Shape, q: f64) -> f64 {
        match shape {
            Shape::Gaussian => (-q / 2.0).exp(),
            Shape::Matern52 => (1.0 + (5.0 * q).sqrt() + 5.0 * q / 3.0) * (-(5.0 * q).sqrt()).exp(),
            Shape::Matern32 => (1.0 + (3.0 * q).sqrt()) * (-(3.0 * q).sqrt()).exp(),
        }
    }

    fn scalar_twin(Covariance { shape, form }: Covariance, a: &[f64], b: &[f64]) -> f64 {
        let gaps = a.iter().zip(b).skip(FIRST_COORDINATE).map(|(a, b)| (a - b).powi(2));
        let (dims, mean) = (gaps.len(), (a[STRETCH].powi(2) + b[STRETCH].powi(2)) / 2.0);
        let factor = |(gap, share): (f64, &f64)| 1.0 - share + share * correlation(shape, gap);
        a[AMPLITUDE]
            * b[AMPLITUDE]
            * match form {
                Form::Radial => correlation(shape, gaps.sum()),
                Form::Stretched => {
                    (a[STRETCH] * b[STRETCH] / mean).powf(dims as f64 / 2.0)
                        * correlation(shape, gaps.sum::<f64>() / mean)
                }
                Form::Product => gaps.zip(&a[FIRST_COORDINATE + dims / 2..]).map(factor).product(),
            }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn covariances_match_the_scalar_twin(
            shape in prop::sample::select(&[Shape::Gaussian, Shape::Matern52, Shape::Matern32][..]),
            form in prop::sample::select(&[Form::Radial, Form::Stretched, Form::Product][..]),
            (rows, columns, channels) in (0..20usize, 0..20usize, 3..8usize),
            seed: u64,
        ) {
            let channels = if form == Form::Product { channels.next_multiple_of(2) } else { channels };
            let (left, right) = (&random_strips(rows, channels, seed), &random_strips(columns, channels, !seed));
            let point = |of: &Strips, row| (0..channels).map(|at| of[(row, at)]).collect::<Vec<_>>();
            let expected = DMatrix::from_fn(rows, columns, |a, b| scalar_twin(Covariance { shape, form }, &point(left, a), &point(right, b)));
            for_each_instruction_set!(|simd| {
                let (covariance, sum) = (Covariance { shape, form }, &mut Strips::default());
                sum.clear(rows, columns);
                Simd::vectorize(simd, Add { covariance, left, right, part: Part::Whole, sum });
                prop_assert!((dense(sum) - &expected).iter().all(|error| error.abs() < 1e-12));
            });
        }
    }
}
