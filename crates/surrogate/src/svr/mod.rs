//! Support vector regression with the kernel `exp(-γ |x - x'|²)`.
//!
//! The fit is the flattest function that keeps the results within a tube around it, at a cost for
//! each one outside. [`dual`] finds it, and [`tune`] chooses the parameters.

mod dual;
mod tune;

use std::sync::Arc;

use crate::draws::Function;
use crate::numeric::correlation::Correlation;
use crate::numeric::matrix::Matrix;
use crate::numeric::product::multiply;
use crate::numeric::random::Random;
use crate::numeric::strips::{Part, Strips};
use crate::saved::{self, require};
use crate::training::Training;
use crate::tuned::Tuned;
use crate::{Axis, InvalidModel, PointTable};

/// The duality gap at which a fit ends, as a share of the objective.
const TOLERANCE: f64 = 1e-7;

/// The parameters of a support vector regression, for an output of range 1. All are positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SvrParameters {
    /// How fast the kernel falls with the squared distance (`γ`).
    pub gamma: f64,
    /// The cost of a unit of error beyond the tube (`C`).
    pub cost: f64,
    /// The half width of the tube (`ε`).
    pub tube: f64,
}

/// `bias + Σ coefficient kernel(x, result)`.
struct Expansion {
    gamma: f64,
    kernel: Correlation,
    results: Strips,
    coefficients: Vec<f64>,
    bias: f64,
}

impl SvrParameters {
    fn expansion(self, training: &Training, weights: &[f64], tolerance: f64) -> Expansion {
        let (mut kernel, mut matrix) = (Correlation::default(), Strips::default());
        let results = strips(&training.points);
        kernel.set_weights(&training.axes, |_| self.gamma);
        kernel.between(&results, &results, Part::Whole, &mut matrix);
        let costs: Vec<_> = weights.iter().map(|weight| weight * self.cost).collect();
        let problem = dual::Problem {
            kernel: &matrix,
            values: &training.values,
            costs: &costs,
            tube: self.tube,
        };
        let (coefficients, bias) = problem.solve(tolerance);
        Expansion { gamma: self.gamma, kernel, results, coefficients, bias }
    }
}

impl Tuned for SvrParameters {
    fn fit(&self, training: &Training, weights: &[f64], _: &mut Random) -> Arc<dyn Function> {
        Arc::new(self.expansion(training, weights, TOLERANCE))
    }
}

impl Function for Expansion {
    fn at(&self, points: &Matrix) -> Vec<f64> {
        if points.rows() == 0 {
            return Vec::new();
        }
        let mut matrix = Strips::default();
        self.kernel.between(&strips(points), &self.results, Part::Whole, &mut matrix);
        combine(&matrix, &self.coefficients, self.bias)
    }

    fn save(&self, table: &mut PointTable) -> saved::Function {
        let Self { gamma, results, coefficients, bias, .. } = self;
        let point = |row| (0..results.columns()).map(|axis| results[(row, axis)]).collect();
        let rows = table.insert((0..results.rows()).map(point));
        saved::Function::Kernels {
            gamma: *gamma,
            rows,
            coefficients: coefficients.clone(),
            bias: *bias,
        }
    }
}

pub(crate) fn restore(
    gamma: f64,
    results: &[Vec<f64>],
    coefficients: Vec<f64>,
    bias: f64,
    axes: &[Axis],
) -> Result<impl Function + use<>, InvalidModel> {
    require(
        results.len() == coefficients.len(),
        "a regression's coefficients do not match its points",
    )?;
    let (mut kernel, results) =
        (Correlation::default(), strips(&Matrix::of_rows(results, axes.len())));
    kernel.set_weights(axes, |_| gamma);
    Ok(Expansion { gamma, kernel, results, coefficients, bias })
}

fn strips(points: &Matrix) -> Strips {
    let mut strips = Strips::default();
    strips.fill(points.rows(), points.columns(), |row, axis| points[(row, axis)]);
    strips
}

/// `kernel coefficients + bias`.
fn combine(kernel: &Strips, coefficients: &[f64], bias: f64) -> Vec<f64> {
    let (mut row, mut product) = (Strips::default(), Strips::default());
    row.fill(1, coefficients.len(), |_, column| coefficients[column]);
    multiply(&mut product, kernel, &row);
    (0..kernel.rows()).map(|at| product[(at, 0)] + bias).collect()
}
