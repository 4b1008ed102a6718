//! Products of matrices, in place and on one thread.

use pulp::{Arch, Simd, WithSimd};

use super::line::{LANES, Lanewise, Line};
use super::strips::{Part, Strips, TILE, Tile};

/// Adds `factor · left rightᵀ` to a part of `sum`.
pub(crate) fn add_product(
    sum: &mut Strips,
    part: Part,
    factor: f64,
    left: &Strips,
    right: &Strips,
) {
    debug_assert_eq!((sum.rows(), sum.columns()), (left.rows(), right.rows()));
    debug_assert_eq!(left.columns(), right.columns());
    Arch::new().dispatch(Product { sum, part, factor, left, right });
}

/// Sets `product` to `left rightᵀ`.
pub(crate) fn multiply(product: &mut Strips, left: &Strips, right: &Strips) {
    product.clear(left.rows(), right.rows());
    add_product(product, Part::Whole, 1.0, left, right);
}

struct Product<'a> {
    sum: &'a mut Strips,
    part: Part,
    factor: f64,
    left: &'a Strips,
    right: &'a Strips,
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let factor = simd.splat(-self.factor);
        for (index, strip) in self.sum.strips_mut().enumerate() {
            let left = &self.left.strip(index)[..self.left.columns()];
            for (panel, tile) in self.part.tiles(index, strip).iter_mut().enumerate() {
                let right = self.right.strip(panel * TILE / LANES);
                let negated = subtract_product(simd, [Line::ZERO; TILE], left, right, panel);
                for column in 0..TILE {
                    tile[column] = simd.mul_add(negated[column], factor, tile[column]);
                }
            }
        }
    }
}

/// Takes from tile number `panel` of a strip its share of `left rightᵀ`, where `right` is the strip
/// whose rows are the tile's columns. This loop is where a fit spends most of its time.
#[inline(always)]
pub(super) fn subtract_product<S: Simd>(
    simd: S,
    mut tile: Tile,
    left: &[Line],
    right: &[Line],
    panel: usize,
) -> Tile {
    let first_lane = panel % (LANES / TILE) * TILE;
    for (&left, right) in left.iter().zip(right) {
        for (column, sum) in tile.iter_mut().enumerate() {
            *sum = simd.mul_sub(left, simd.splat(right.0[first_lane + column]), *sum);
        }
    }
    tile
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::testing::{dense, for_each_instruction_set, random_strips, seeded};

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn products_match_nalgebra(rows in 0..30usize, others in 0..30usize, inner in 0..30usize) {
            let (left, right) = (random_strips(rows, inner, 1), random_strips(others, inner, 2));
            let start = || random_strips(rows, others, 3);
            let expected = dense(&start()) - 2.0 * dense(&left) * dense(&right).transpose();
            for_each_instruction_set!(|simd| for part in [Part::Whole, Part::Lower] {
                let mut sum = start();
                let (left, right) = (&left, &right);
                Simd::vectorize(simd, Product { sum: &mut sum, part, factor: -2.0, left, right });
                let mut error = dense(&sum) - &expected;
                if part == Part::Lower {
                    error.fill_upper_triangle(0.0, 1);
                }
                prop_assert!(error.norm() < 1e-12);
            });
        }
    }
}
