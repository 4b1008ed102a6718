//! The answers to a campaign's question: an output's distribution, a posterior, or the best designs.

use emcee_analysis::{Calibration, Estimate, Goal, Summary, Threshold};
use emcee_surface::Surface;
use serde::Serialize;
use utoipa::ToSchema;

use crate::results::{run_of, to_json};

/// A picture has no more dots than this.
const MOST_DOTS: usize = 2000;

/// A value, and the two ends of its 90% interval.
type Interval = [f64; 3];

fn interval(Estimate { value, low, high, .. }: Estimate) -> Interval {
    [value, low, high]
}

/// The distribution that the inputs give one output.
#[derive(Serialize, ToSchema)]
pub struct OutputDistribution {
    /// How many results the surrogate had.
    results: usize,
    /// Those of `emcee propagate`, each with its value and its 90% interval.
    #[schema(value_type = Vec<Vec<Value>>)]
    statistics: Vec<(&'static str, Interval)>,
    /// Of a histogram's bins.
    edges: Vec<f64>,
    /// The probability of each, with its interval.
    #[schema(value_type = Vec<Vec<f64>>)]
    bins: Vec<Interval>,
    /// The contour's level, if it is of this output. `p_above` or `p_below` is then among the statistics.
    level: Option<f64>,
    caveats: Vec<String>,
}

impl OutputDistribution {
    /// With the chance of passing a `level`, if there is one. `None` unless the output is a fitted number.
    pub fn of(surface: &Surface, output: usize, level: Option<f64>) -> Option<Self> {
        let mut found = emcee_analysis::propagate(surface, output)?;
        if let Some(level) = level {
            let side = Threshold::rarer_side(surface.response(output)?, level);
            let chance = emcee_analysis::exceedance(surface, output, side)?;
            let name = if side == Threshold::Above(level) { "p_above" } else { "p_below" };
            found.statistics.push((name, chance.probability));
            found.caveats.extend(chance.caveats);
        }
        Some(Self {
            results: surface.dataset().fitted().len(),
            statistics: found
                .statistics
                .into_iter()
                .map(|(name, of)| (name, interval(of)))
                .collect(),
            edges: found.edges,
            bins: found.bins.into_iter().map(interval).collect(),
            level,
            caveats: found.caveats,
        })
    }
}

/// What the measurements say of the parameters.
#[derive(Serialize, ToSchema)]
pub struct Posterior {
    /// How many results the surrogate had.
    results: usize,
    measurements: usize,
    /// There are none if the calibration has failed, and the caveats say why.
    parameters: Vec<Parameter>,
    caveats: Vec<String>,
}

/// A row of `emcee calibrate`, with some draws.
#[derive(Serialize, ToSchema)]
struct Parameter {
    name: String,
    mean: f64,
    sd: f64,
    /// The 5%, 50% and 95% quantiles.
    quantiles: Vec<f64>,
    r_hat: f64,
    ess: f64,
    draws: Vec<f64>,
}

impl Posterior {
    /// `None` unless the measured outputs are fitted.
    pub fn of(surface: &Surface, calibration: &Calibration) -> Option<Self> {
        calibration.outputs().into_iter().all(|output| surface.has_fit(output)).then_some(())?;
        let parameter = |Summary { name, mean, sd, quantiles, r_hat, ess, draws, .. }| {
            let draws = draws.iter().copied().step_by(draws.len().div_ceil(MOST_DOTS)).collect();
            Parameter { name, mean, sd, quantiles: quantiles.into(), r_hat, ess, draws }
        };
        let (parameters, caveats) = match emcee_analysis::calibrate(surface, calibration) {
            Ok(found) => (found.parameters.into_iter().map(parameter).collect(), found.caveats),
            Err(error) => (Vec::new(), vec![error.to_string()]),
        };
        let results = surface.dataset().fitted().len();
        Some(Self { results, measurements: calibration.measurements.len(), parameters, caveats })
    }
}

/// The runs by their objectives.
#[derive(Serialize, ToSchema)]
pub struct Front {
    /// The best runs first, in the order of the first objective; then the latest of the others.
    designs: Vec<Design>,
    caveats: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct Design {
    run: u64,
    /// `best`, `feasible` or `infeasible`.
    standing: &'static str,
    /// What it was judged by.
    objectives: Vec<f64>,
    inputs: Vec<serde_json::Value>,
}

impl Front {
    /// As `emcee best` finds it.
    pub fn of(surface: &Surface, goal: &Goal) -> Self {
        let (best, dataset) = (emcee_analysis::best(surface, goal), surface.dataset());
        let rank = |row: &usize| best.rows.iter().position(|best| best == row);
        let mut contenders: Vec<_> = best.contenders.iter().rev().collect();
        contenders.sort_by_cached_key(|(row, _)| rank(row).unwrap_or(usize::MAX));
        let design = |(row, outputs): &(usize, Vec<f64>)| Design {
            run: run_of(dataset, *row),
            standing: match (rank(row), goal.admits(outputs)) {
                (Some(_), _) => "best",
                (None, true) => "feasible",
                (None, false) => "infeasible",
            },
            objectives: goal.objectives.iter().map(|&(output, _)| outputs[output]).collect(),
            inputs: dataset.records()[*row].result.point.iter().map(to_json).collect(),
        };
        Self {
            designs: contenders.into_iter().take(MOST_DOTS).map(design).collect(),
            caveats: best.caveats,
        }
    }
}
