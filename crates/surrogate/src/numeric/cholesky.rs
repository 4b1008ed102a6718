//! The Cholesky factorisation and its triangular solve, in place and on one thread.
//!
//! Each strip of the factor is that strip of the matrix, solved against the strips above it. So one
//! kernel factorises and solves, and the strip that it works on stays in the nearest cache.

use pulp::{Arch, Simd, WithSimd};

use super::line::{LANES, Lanewise, Line};
use super::product::subtract_product;
use super::strips::{Part, Strips, TILE, Tile};

/// A block on the diagonal of the factor, by rows, with reciprocals on its own diagonal. Those of
/// the padding are zero.
type Block = [[f64; TILE]; TILE];

/// The Cholesky factor `L` of a symmetric matrix `L Lᵀ`.
#[derive(Debug, Default)]
pub(crate) struct Cholesky {
    lower: Strips,
    blocks: Vec<Block>,
}

impl Cholesky {
    /// Factorises the matrix whose lower triangle `fill` writes. Returns false, and leaves no
    /// usable factor, if it is not positive definite.
    pub(crate) fn factorise(&mut self, fill: impl FnOnce(&mut Strips)) -> bool {
        fill(&mut self.lower);
        Arch::new().dispatch(Factorise(self)).is_some()
    }

    /// The logarithm of the determinant of `L Lᵀ`.
    pub(crate) fn ln_determinant(&self) -> f64 {
        /// Few enough that their product cannot overflow.
        const PIVOTS_AT_ONCE: usize = 16;

        let order = self.lower.rows();
        let reciprocal = |row: usize| self.blocks[row / TILE][row % TILE][row % TILE];
        let products = (0..order).step_by(PIVOTS_AT_ONCE).map(|first| {
            (first..order.min(first + PIVOTS_AT_ONCE)).map(reciprocal).product::<f64>()
        });
        -2.0 * products.map(f64::ln).sum::<f64>()
    }

    /// Replaces each row `r` of `rows` with `L⁻¹ r`.
    pub(crate) fn whiten(&self, rows: &mut Strips) {
        debug_assert_eq!(rows.columns(), self.lower.rows());
        match rows.rows() {
            1 => Arch::new().dispatch(WhitenOne(self, rows)),
            _ => Arch::new().dispatch(Whiten(self, rows)),
        }
    }

    /// Sets the lower triangle of `inverse` to that of `(L Lᵀ)⁻¹`. The rest of it is arbitrary.
    pub(crate) fn invert(&self, scratch: &mut Strips, inverse: &mut Strips) {
        Arch::new().dispatch(Invert(self, scratch, inverse));
    }

    /// `K⁻¹ values`, and `valuesᵀ K⁻¹ values`, where `K` is `L Lᵀ`.
    pub(crate) fn solve(&self, values: &[f64]) -> (Vec<f64>, f64) {
        let mut row = Strips::default();
        row.fill(1, values.len(), |_, column| values[column]);
        self.whiten(&mut row);
        let mut solved: Vec<_> = (0..values.len()).map(|column| row[(0, column)]).collect();
        let squares = solved.iter().map(|entry| entry * entry).sum();
        self.solve_transposed(&mut solved);
        (solved, squares)
    }

    /// Replaces `vector` with `L⁻ᵀ vector`.
    pub(crate) fn solve_transposed(&self, vector: &mut [f64]) {
        for row in (0..vector.len()).rev() {
            let solved = vector[row] * self.blocks[row / TILE][row % TILE][row % TILE];
            vector[row] = solved;
            for (entry, line) in vector[..row].iter_mut().zip(self.lower.strip(row / LANES)) {
                *entry -= solved * line.0[row % LANES];
            }
        }
    }
}

struct Factorise<'a>(&'a mut Cholesky);

