//! Which inputs matter.

use emcee_analysis::{ArrayInfluence, Influence};
use emcee_surface::Surface;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::array::Positions;
use crate::results::to_json;

/// How one output depends on the inputs, by the surrogate's mean.
#[derive(Serialize, ToSchema)]
pub struct Sensitivity {
    /// How many results the surrogate had.
    results: usize,
    /// One for each input.
    pub(crate) inputs: Vec<InputEffect>,
    /// Of a curve or a field.
    positions: Option<Positions>,
}

/// One input's Sobol indices and main effect.
#[derive(Serialize, ToSchema)]
pub(crate) struct InputEffect {
    first_order: f64,
    pub(crate) total: f64,
    /// Some of the input's values.
    values: Vec<Value>,
    /// The output at each, averaged over the other inputs.
    means: Vec<f64>,
    /// A curve or a field has no main effect, but a total index at each position.
    pointwise: Vec<f64>,
}

impl Sensitivity {
    /// `None` if the output is not fitted.
    pub fn of(surface: &Surface, output: usize) -> Option<Self> {
        let results = surface.dataset().fitted().len();
        if let Some(response) = surface.array(output) {
            let positions = Positions::of(response, 1);
            let effect = |ArrayInfluence { first_order, total, pointwise, .. }| {
                let pointwise = positions.pick(|at| pointwise[at].1);
                InputEffect { first_order, total, values: Vec::new(), means: Vec::new(), pointwise }
            };
            let inputs =
                emcee_analysis::array_sensitivity(response).into_iter().map(effect).collect();
            return Some(Self { results, inputs, positions: Some(positions) });
        }
        let effect = |influence: &Influence| InputEffect {
            first_order: influence.first_order,
            total: influence.total,
            values: influence.main_effect.iter().map(|(value, _)| to_json(value)).collect(),
            means: influence.main_effect.iter().map(|&(_, mean)| mean).collect(),
            pointwise: Vec::new(),
        };
        let influences = emcee_analysis::sensitivity(surface.response(output)?).influences;
        Some(Self { results, inputs: influences.iter().map(effect).collect(), positions: None })
    }
}
