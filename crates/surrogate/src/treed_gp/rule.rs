//! The question that a split asks of a point, and its prior.

use crate::numeric::matrix::Matrix;
use crate::numeric::random::Random;
use crate::training::Training;
use crate::{Axis, Extent, Region};

/// Sends a point to the first child if its coordinate is at most `value` or, on an unordered axis,
/// is `value`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rule {
    pub(super) column: usize,
    pub(super) axis: Axis,
    pub(super) value: f64,
}

impl Rule {
    /// Draws from the prior of a node that holds `rows`: any axis, then a threshold anywhere in
    /// the span of those results, or the category of any one of them.
    pub(super) fn draw(training: &Training, rows: &[usize], random: &mut Random) -> Option<Self> {
        let column = random.index(training.axes.len())?;
        let axis = training.axes[column];
        let value = match axis {
            Axis::Ordered => {
                let (low, high) = span(training, rows, column);
                low + (high - low) * random.uniform()
            }
            Axis::Unordered => training.points[(*random.choose(rows.iter())?, column)],
        };
        Some(Self { column, axis, value })
    }

    /// The density with which [`Self::draw`] gives this rule, provided that it divides `rows`.
    pub(super) fn ln_prior(&self, training: &Training, rows: &[usize]) -> f64 {
        let density = match self.axis {
            Axis::Ordered => {
                let (low, high) = span(training, rows, self.column);
                1.0 / (high - low)
            }
            Axis::Unordered => {
                let labels = training.points.column(self.column);
                let matches = rows.iter().filter(|&&row| self.holds(labels[row]));
                matches.count() as f64 / rows.len() as f64
            }
        };
        (density / training.axes.len() as f64).ln()
    }

    /// Moves a threshold by a symmetric step, anything from a fiftieth to a half of the span.
    pub(super) fn shifted(self, training: &Training, rows: &[usize], random: &mut Random) -> Self {
        let (low, high) = span(training, rows, self.column);
        let reach = 0.5 * (high - low) * 0.04f64.powf(random.uniform());
        Self { value: self.value + random.step(reach), ..self }
    }

    pub(super) fn holds(&self, coordinate: f64) -> bool {
        match self.axis {
            Axis::Ordered => coordinate <= self.value,
            Axis::Unordered => coordinate == self.value,
        }
    }
}

fn span(training: &Training, rows: &[usize], column: usize) -> (f64, f64) {
    let coordinates = training.points.column(column);
    rows.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &row| {
        (low.min(coordinates[row]), high.max(coordinates[row]))
    })
}

/// The part of the cube that reaches a leaf: the rules above it, each with its answer.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Cell(pub(super) Vec<(Rule, bool)>);

impl Cell {
    /// Lists the rows of `points` that lie in the cell, in ascending order.
    pub(super) fn select(&self, points: &Matrix, rows: &mut Vec<usize>) {
        rows.clear();
        rows.extend(0..points.rows());
        for (rule, answer) in &self.0 {
            let coordinates = points.column(rule.column);
            // `retain` would branch on each answer, which cannot be predicted.
            let mut kept = 0;
            for at in 0..rows.len() {
                let row = rows[at];
                rows[kept] = row;
                kept += usize::from(rule.holds(coordinates[row]) == *answer);
            }
            rows.truncate(kept);
        }
    }

    pub(super) fn region(&self, axes: &[Axis]) -> Region {
        let whole = |axis: &Axis| match axis {
            Axis::Ordered => Extent::Between(0.0, 1.0),
            Axis::Unordered => Extent::Except(Vec::new()),
        };
        let mut region: Region = axes.iter().map(whole).collect();
        for &(rule, answer) in &self.0 {
            match (&mut region[rule.column], answer) {
                (Extent::Between(_, high), true) => *high = high.min(rule.value),
                (Extent::Between(low, _), false) => *low = low.max(rule.value),
                (Extent::Except(labels), false) => labels.push(rule.value),
                (extent @ Extent::Except(_), true) => *extent = Extent::Only(rule.value),
                (Extent::Only(_), _) => {}
            }
        }
        region
    }
}
