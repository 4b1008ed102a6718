//! The layout of the matrices that most of the time is spent on.

use std::ops::{Index, IndexMut};

use super::line::{LANES, Line};

/// The columns that the kernels work on at once. Their sums fill half of AVX2's registers.
pub(super) const TILE: usize = 4;

/// Adjacent columns of one strip.
pub(super) type Tile = [Line; TILE];

/// A matrix cut into strips of [`LANES`] rows, each stored as one [`Line`] for each column.
///
/// The product of two strips reads both in order, so nothing is ever packed or transposed: in
/// leaves of tens to hundreds of results that would cost as much as the arithmetic. Rows are padded
/// to whole strips and columns to whole tiles, so no loop has a scalar tail.
#[derive(Debug, Default)]
pub(crate) struct Strips {
    lines: Vec<Line>,
    rows: usize,
    columns: usize,
    /// The lines in a strip.
    width: usize,
}

impl Strips {
    /// Takes a new shape, with arbitrary contents. The buffer only ever grows.
    pub(crate) fn reshape(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns) = (rows, columns);
        self.width = columns.next_multiple_of(TILE);
        if self.lines.len() < self.len() {
            self.lines.resize(self.len(), Line::ZERO);
        }
    }

    /// Takes a new shape, full of zeros.
    pub(crate) fn clear(&mut self, rows: usize, columns: usize) {
        self.reshape(rows, columns);
        let len = self.len();
        self.lines[..len].fill(Line::ZERO);
    }

    /// Takes a new shape, with `entry(row, column)` in each place and zeros in the padding.
    pub(crate) fn fill(
        &mut self,
        rows: usize,
        columns: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) {
        self.clear(rows, columns);
        for (first, strip) in (0..).step_by(LANES).zip(self.strips_mut()) {
            for (column, line) in strip[..columns].iter_mut().enumerate() {
                for (row, lane) in (first..rows).zip(&mut line.0) {
                    *lane = entry(row, column);
                }
            }
        }
    }

    /// Gives every entry of a part this value.
    pub(crate) fn set(&mut self, part: Part, value: f64) {
        for (index, strip) in self.strips_mut().enumerate() {
            part.tiles(index, strip).as_flattened_mut().fill(Line([value; LANES]));
        }
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.reshape(other.rows, other.columns);
        self.lines[..other.len()].copy_from_slice(&other.lines[..other.len()]);
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    #[inline]
    pub(crate) fn strip(&self, index: usize) -> &[Line] {
        &self.lines[index * self.width..][..self.width]
    }

    #[inline]
    pub(crate) fn strips_mut(&mut self) -> impl Iterator<Item = &mut [Line]> {
        let len = self.len();
        self.lines[..len].chunks_exact_mut(self.width.max(1))
    }

    /// The lines of all strips before this one, and its own.
    #[inline]
    pub(super) fn split_at_strip(&mut self, index: usize) -> (&[Line], &mut [Line]) {
        let (earlier, rest) = self.lines.split_at_mut(index * self.width);
        (earlier, &mut rest[..self.width])
    }

    /// The sum of the squares in each row.
    pub(crate) fn squared_lengths(&self) -> impl Iterator<Item = f64> {
        let sums = (0..self.rows.div_ceil(LANES)).flat_map(|index| {
            let mut sums = Line::ZERO;
            for line in &self.strip(index)[..self.columns] {
                sums.add_scaled(1.0, Line(line.0.map(|lane| lane * lane)));
            }
            sums.0
        });
        sums.take(self.rows)
    }

    #[inline]
    fn len(&self) -> usize {
        self.rows.div_ceil(LANES) * self.width
    }
}

impl Index<(usize, usize)> for Strips {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.lines[row / LANES * self.width + column].0[row % LANES]
    }
}

impl IndexMut<(usize, usize)> for Strips {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.lines[row / LANES * self.width + column].0[row % LANES]
    }
}

/// Which entries of a matrix to work out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Whole,
    /// The diagonal and all below it. The rest is arbitrary.
    Lower,
}

impl Part {
    /// The tiles of strip number `index` that hold such entries.
    #[inline]
    pub(super) fn tiles(self, index: usize, strip: &mut [Line]) -> &mut [Tile] {
        let end = match self {
            Self::Whole => strip.len(),
            Self::Lower => strip.len().min((index + 1) * LANES),
        };
        strip[..end].as_chunks_mut().0
    }
}
