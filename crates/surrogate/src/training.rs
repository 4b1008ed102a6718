//! The results of a fit: checked, in a fixed order, and scaled.

use crate::numeric::matrix::Matrix;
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
}