impl WithSimd for Factorise<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<()> {
        let Cholesky { lower, blocks } = self.0;
        let order = lower.rows();
        blocks.clear();
        for index in 0..order.div_ceil(LANES) {
            let (above, strip) = lower.split_at_strip(index);
            let width = strip.len();
            for panel in 0..Part::Lower.tiles(index, strip).len() {
                let (solved, rest) = strip.split_at_mut(panel * TILE);
                let tile = &mut rest.as_chunks_mut().0[0];
                let owner = panel * TILE / LANES;
                let right = if owner < index { &above[owner * width..] } else { &*solved };
                let remainder = subtract_product(simd, *tile, solved, right, panel);
                if owner == index {
                    *tile = remainder;
                    blocks.push(factorise_block(tile, panel * TILE, order)?);
                }
                *tile = substitute(simd, remainder, &blocks[panel]);
            }
        }
        Some(())
    }
}

struct Whiten<'a>(&'a Cholesky, &'a mut Strips);

impl WithSimd for Whiten<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Cholesky { lower, blocks } = self.0;
        for strip in self.1.strips_mut() {
            for (panel, block) in blocks.iter().enumerate() {
                let (solved, rest) = strip.split_at_mut(panel * TILE);
                let tile = &mut rest.as_chunks_mut().0[0];
                let right = lower.strip(panel * TILE / LANES);
                *tile =
                    substitute(simd, subtract_product(simd, *tile, solved, right, panel), block);
            }
        }
    }
}

/// Gives the very bits of [`Whiten`] for one row. That would leave seven lanes of eight idle, so here
/// the lanes are rows of the factor.
struct WhitenOne<'a>(&'a Cholesky, &'a mut Strips);

impl WithSimd for WhitenOne<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(Cholesky { lower, blocks }, row) = self;
        let mut solved = Vec::with_capacity(lower.rows());
        for first in (0..lower.rows()).step_by(LANES) {
            let (strip, mut rest) = (lower.strip(first / LANES), Line::ZERO);
            let columns = first..lower.rows().min(first + LANES);
            columns.clone().for_each(|column| rest.0[column - first] = row[(0, column)]);
            for (&known, &line) in solved.iter().zip(strip) {
                rest = simd.mul_sub(simd.splat(known), line, rest);
            }
            for column in columns {
                let (block, mut line) = (&blocks[column / TILE], strip[column]);
                let value = rest.0[column - first] * block[column % TILE][column % TILE];
                let lanes = &mut line.0[(column - first) / TILE * TILE..];
                lanes.iter_mut().zip(block).for_each(|(lane, of)| *lane = of[column % TILE]);
                rest = simd.mul_sub(simd.splat(value), line, rest);
                row[(0, column)] = value;
                solved.push(value);
            }
        }
    }
}

struct Invert<'a>(&'a Cholesky, &'a mut Strips, &'a mut Strips);

impl WithSimd for Invert<'_> {
    type Output = ();

    /// Whitens the identity and multiplies it by itself, skipping the zeros that start each strip.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(Cholesky { lower, blocks }, root, inverse) = self;
        let order = lower.rows();
        root.clear(order, order);
        (0..order).for_each(|row| root[(row, row)] = 1.0);
        for (first, strip) in (0..).step_by(LANES).zip(root.strips_mut()) {
            for (panel, block) in blocks.iter().enumerate().skip(first / TILE) {
                let (solved, rest) = strip.split_at_mut(panel * TILE);
                let tile = &mut rest.as_chunks_mut().0[0];
                let right = &lower.strip(panel * TILE / LANES)[first..];
                let remainder = subtract_product(simd, *tile, &solved[first..], right, panel);
                *tile = substitute(simd, remainder, block);
            }
        }
        inverse.reshape(order, order);
        for (index, strip) in inverse.strips_mut().enumerate() {
            let first = index * LANES;
            let left = &root.strip(index)[first..order];
            for (panel, tile) in Part::Lower.tiles(index, strip).iter_mut().enumerate() {
                let right = &root.strip(panel * TILE / LANES)[first..];
                let negated = subtract_product(simd, [Line::ZERO; TILE], left, right, panel);
                for column in 0..TILE {
                    tile[column] = simd.sub(Line::ZERO, negated[column]);
                }
            }
        }
    }
}

