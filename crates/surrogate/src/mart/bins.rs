//! One axis of the results, cut into bins, so that a split is found without sorting.

use crate::Axis;
use crate::forest::Test;
use crate::training::Training;

/// The ordered axes share about this many bins: the more inputs, the less the results resolve each.
const BINS_OF_ALL_AXES: usize = 640;

pub(super) struct Bins {
    /// Test `i` is passed by the bins up to `i` if so, and by bin `i` alone if not.
    pub(super) is_ordered: bool,
    /// There is at most one bin more than there are tests.
    pub(super) tests: Vec<Test>,
    /// The bin of each result.
    pub(super) of_row: Vec<u32>,
}

impl Bins {
    pub(super) fn new(training: &Training, axis: usize) -> Self {
        let along = training.points.column(axis);
        let mut places = along.to_vec();
        places.sort_by(f64::total_cmp);
        places.dedup();
        let is_ordered = training.axes[axis] == Axis::Ordered;
        if is_ordered {
            let count = (BINS_OF_ALL_AXES / training.axes.len()).max(32).min(places.len());
            let cut = |above: usize| places[above - 1].midpoint(places[above]);
            places = (1..count).map(|bin| cut(bin * places.len() / count)).collect();
        }
        let test = if is_ordered { Test::at_most } else { Test::equal_to };
        let bin = |place: &f64| places.partition_point(|edge| edge < place) as u32;
        Self {
            is_ordered,
            tests: places.iter().map(|&place| test(axis, place)).collect(),
            of_row: along.iter().map(bin).collect(),
        }
    }

    pub(super) fn passes(&self, row: u32, test: usize) -> bool {
        let bin = self.of_row[row as usize] as usize;
        (bin == test) | (self.is_ordered & (bin < test))
    }
}
