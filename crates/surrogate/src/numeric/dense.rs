//! Factorisations, solves and products, in place and on one thread.

use std::mem::MaybeUninit;

use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, Par};

use super::matrix::Matrix;

/// The Cholesky factor `L` of a symmetric matrix `L Lᵀ`.
#[derive(Debug, Default)]
pub(crate) struct Cholesky {
    lower: Matrix,
    scratch: Vec<MaybeUninit<u8>>,
}

impl Cholesky {
    /// Factorises the matrix whose lower triangle `fill` writes. Returns false, and leaves no
    /// usable factor, if it is not positive definite.
    pub(crate) fn factorise(&mut self, fill: impl FnOnce(&mut Matrix)) -> bool {
        fill(&mut self.lower);
        let order = self.lower.rows();
        let needed = cholesky_in_place_scratch::<f64>(order, Par::Seq, Default::default());
        self.scratch.resize(needed.unaligned_bytes_required(), MaybeUninit::uninit());
        cholesky_in_place(
            self.lower.view_mut(),
            Default::default(),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        )
        .is_ok()
    }

    /// The logarithm of the determinant of `L Lᵀ`.
    pub(crate) fn ln_determinant(&self) -> f64 {
        let pivots = (0..self.lower.rows()).map(|i| self.lower[(i, i)]);
        2.0 * pivots.map(f64::ln).sum::<f64>()
    }

    /// Replaces each row `r` of `rows` with `L⁻¹ r`.
    pub(crate) fn whiten(&self, rows: &mut Matrix) {
        let columns = rows.view_mut().transpose_mut();
        solve_lower_triangular_in_place(self.lower.view(), columns, Par::Seq);
    }
}

/// Adds `factor · left rightᵀ` to `sum`.
pub(crate) fn add_product(sum: &mut Matrix, factor: f64, left: &Matrix, right: &Matrix) {
    let right = right.view().transpose();
    matmul(sum.view_mut(), Accum::Add, left.view(), right, factor, Par::Seq);
}

/// Sets `product` to `left rightᵀ`.
pub(crate) fn multiply(product: &mut Matrix, left: &Matrix, right: &Matrix) {
    product.reshape(left.rows(), right.rows());
    product.padded_mut().fill(0.0);
    add_product(product, 1.0, left, right);
}
