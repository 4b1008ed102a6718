//! A posterior that is known by a sample of functions: a chain's draws, or bootstrap refits.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::numeric::matrix::Matrix;
use crate::numeric::product::multiply;
use crate::numeric::strips::Strips;
use crate::saved::{self, State, require};
use crate::training::Training;
use crate::{Axis, InvalidModel, Joint, Marginal, PointTable, Posterior, Region, SavedModel};

/// Points that are predicted together.
const BATCH: usize = 256;
/// The draws of a sketch, at most.
const SKETCHED: usize = 50;
/// Keeps the conditioning on a pick sound, though the covariance has a low rank.
const LEAST_NOISE: f64 = 1e-12;

/// A function on the cube, on the scale of a [`Training`].
pub(crate) trait Function: Send + Sync {
    /// Its value at each row.
    fn at(&self, points: &Matrix) -> Vec<f64>;

    fn has_slope(&self) -> bool {
        true
    }

    fn save(&self, table: &mut PointTable) -> saved::Function;
}

#[derive(Clone)]
pub(crate) struct Draws {
    /// Gives the mean, in place of the draws' average.
    centre: Option<Arc<dyn Function>>,
    draws: Vec<Arc<dyn Function>>,
    inputs: usize,
    offset: f64,
    scale: f64,
    /// Its variance, in the output's unit.
    noise: f64,
    /// The mean square of an error that all draws share, and so cannot show. It is taken to be
    /// independent from point to point.
    bias: f64,
}

impl Draws {
    /// `noise` is a variance on the scale of `training`. Without a centre there must be a draw.
    pub(crate) fn new(
        training: &Training,
        centre: Option<Arc<dyn Function>>,
        draws: Vec<Arc<dyn Function>>,
        noise: f64,
    ) -> Self {
        let Training { offset, scale, .. } = *training;
        let noise = noise.max(LEAST_NOISE) * scale * scale;
        Self { centre, draws, inputs: training.axes.len(), offset, scale, noise, bias: 0.0 }
    }

    /// `bias` is on the scale of the training.
    pub(crate) fn with_bias(self, bias: f64) -> Self {
        Self { bias: bias * self.scale * self.scale, ..self }
    }

    pub(crate) fn restore(
        saved::Draws { centre, draws, offset, scale, noise_variance: noise, squared_bias: bias }: saved::Draws,
        axes: &[Axis],
        function: impl Fn(saved::Function) -> Result<Arc<dyn Function>, InvalidModel>,
    ) -> Result<Self, InvalidModel> {
        require(centre.is_some() || !draws.is_empty(), "a model has no draws")?;
        let centre = centre.map(&function).transpose()?;
        let draws = draws.into_iter().map(function).collect::<Result<_, _>>()?;
        Ok(Self { centre, draws, inputs: axes.len(), offset, scale, noise, bias })
    }

    fn rows(&self, points: &[Vec<f64>]) -> Matrix {
        Matrix::of_rows(points, self.inputs)
    }

    fn unscaled(&self, values: Vec<f64>) -> Vec<f64> {
        values.into_iter().map(|value| self.offset + self.scale * value).collect()
    }

    /// The means, and a root of the covariance: a row for each point and a column for each draw.
    fn moments(&self, points: &[Vec<f64>]) -> (Vec<f64>, Strips) {
        let (rows, count) = (self.rows(points), self.draws.len());
        let values: Vec<_> = self.draws.par_iter().map(|draw| draw.at(&rows)).collect();
        let average =
            |row| values.iter().map(|draw: &Vec<f64>| draw[row]).sum::<f64>() / count as f64;
        let averages: Vec<f64> = (0..points.len()).map(average).collect();
        let factor = self.scale / (count.max(2) as f64 - 1.0).sqrt();
        let mut root = Strips::default();
        // A column of zeros stands in for no draws.
        root.fill(points.len(), count.max(1), |row, draw| {
            values.get(draw).map_or(0.0, |draw| factor * (draw[row] - averages[row]))
        });
        (self.unscaled(self.centre.as_ref().map_or(averages, |centre| centre.at(&rows))), root)
    }
}

impl Posterior for Draws {
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        let batch = |points| {
            let (means, root) = self.moments(points);
            let marginal =
                |(mean, spread)| Marginal { mean, variance: spread + self.bias, noise: self.noise };
            means.into_iter().zip(root.squared_lengths()).map(marginal).collect::<Vec<_>>()
        };
        points.par_chunks(BATCH).flat_map_iter(batch).collect()
    }

    fn means(&self, points: &[Vec<f64>]) -> Vec<f64> {
        let batch = |points| match &self.centre {
            Some(centre) => self.unscaled(centre.at(&self.rows(points))),
            None => self.moments(points).0,
        };
        points.par_chunks(BATCH).flat_map_iter(batch).collect()
    }

    fn sketch(&self) -> Option<Box<dyn Posterior>> {
        let stride = self.draws.len().div_ceil(SKETCHED);
        (stride > 1).then(|| {
            let draws = self.draws.iter().step_by(stride).cloned().collect();
            Box::new(Self { draws, ..self.clone() }) as _
        })
    }

    fn joint(&self, points: &[Vec<f64>]) -> Joint {
        let (count, mut product) = (points.len(), Strips::default());
        let mut means = Vec::new();
        if count > 0 {
            let root;
            (means, root) = self.moments(points);
            multiply(&mut product, &root, &root);
        }
        Joint {
            mean: means.into(),
            covariance: DMatrix::from_fn(count, count, |a, b| {
                product[(a.max(b), a.min(b))] + f64::from(a == b) * self.bias
            }),
            noise: DVector::repeat(count, self.noise),
        }
    }

    fn regions(&self) -> Vec<Region> {
        vec![crate::whole_cube(self.inputs)]
    }

    fn has_slope(&self) -> bool {
        self.centre.iter().chain(&self.draws).all(|function| function.has_slope())
    }

    fn save(&self, table: &mut PointTable) -> Option<SavedModel> {
        Some(SavedModel(State::Draws(saved::Draws {
            centre: self.centre.as_ref().map(|centre| centre.save(table)),
            draws: self.draws.iter().map(|draw| draw.save(table)).collect(),
            offset: self.offset,
            scale: self.scale,
            noise_variance: self.noise,
            squared_bias: self.bias,
        })))
    }
}
