//! Covariances whose amplitude and length vary from point to point, and their gradients.
//!
//! A point is a row: its amplitude `s`, its stretch `λ`, then `D` coordinates `u`. After Paciorek,
//! `k = s s' (λ λ' / m)^(D/2) φ(|u - u'|² / m)`, where `m = (λ² + λ'²) / 2`.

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

#[derive(Clone, Copy, Debug)]
pub(crate) struct Covariance {
    pub(crate) shape: Shape,
    /// If not, every stretch is taken to be 1, which is quicker.
    pub(crate) varying_length_scales: bool,
}

impl Covariance {
    /// Adds the covariance of each point of `left` with each of `right` to a part of `sum`.
    pub(crate) fn add(self, left: &Strips, right: &Strips, part: Part, sum: &mut Strips) {
        Arch::new().dispatch(Add { covariance: self, left, right, part, sum });
    }

    /// The gradient of `Σ weight k` in each point's `ln s`, `ln λ` and coordinates. The sum is over
    /// [`Part::Lower`], so `weights` must be zero wherever that part's tiles reach beyond it.
    pub(crate) fn pull_back(self, points: &Strips, weights: &Strips, gradient: &mut Strips) {
        Arch::new().dispatch(PullBack { covariance: self, points, weights, gradient });
    }
}

/// One tile of pairs.
struct Pairs {
    value: Tile,
    /// `∂k / ∂|u - u'|²`.
    slope: Tile,
    squared_distance: Tile,
    /// `1 / m`.
    shrink: Tile,
}

/// A channel of the points that are the columns of tile number `panel`.
#[inline(always)]
fn of_columns<S: Simd>(simd: S, right: &[Line], channel: usize, panel: usize) -> Tile {
    let lanes = &right[channel].0[panel % (LANES / TILE) * TILE..][..TILE];
    [simd.splat(lanes[0]), simd.splat(lanes[1]), simd.splat(lanes[2]), simd.splat(lanes[3])]
}

#[inline(always)]
fn pairs<S: Simd>(
    simd: S,
    covariance: Covariance,
    left: &[Line],
    right: &[Line],
    panel: usize,
) -> Pairs {
    /// Keeps the padding, whose stretch is zero, from dividing by it.
    const LEAST_SQUARE: f64 = 1e-30;

    let mut squared_distance = [Line::ZERO; TILE];
    for (channel, &own) in left.iter().enumerate().skip(FIRST_COORDINATE) {
        for (sum, other) in squared_distance.iter_mut().zip(of_columns(simd, right, channel, panel))
        {
            let gap = simd.sub(own, other);
            *sum = simd.mul_add(gap, gap, *sum);
        }
    }
    let mut scale = of_columns(simd, right, AMPLITUDE, panel);
    let (mut shrink, mut scaled) = ([simd.splat(1.0); TILE], squared_distance);
    for (column, other) in of_columns(simd, right, STRETCH, panel).into_iter().enumerate() {
        scale[column] = simd.mul(scale[column], left[AMPLITUDE]);
        if covariance.varying_length_scales {
            let own = left[STRETCH];
            let squares =
                simd.mul_add(own, own, simd.mul_add(other, other, simd.splat(LEAST_SQUARE)));
            shrink[column] = simd.div(simd.splat(2.0), squares);
            scaled[column] = simd.mul(scaled[column], shrink[column]);
            let likeness = simd.mul(simd.mul(own, other), shrink[column]);
            scale[column] =
                simd.mul(scale[column], half_power(simd, likeness, left.len() - FIRST_COORDINATE));
        }
    }
    let (mut value, mut slope) = correlate(simd, covariance.shape, scaled);
    for column in 0..TILE {
        value[column] = simd.mul(value[column], scale[column]);
        slope[column] = simd.mul(slope[column], simd.mul(scale[column], shrink[column]));
    }
    Pairs { value, slope, squared_distance, shrink }
}

