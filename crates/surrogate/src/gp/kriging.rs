//! Kriging with a constant trend: `y(x) = μ + Z(x)`, where `μ` is the mean of the results and `Z`
//! has the covariance `σ² exp(-Σ θᵢ (xᵢ - x'ᵢ)²)`.

use serde_json::{Value, json};

use super::basis::Layout;
use super::better;
use super::objective::Objective;
use super::posterior::Conditioned;
use super::recipe::Recipe;
use super::structure::Structure;
use crate::numeric::covariance::Shape;
use crate::numeric::minimise::minimise;
use crate::numeric::mixture::weighted_mean;
use crate::{Data, FitError, Posterior, Surrogate};

/// Of the likelihood, for each start.
const EVALUATIONS: usize = 150;
/// The likelihood of more blocks than this would say little more of so few parameters.
const MOST_BLOCKS: usize = 8;
/// The starts that a cold search chooses from, as logarithms of a factor on the usual lengths.
const START_SHIFTS: [f64; 5] = [-4.0, -3.0, -2.0, -1.0, 0.0];

/// A stationary Gaussian process that passes through its results, fitted by maximum likelihood.
#[derive(Clone, Debug, Default)]
pub struct Kriging {
    /// Of the last fit: the logarithm of each input's length, then that of `σ` over the standard
    /// deviation of the results.
    parameters: Vec<f64>,
}

impl Surrogate for Kriging {
    fn fit(&mut self, data: Data<'_>, _seed: u64) -> Result<Box<dyn Posterior>, FitError> {
        data.check().and(data.check_categories())?;
        let (points, values) = average_repeats(data);
        let data = Data { axes: data.axes, points: &points, values: &values };
        let recipe = Recipe::stationary(Shape::Gaussian);
        let structure = Structure::new(recipe, Layout::of(data), false).without_priors();
        let mut objective =
            Objective::new(&structure, data, &structure.start).with_few_blocks(MOST_BLOCKS);

        // The likelihood of equal results has no maximum. The start still tells near from far.
        let varies = values.iter().any(|&value| value != values[0]);
        let best = varies.then(|| self.most_likely(&mut objective)).flatten();
        self.parameters = best.unwrap_or_else(|| structure.start.clone());
        Ok(Box::new(Conditioned::new(structure, self.parameters.clone(), data, None)))
    }

    /// The likelihood can have several modes, and a cold search need not find the best so far.
    fn memory(&self) -> Option<Value> {
        (!self.parameters.is_empty()).then(|| json!({ "kriging": self.parameters }))
    }

    fn recall(&mut self, memory: &Value) {
        self.parameters = serde_json::from_value(memory["kriging"].clone()).unwrap_or_default();
    }
}

impl Kriging {
    /// The better of a cold search and one from the last fit.
    fn most_likely(&self, objective: &mut Objective<'_>) -> Option<Vec<f64>> {
        let (usual, inputs) = (objective.structure.start.clone(), objective.data.axes.len());
        let mut search = |start, evaluations| {
            minimise(|at, gradient| objective.evaluate(at, gradient), start, evaluations)
        };
        let trials = START_SHIFTS.map(|shift| {
            let mut start = usual.clone();
            start[..inputs].iter_mut().for_each(|length| *length += shift);
            search(start, 1)
        });
        let cold = trials.into_iter().reduce(better).map(|trial| trial.place);
        let warm = Some(self.parameters.clone()).filter(|last| last.len() == usual.len());
        let searches = cold.into_iter().chain(warm).map(|start| search(start, EVALUATIONS));
        searches.reduce(better).filter(|best| best.value.is_finite()).map(|best| best.place)
    }
}

/// The distinct points in a fixed order, each with the mean of its values.
fn average_repeats(data: Data<'_>) -> (Vec<Vec<f64>>, Vec<f64>) {
    let mut results: Vec<_> = data.points.iter().zip(data.values).collect();
    results.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let average = |repeats: &[(&Vec<f64>, &f64)]| {
        let weight = 1.0 / repeats.len() as f64;
        (repeats[0].0.clone(), weighted_mean(repeats.iter().map(|&(_, &value)| (weight, value))))
    };
    results.chunk_by(|a, b| a.0 == b.0).map(average).unzip()
}
