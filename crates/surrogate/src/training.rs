//! The results of a fit: checked, in a fixed order, and scaled.

use crate::numeric::matrix::Matrix;
use crate::numeric::random::Random;
use crate::{Axis, Data, FitError};

/// Results whose output has mean 0 and range 1, which the priors assume.
#[derive(Clone, Debug)]
pub(crate) struct Training {
    pub(crate) axes: Vec<Axis>,
    /// A row for each result and a column for each axis.
    pub(crate) points: Matrix,
    pub(crate) values: Vec<f64>,
    /// The output is `offset + scale * value`.
    pub(crate) offset: f64,
    pub(crate) scale: f64,
}

impl Training {
    pub(crate) fn new(data: Data<'_>) -> Result<Self, FitError> {
        data.check()?;

        // Sorted, so that the order in which results arrived has no say in the fit.
        let mut results: Vec<_> = data.points.iter().zip(data.values).collect();
        results.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        let outputs = results.iter().map(|&(_, &value)| value);

        let least = outputs.clone().fold(f64::INFINITY, f64::min);
        let range = outputs.clone().fold(f64::NEG_INFINITY, f64::max) - least;
        let scale = [range, least.abs()].into_iter().find(|scale| scale.is_normal());
        let scale = scale.unwrap_or(1.0);
        let count = results.len() as f64;
        let offset = least + outputs.clone().map(|value| (value - least) / count).sum::<f64>();
        let values: Vec<_> = outputs.map(|value| (value - offset) / scale).collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(FitError::NotFinite);
        }

        let mut points = Matrix::default();
        points.fill(results.len(), data.axes.len(), |row, axis| results[row].0[axis]);
        Ok(Self { axes: data.axes.to_vec(), points, values, offset, scale })
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.values.iter().all(|&value| value == self.values[0])
    }

    /// These rows alone, on the same scale.
    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        let mut points = Matrix::default();
        points.fill(rows.len(), self.axes.len(), |row, axis| self.points[(rows[row], axis)]);
        let values = rows.iter().map(|&row| self.values[row]).collect();
        Self { axes: self.axes.clone(), points, values, ..*self }
    }

    /// All results, or a random `most` of them.
    pub(crate) fn thinned(&self, most: usize, random: &mut Random) -> Self {
        let mut rows: Vec<_> = (0..self.len()).collect();
        if rows.len() > most {
            random.shuffle(&mut rows);
            rows.truncate(most);
            rows.sort_unstable();
        }
        self.select(&rows)
    }

    /// For each fold of a cross-validation, the results to fit and those held out. The copies of a
    /// point stay together, or each would vouch for the others. There are none for a single point.
    pub(crate) fn folds(&self, count: usize, random: &mut Random) -> Vec<(Self, Self)> {
        let rows: Vec<_> = (0..self.len()).collect();
        let is_same = |&a: &usize, &b: &usize| {
            (0..self.axes.len()).all(|axis| self.points[(a, axis)] == self.points[(b, axis)])
        };
        let mut groups: Vec<_> = rows.chunk_by(is_same).collect();
        random.shuffle(&mut groups);
        let fold = |fold: usize| {
            let part = |is_held_out: bool| {
                let own = (0..groups.len()).filter(|at| (at % count == fold) == is_held_out);
                self.select(&own.flat_map(|at| groups[at]).copied().collect::<Vec<_>>())
            };
            (part(false), part(true))
        };
        (0..count).map(fold).filter(|(fitted, held)| fitted.len() > 0 && held.len() > 0).collect()
    }

    /// The sum of the squared errors of a prediction of each result.
    pub(crate) fn squared_error(&self, predictions: &[f64]) -> f64 {
        self.values.iter().zip(predictions).map(|(value, guess)| (value - guess).powi(2)).sum()
    }
}
