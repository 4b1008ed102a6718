//! What a surface says of one output at some points. Of a curve or a field, each list of numbers
//! has all of one point's positions, and then the next point's.

use emcee_analysis::{NoSlope, array_draws, array_gradient, draws, gradient};
use emcee_space::Point;
use emcee_surface::{ArrayResponse, Prediction, Response, Surface};
use pyo3::PyResult;
use rayon::prelude::*;

use crate::error::invalid;
use crate::numbers::room;

#[derive(Clone, Copy)]
pub(crate) enum Fit<'a> {
    Number(&'a Response),
    Array(&'a ArrayResponse),
}

impl<'a> Fit<'a> {
    pub(crate) fn of(surface: &'a Surface, output: usize) -> PyResult<Self> {
        let fit = surface.response(output).map(Self::Number);
        fit.or_else(|| surface.array(output).map(Self::Array))
            .ok_or_else(|| invalid("that output is not fitted"))
    }

    /// The means, the standard deviations, and the 5% and 95% quantiles.
    pub(crate) fn predict(self, points: &[Point]) -> PyResult<Vec<Vec<f64>>> {
        let mut columns =
            [self.room(points)?, self.room(points)?, self.room(points)?, self.room(points)?];
        let add = |Prediction { mean, sd, q05, q95 }| {
            columns.iter_mut().zip([mean, sd, q05, q95]).for_each(|(all, one)| all.push(one));
        };
        match self {
            Self::Number(response) => response.predict(points).into_iter().for_each(add),
            Self::Array(response) => response.predict(points).flatten().for_each(add),
        }
        Ok(columns.into())
    }

    pub(crate) fn means(self, points: &[Point]) -> PyResult<Vec<f64>> {
        let mut means = self.room(points)?;
        match self {
            Self::Number(response) => {
                let on_scale = response.posterior().means(&places(response, points)).into_iter();
                means.extend(on_scale.map(|mean| response.output().scale.invert(mean)));
            }
            Self::Array(response) => {
                means.extend(response.predict(points).flatten().map(|at| at.mean));
            }
        }
        Ok(means)
    }

    /// For each point, the derivatives in each numeric input.
    pub(crate) fn slopes(self, points: &[Point]) -> Result<Vec<f64>, NoSlope> {
        let of_points = match self {
            Self::Number(response) => gradient(response, points),
            Self::Array(response) => {
                points.par_iter().map(|at| Ok(array_gradient(response, at)?.concat())).collect()
            }
        };
        Ok(of_points?.concat())
    }

    /// Draws of the whole output at all the points, one after another.
    pub(crate) fn draws(self, points: &[Point], count: usize, seed: u64) -> PyResult<Vec<f64>> {
        check_joint(points)?;
        let mut values = room(self.size(points).saturating_mul(count))?;
        let draws = match self {
            Self::Number(response) => draws(response, points, count, seed),
            Self::Array(response) => array_draws(response, points, count, seed),
        };
        values.extend(draws.into_iter().flatten());
        Ok(values)
    }

    /// On the output's scale.
    pub(crate) fn covariance(self, points: &[Point]) -> PyResult<Vec<f64>> {
        check_joint(points)?;
        match self {
            Self::Number(_) if points.is_empty() => Ok(Vec::new()),
            Self::Number(of) => {
                Ok(of.posterior().joint(&places(of, points)).covariance.data.into())
            }
            Self::Array(_) => Err(invalid("a covariance takes a scalar output; use `draw`")),
        }
    }

    fn size(self, points: &[Point]) -> usize {
        match self {
            Self::Number(_) => points.len(),
            Self::Array(response) => points.len().saturating_mul(response.layout().len()),
        }
    }

    fn room(self, points: &[Point]) -> PyResult<Vec<f64>> {
        room(self.size(points))
    }
}

fn places(response: &Response, points: &[Point]) -> Vec<Vec<f64>> {
    points.iter().map(|point| response.space().coordinates(point)).collect()
}

fn check_joint(points: &[Point]) -> PyResult<()> {
    /// Their covariance takes 200 MB, and some models hold several of that size.
    const MOST_POINTS: usize = 5000;

    match points.len() {
        ..=MOST_POINTS => Ok(()),
        more => Err(invalid(format!("at most {MOST_POINTS} points are taken jointly, not {more}"))),
    }
}
