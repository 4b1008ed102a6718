//! All runs' arrays of one output as a matrix, which need not fit in memory.

use std::ops::Range;

use emcee_array::{Array, Layout};
use emcee_space::Scale;
use nalgebra::{DMatrix, DVector};

use crate::{Error, Output, Record};

/// A matrix of up to this many values is held whole. A larger one is read in blocks of half as many.
const MOST_HELD: usize = 1 << 22;

/// A column for each run, and a row for each position.
pub(super) enum Snapshots<'a> {
    Held(DMatrix<f64>),
    Stored(Runs<'a>),
}

/// Arrays as they are fitted: on their layout and their scale, and divided by a `unit`.
pub(super) struct Runs<'a> {
    output: &'a Output,
    layout: &'a Layout,
    arrays: &'a [(&'a Record, &'a Array)],
    /// A power of two near the greatest magnitude, so that no square overflows or vanishes.
    pub(super) unit: f64,
}

impl<'a> Runs<'a> {
    pub(super) fn new(
        output: &'a Output,
        layout: &'a Layout,
        arrays: &'a [(&'a Record, &'a Array)],
    ) -> Self {
        let peak = arrays.iter().map(|(_, array)| array.peak().abs()).fold(0.0, f64::max);
        let is_scaled = output.scale == Scale::Linear && peak.is_normal();
        Self {
            output,
            layout,
            arrays,
            unit: if is_scaled { peak.log2().floor().exp2() } else { 1.0 },
        }
    }

    pub(super) fn read(
        &self,
        runs: Range<usize>,
        positions: Range<usize>,
    ) -> Result<DMatrix<f64>, Error> {
        let mut values = Vec::with_capacity(runs.len() * positions.len());
        for (record, array) in &self.arrays[runs.clone()] {
            let part = self.layout.part(array, positions.clone());
            let part =
                part.map_err(|fault| Error::of_array(&self.output.name, Some(record), fault))?;
            // The end of a curve may have been continued a little, and so to below its least value.
            let least = if self.output.scale == Scale::Log { array.range().0 } else { f64::MIN };
            values.extend(
                part.iter().map(|value| self.output.scale.apply(value.max(least)) / self.unit),
            );
        }
        Ok(DMatrix::from_vec(positions.len(), runs.len(), values))
    }
}

impl<'a> Snapshots<'a> {
    pub(super) fn of(runs: Runs<'a>) -> Result<Self, Error> {
        let (count, positions) = (runs.arrays.len(), runs.layout.len());
        Ok(match count * positions {
            ..=MOST_HELD => Self::Held(runs.read(0..count, 0..positions)?),
            _ => Self::Stored(runs),
        })
    }

    /// The numbers of positions and of runs.
    pub(super) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Held(matrix) => matrix.shape(),
            Self::Stored(runs) => (runs.layout.len(), runs.arrays.len()),
        }
    }

    pub(super) fn run(&self, run: usize) -> Result<Vec<f64>, Error> {
        Ok(match self {
            Self::Held(matrix) => matrix.column(run).as_slice().to_vec(),
            Self::Stored(runs) => runs.read(run..run + 1, 0..runs.layout.len())?.data.into(),
        })
    }

    /// Visits the rows in blocks, in order: their means over the runs, and their differences from those.
    pub(super) fn each_block(
        &self,
        mut visit: impl FnMut(&DVector<f64>, DMatrix<f64>),
    ) -> Result<(), Error> {
        let (positions, runs) = self.shape();
        let rows = (MOST_HELD / 2 / runs).max(1);
        for start in (0..positions).step_by(rows) {
            let rows = rows.min(positions - start);
            let mut block = match self {
                Self::Held(matrix) => matrix.rows(start, rows).into_owned(),
                Self::Stored(stored) => stored.read(0..runs, start..start + rows)?,
            };
            // Taken from the first run, a value that never changes leaves exactly nothing.
            let first = block.column(0).into_owned();
            block.column_iter_mut().for_each(|mut run| run -= &first);
            let offsets = block.column_mean();
            block.column_iter_mut().for_each(|mut run| run -= &offsets);
            visit(&(first + offsets), block);
        }
        Ok(())
    }
}
