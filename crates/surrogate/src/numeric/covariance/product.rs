//! Covariances with a factor for each coordinate.
//!
//! Multiplied out, the product has a term for every set of inputs, whose variance is the product of their
//! odds `ρ / (1 - ρ)`. So small shares give a sum of main effects, and shares of 1 a tensor product.

use pulp::Simd;

use super::{AMPLITUDE, FIRST_COORDINATE, Pairs, Shape, Sums, correlate};
use crate::numeric::line::Lanewise;
use crate::numeric::strips::{TILE, Tile};

/// One coordinate's `1 - ρ + ρ φ`, with its derivatives.
pub(super) struct Factor {
    value: Tile,
    by_gap: Tile,
    by_share: Tile,
}

#[inline(always)]
pub(super) fn values<S: Simd>(simd: S, shape: Shape, pairs: Pairs<'_>) -> Tile {
    let mut product = pairs.amplitudes(simd);
    for coordinate in 0..dims(pairs) {
        multiply(simd, &mut product, factor(simd, shape, pairs, coordinate).value);
    }
    product
}

/// `factors` is room to work in.
#[inline(always)]
pub(super) fn pull_back<S: Simd>(
    simd: S,
    shape: Shape,
    pairs: Pairs<'_>,
    weights: &Tile,
    mut sums: Sums<'_>,
    factors: &mut Vec<Factor>,
) {
    // Each derivative is multiplied by the factors before it, and then by those after it.
    let mut before = pairs.amplitudes(simd);
    multiply(simd, &mut before, *weights);
    factors.clear();
    for coordinate in 0..dims(pairs) {
        let mut own = factor(simd, shape, pairs, coordinate);
        multiply(simd, &mut own.by_gap, before);
        multiply(simd, &mut own.by_share, before);
        multiply(simd, &mut before, own.value);
        factors.push(own);
    }
    for (column, value) in before.into_iter().enumerate() {
        sums.add(simd, AMPLITUDE, column, [value, value]);
    }
    let mut after = [simd.splat(1.0); TILE];
    for (coordinate, own) in factors.iter().enumerate().rev() {
        let channel = FIRST_COORDINATE + coordinate;
        for (column, &after) in after.iter().enumerate() {
            sums.pull(simd, channel, column, simd.mul(own.by_gap[column], after));
            let by_share = &mut sums.rows[channel + dims(pairs)];
            *by_share = simd.mul_add(own.by_share[column], after, *by_share);
        }
        multiply(simd, &mut after, own.value);
    }
}

#[inline(always)]
fn dims(pairs: Pairs<'_>) -> usize {
    (pairs.left.len() - FIRST_COORDINATE) / 2
}

#[inline(always)]
fn factor<S: Simd>(simd: S, shape: Shape, pairs: Pairs<'_>, coordinate: usize) -> Factor {
    let channel = FIRST_COORDINATE + coordinate;
    let (gaps, share) = (pairs.gaps(simd, channel), pairs.left[channel + dims(pairs)]);
    let mut squares = gaps;
    multiply(simd, &mut squares, gaps);
    let (mut value, mut by_gap) = correlate(simd, shape, squares);
    let mut by_share = value;
    for column in 0..TILE {
        by_share[column] = simd.sub(value[column], simd.splat(1.0));
        value[column] = simd.mul_add(share, by_share[column], simd.splat(1.0));
        by_gap[column] = simd.mul(by_gap[column], simd.mul(gaps[column], simd.add(share, share)));
    }
    Factor { value, by_gap, by_share }
}

#[inline(always)]
fn multiply<S: Simd>(simd: S, product: &mut Tile, factors: Tile) {
    for (product, factor) in product.iter_mut().zip(factors) {
        *product = simd.mul(*product, factor);
    }
}
