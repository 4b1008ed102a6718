//! A matrix that changes shape without allocating.

use std::ops::{Index, IndexMut};

use faer::{MatMut, MatRef};

/// The numbers in the widest vector register, and in a cache line.
pub(crate) const LANES: usize = 8;

/// A column-major matrix whose columns start on a cache line and are padded to whole vectors, so
/// that a vectorised loop needs no scalar tail. The padding holds arbitrary numbers.
#[derive(Debug, Default)]
pub(crate) struct Matrix {
    buffer: Vec<f64>,
    start: usize,
    rows: usize,
    columns: usize,
    stride: usize,
}

impl Matrix {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        let mut matrix = Self::default();
        matrix.reshape(rows, columns);
        matrix
    }

    /// Takes a new shape, with arbitrary contents. The buffer only ever grows.
    pub(crate) fn reshape(&mut self, rows: usize, columns: usize) {
        self.rows = rows;
        self.columns = columns;
        // An odd number of cache lines keeps the entries of a row out of each other's cache sets.
        self.stride = (rows.div_ceil(LANES) | 1) * LANES;
        let needed = self.stride * columns + LANES;
        if self.buffer.len() < needed {
            self.buffer.resize(needed, 0.0);
            let alignment = LANES * size_of::<f64>();
            self.start = self.buffer.as_ptr().align_offset(alignment).min(LANES);
        }
    }

    /// Takes a new shape, with `entry(row, column)` in each place.
    pub(crate) fn fill(
        &mut self,
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) {
        self.reshape(rows, columns);
        for column in 0..columns {
            for (row, place) in self.column_mut(column).iter_mut().enumerate() {
                *place = entry(row, column);
            }
        }
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.reshape(other.rows, other.columns);
        self.padded_mut().copy_from_slice(other.padded());
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    /// The distance between columns in [`Self::padded`]: a multiple of [`LANES`].
    pub(crate) fn stride(&self) -> usize {
        self.stride
    }

    #[inline]
    pub(crate) fn column(&self, column: usize) -> &[f64] {
        &self.buffer[self.start + column * self.stride..][..self.rows]
    }

    #[inline]
    pub(crate) fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.buffer[self.start + column * self.stride..][..self.rows]
    }

    /// All columns, each followed by its padding.
    #[inline]
    pub(crate) fn padded(&self) -> &[f64] {
        &self.buffer[self.start..][..self.stride * self.columns]
    }

    #[inline]
    pub(crate) fn padded_mut(&mut self) -> &mut [f64] {
        &mut self.buffer[self.start..][..self.stride * self.columns]
    }

    pub(crate) fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(self.padded(), self.stride, self.columns)
            .subrows(0, self.rows)
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_, f64> {
        let (rows, columns, stride) = (self.rows, self.columns, self.stride);
        MatMut::from_column_major_slice_mut(self.padded_mut(), stride, columns).subrows_mut(0, rows)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        debug_assert!(row < self.rows && column < self.columns);
        &self.buffer[self.start + column * self.stride + row]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        debug_assert!(row < self.rows && column < self.columns);
        &mut self.buffer[self.start + column * self.stride + row]
    }
}
