//! Which inputs matter.

use emcee_analysis::Influence;
use emcee_surface::Surface;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::results::to_json;

/// How one output depends on the inputs, by the surrogate's mean.
#[derive(Serialize, ToSchema)]
pub struct Sensitivity {
    /// How many results the surrogate had.
    results: usize,
    /// One for each input.
    pub(crate) inputs: Vec<InputEffect>,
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
}

impl Sensitivity {
    /// `None` if the output is not fitted.
    pub fn of(surface: &Surface, output: usize) -> Option<Self> {
        let effect = |influence: &Influence| InputEffect {
            first_order: influence.first_order,
            total: influence.total,
            values: influence.main_effect.iter().map(|(value, _)| to_json(value)).collect(),
            means: influence.main_effect.iter().map(|&(_, mean)| mean).collect(),
        };
        let influences = emcee_analysis::sensitivity(surface.response(output)?).influences;
        Some(Self {
            results: surface.dataset().fitted().len(),
            inputs: influences.iter().map(effect).collect(),
        })
    }
}
