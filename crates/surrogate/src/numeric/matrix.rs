//! A matrix that changes shape without allocating.

use std::ops::{Index, IndexMut};

/// A column-major matrix whose buffer only ever grows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Matrix {
    entries: Vec<f64>,
    rows: usize,
    columns: usize,
}

impl Matrix {
    /// A row for each point. A coordinate that is missing is NaN.
    pub(crate) fn of_rows(points: &[Vec<f64>], columns: usize) -> Self {
        let mut matrix = Self::default();
        matrix.fill(points.len(), columns, |row, column| {
            points[row].get(column).copied().unwrap_or(f64::NAN)
        });
        matrix
    }

    pub(crate) fn each_row(&self) -> impl Iterator<Item = Vec<f64>> {
        (0..self.rows).map(|row| (0..self.columns).map(|column| self[(row, column)]).collect())
    }

    /// Takes a new shape, with `entry(row, column)` in each place.
    pub(crate) fn fill(
        &mut self,
        rows: usize,
        columns: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) {
        (self.rows, self.columns) = (rows, columns);
        self.entries.clear();
        for column in 0..columns {
            self.entries.extend((0..rows).map(|row| entry(row, column)));
        }
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        (self.rows, self.columns) = (other.rows, other.columns);
        self.entries.clone_from(&other.entries);
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    #[inline]
    pub(crate) fn column(&self, column: usize) -> &[f64] {
        &self.entries[column * self.rows..][..self.rows]
    }

    /// A column, and the entries of all that follow it.
    #[inline]
    pub(crate) fn split_at_column(&mut self, column: usize) -> (&mut [f64], &mut [f64]) {
        self.entries[column * self.rows..].split_at_mut(self.rows)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        debug_assert!(row < self.rows);
        &self.entries[column * self.rows + row]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        debug_assert!(row < self.rows);
        &mut self.entries[column * self.rows + row]
    }
}
