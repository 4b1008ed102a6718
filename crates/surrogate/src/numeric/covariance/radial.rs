//! Covariances that depend on one distance between two points.

use pulp::Simd;

use super::{AMPLITUDE, FIRST_COORDINATE, Form, Pairs, STRETCH, Shape, Sums, correlate};
use crate::numeric::line::{Lanewise, Line};
use crate::numeric::strips::{TILE, Tile};

struct Terms {
    value: Tile,
    /// `∂k / ∂|u - u'|²`.
    slope: Tile,
    squared_distance: Tile,
    /// `1 / m`.
    shrink: Tile,
}

#[inline(always)]
pub(super) fn values<S: Simd>(simd: S, shape: Shape, form: Form, pairs: Pairs<'_>) -> Tile {
    terms(simd, shape, form, pairs).value
}

#[inline(always)]
pub(super) fn pull_back<S: Simd>(
    simd: S,
    shape: Shape,
    form: Form,
    pairs: Pairs<'_>,
    weights: &Tile,
    mut sums: Sums<'_>,
) {
    let Terms { value, mut slope, squared_distance, shrink } = terms(simd, shape, form, pairs);
    let left = pairs.left;
    let half_dims = simd.splat((left.len() - FIRST_COORDINATE) as f64 / 2.0);
    for column in 0..TILE {
        let value = simd.mul(value[column], weights[column]);
        slope[column] = simd.mul(slope[column], weights[column]);
        sums.add(simd, AMPLITUDE, column, [value, value]);
        if form == Form::Stretched {
            // `∂ ln m / ∂ ln λ` is `share` for the row, and `2 - share` for the column.
            let share = simd.mul(simd.mul(left[STRETCH], left[STRETCH]), shrink[column]);
            let gain = simd.mul(value, half_dims);
            let loss = simd.mul_add(slope[column], squared_distance[column], gain);
            let for_column = simd.mul_sub(simd.sub(simd.splat(2.0), share), loss, gain);
            sums.add(simd, STRETCH, column, [simd.mul_sub(share, loss, gain), for_column]);
        }
        slope[column] = simd.add(slope[column], slope[column]);
    }
    for channel in FIRST_COORDINATE..left.len() {
        for (column, gap) in pairs.gaps(simd, channel).into_iter().enumerate() {
            sums.pull(simd, channel, column, simd.mul(slope[column], gap));
        }
    }
}

#[inline(always)]
fn terms<S: Simd>(simd: S, shape: Shape, form: Form, pairs: Pairs<'_>) -> Terms {
    /// Keeps the padding, whose stretch is zero, from dividing by it.
    const LEAST_SQUARE: f64 = 1e-30;

    let (left, mut squared_distance) = (pairs.left, [Line::ZERO; TILE]);
    for channel in FIRST_COORDINATE..left.len() {
        for (sum, gap) in squared_distance.iter_mut().zip(pairs.gaps(simd, channel)) {
            *sum = simd.mul_add(gap, gap, *sum);
        }
    }
    let mut scale = pairs.amplitudes(simd);
    let (mut shrink, mut scaled) = ([simd.splat(1.0); TILE], squared_distance);
    if form == Form::Stretched {
        for (column, other) in pairs.of_columns(simd, STRETCH).into_iter().enumerate() {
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
    let (mut value, mut slope) = correlate(simd, shape, scaled);
    for column in 0..TILE {
        value[column] = simd.mul(value[column], scale[column]);
        slope[column] = simd.mul(slope[column], simd.mul(scale[column], shrink[column]));
    }
    Terms { value, slope, squared_distance, shrink }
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