/// Factorises the square of `tile` that lies on the diagonal, from row `first` on.
#[inline(always)]
fn factorise_block(tile: &Tile, first: usize, order: usize) -> Option<Block> {
    let mut block = Block::default();
    for row in 0..TILE {
        if first + row == order {
            break;
        }
        for column in 0..=row {
            let mut entry = tile[column].0[first % LANES + row];
            for (own, other) in block[row].iter().zip(block[column]).take(column) {
                entry -= own * other;
            }
            block[row][column] = if column < row {
                entry * block[column][column]
            } else if entry > 0.0 {
                // The root and the division overlap, where `entry.sqrt().recip()` would queue them.
                entry.sqrt() * entry.recip()
            } else {
                return None;
            };
        }
    }
    Some(block)
}

/// Solves each row of `tile` against a diagonal block.
#[inline(always)]
fn substitute<S: Simd>(simd: S, mut tile: Tile, block: &Block) -> Tile {
    for (column, weights) in block.iter().enumerate() {
        let mut line: Line = tile[column];
        for earlier in 0..column {
            line = simd.mul_sub(tile[earlier], simd.splat(weights[earlier]), line);
        }
        tile[column] = simd.mul(line, simd.splat(weights[column]));
    }
    tile
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::testing::{dense, for_each_instruction_set, random_strips, seeded};

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn factors_and_solves_match_nalgebra(order in 1..70usize, count in 0..20usize, seed: u64) {
            let root = dense(&random_strips(order, order, seed));
            let matrix = &root * root.transpose() + DMatrix::identity(order, order);
            let expected = matrix.clone().cholesky().unwrap();
            let rows = || random_strips(count, order, !seed);
            let whitened = expected.l().solve_lower_triangular(&dense(&rows()).transpose()).unwrap();
            for_each_instruction_set!(|simd| {
                let (mut cholesky, mut rows) = (Cholesky::default(), rows());
                let lower = |row, column| if row < column { f64::NAN } else { matrix[(row, column)] };
                cholesky.lower.fill(order, order, lower);
                prop_assert!(Simd::vectorize(simd, Factorise(&mut cholesky)).is_some());
                Simd::vectorize(simd, Whiten(&cholesky, &mut rows));
                if count > 0 {
                    let (mut alone, given) = (Strips::default(), random_strips(count, order, !seed));
                    alone.fill(1, order, |_, column| given[(0, column)]);
                    Simd::vectorize(simd, WhitenOne(&cholesky, &mut alone));
                    prop_assert!(dense(&alone).row(0) == dense(&rows).row(0));
                }
                prop_assert!((cholesky.ln_determinant() - expected.ln_determinant()).abs() < 1e-10);
                prop_assert!((dense(&rows).transpose() - &whitened).norm() < 1e-10);
                let inverse = &mut Strips::default();
                Simd::vectorize(simd, Invert(&cholesky, &mut Strips::default(), inverse));
                prop_assert!((dense(inverse) - expected.inverse()).lower_triangle().norm() < 1e-10);
                let mut vector = root.column(0).clone_owned();
                cholesky.solve_transposed(vector.as_mut_slice());
                prop_assert!((expected.l().tr_mul(&vector) - root.column(0)).norm() < 1e-10);
            });
        }
    }

    #[test]
    fn a_matrix_that_is_not_positive_definite_is_refused() {
        for pivot in [0.0, -1.0, f64::NAN] {
            let entry = |row, column| {
                if (row, column) == (9, 9) { pivot } else { f64::from(row == column) }
            };
            assert!(!Cholesky::default().factorise(|matrix| matrix.fill(11, 11, entry)), "{pivot}");
        }
    }
}