/// `base^(twice_the_power / 2)`.
#[inline(always)]
fn half_power<S: Simd>(simd: S, base: Line, twice_the_power: usize) -> Line {
    let mut power = if twice_the_power % 2 == 1 { simd.sqrt(base) } else { simd.splat(1.0) };
    for _ in 0..twice_the_power / 2 {
        power = simd.mul(power, base);
    }
    power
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
                for (sum, value) in
                    tile.iter_mut().zip(pairs(simd, self.covariance, left, right, panel).value)
                {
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
        let half_dims = simd.splat((channels - FIRST_COORDINATE) as f64 / 2.0);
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
                let Pairs { value, mut slope, squared_distance, shrink } =
                    pairs(simd, self.covariance, left, right, panel);
                for column in 0..TILE {
                    let value = simd.mul(value[column], weights[column]);
                    slope[column] = simd.mul(slope[column], weights[column]);
                    of_rows[AMPLITUDE] = simd.add(of_rows[AMPLITUDE], value);
                    columns[AMPLITUDE][column] = simd.add(columns[AMPLITUDE][column], value);
                    if self.covariance.varying_length_scales {
                        // `∂ ln m / ∂ ln λ` is `share` for the row, and `2 - share` for the column.
                        let share =
                            simd.mul(simd.mul(left[STRETCH], left[STRETCH]), shrink[column]);
                        let gain = simd.mul(value, half_dims);
                        let loss = simd.mul_add(slope[column], squared_distance[column], gain);
                        let for_column = simd.mul_sub(simd.sub(simd.splat(2.0), share), loss, gain);
                        of_rows[STRETCH] =
                            simd.add(of_rows[STRETCH], simd.mul_sub(share, loss, gain));
                        columns[STRETCH][column] = simd.add(columns[STRETCH][column], for_column);
                    }
                    slope[column] = simd.add(slope[column], slope[column]);
                }
                for channel in FIRST_COORDINATE..channels {
                    for (column, other) in
                        of_columns(simd, right, channel, panel).into_iter().enumerate()
                    {
                        let pull = simd.mul(slope[column], simd.sub(left[channel], other));
                        of_rows[channel] = simd.add(of_rows[channel], pull);
                        columns[channel][column] = simd.sub(columns[channel][column], pull);
                    }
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

    fn scalar_twin(shape: Shape, a: &[f64], b: &[f64]) -> f64 {
        let mean = (a[STRETCH].powi(2) + b[STRETCH].powi(2)) / 2.0;
        let gaps = a.iter().zip(b).skip(FIRST_COORDINATE).map(|(a, b)| (a - b).powi(2));
        let (dims, q) = (gaps.len() as f64, gaps.sum::<f64>() / mean);
        let correlation = match shape {
            Shape::Gaussian => (-q / 2.0).exp(),
            Shape::Matern52 => (1.0 + (5.0 * q).sqrt() + 5.0 * q / 3.0) * (-(5.0 * q).sqrt()).exp(),
            Shape::Matern32 => (1.0 + (3.0 * q).sqrt()) * (-(3.0 * q).sqrt()).exp(),
        };
        a[AMPLITUDE]
            * b[AMPLITUDE]
            * (a[STRETCH] * b[STRETCH] / mean).powf(dims / 2.0)
            * correlation
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn covariances_match_the_scalar_twin(
            shape in prop::sample::select(&[Shape::Gaussian, Shape::Matern52, Shape::Matern32][..]),
            (rows, columns, channels) in (0..20usize, 0..20usize, 3..8usize),
            seed: u64,
        ) {
            let (left, right) = (&random_strips(rows, channels, seed), &random_strips(columns, channels, !seed));
            let point = |of: &Strips, row| (0..channels).map(|at| of[(row, at)]).collect::<Vec<_>>();
            let expected = DMatrix::from_fn(rows, columns, |a, b| scalar_twin(shape, &point(left, a), &point(right, b)));
            for_each_instruction_set!(|simd| {
                let (covariance, sum) = (Covariance { shape, varying_length_scales: true }, &mut Strips::default());
                sum.clear(rows, columns);
                Simd::vectorize(simd, Add { covariance, left, right, part: Part::Whole, sum });
                prop_assert!((dense(sum) - &expected).iter().all(|error| error.abs() < 1e-12));
            });
        }
    }
}
