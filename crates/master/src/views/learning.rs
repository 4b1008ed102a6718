//! What the campaign has learnt: how good its forecasts are, and which inputs matter.

use emcee_campaign::{Campaign, Output, to_json};
use emcee_sampler::{Influence, Surface};
use emcee_store::{Outcome, Store};
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::Error;

/// How the latest forecasts of an output fared.
#[derive(Serialize, ToSchema)]
pub(crate) struct Accuracy {
    pub(crate) output: String,
    /// How many there were; 20 at most.
    forecasts: usize,
    /// Their root mean square error. On a log scale, that of the natural logarithm.
    pub(crate) rmse: f64,
    /// How many results lay within their 90% interval.
    covered: usize,
}

impl Accuracy {
    pub(crate) async fn read(store: &Store, campaign: &Campaign) -> Result<Vec<Self>, Error> {
        let mut all = Vec::new();
        for Output { name, target, .. } in &campaign.outputs {
            let outcomes = store.latest_outcomes(name, 20).await?;
            let error =
                |of: &Outcome| target.scale.apply(of.observed) - target.scale.apply(of.mean);
            let squares: f64 = outcomes.iter().map(|outcome| error(outcome).powi(2)).sum();
            all.extend((!outcomes.is_empty()).then(|| Self {
                output: name.clone(),
                forecasts: outcomes.len(),
                rmse: (squares / outcomes.len() as f64).sqrt(),
                covered:
                    outcomes.iter().filter(|of| (of.q05..=of.q95).contains(&of.observed)).count(),
            }));
        }
        Ok(all)
    }
}

/// How one output depends on the inputs, by the surrogate's mean.
#[derive(Serialize, ToSchema)]
pub(crate) struct Sensitivity {
    /// How many results the surrogate had.
    pub(crate) results: usize,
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
    pub(crate) fn of(surface: &Surface, results: usize, output: usize) -> Self {
        let effect = |influence: &Influence| InputEffect {
            first_order: influence.first_order,
            total: influence.total,
            values: influence.main_effect.iter().map(|(value, _)| to_json(value)).collect(),
            means: influence.main_effect.iter().map(|&(_, mean)| mean).collect(),
        };
        Self {
            results,
            inputs: surface.sensitivity(output).influences.iter().map(effect).collect(),
        }
    }
}
