//! One output's part of a surface.

use std::sync::Arc;

use emcee_space::{Point, Scale, Space};
use emcee_surrogate::{Posterior, Prediction, Region};

use crate::sharing::Follower;
use crate::{Definition, Output, Validation};

/// One output as a fitted function of the inputs. Cloning is cheap.
#[derive(Clone)]
pub struct Response {
    pub(crate) definition: Arc<Definition>,
    pub(crate) index: usize,
    pub(crate) posterior: Arc<dyn Posterior>,
    /// The same, if it shares other outputs' fits.
    pub(crate) follower: Option<Arc<Follower>>,
    pub(crate) values: Arc<[f64]>,
    /// The model's [memory](emcee_surrogate::Surrogate::memory), as JSON.
    pub(crate) warm_start: Option<Arc<str>>,
    pub(crate) validation: Option<Validation>,
}

impl Response {
    pub(crate) fn new(
        definition: Arc<Definition>,
        index: usize,
        posterior: Arc<dyn Posterior>,
        values: Vec<f64>,
    ) -> Self {
        let values = values.into();
        Self {
            definition,
            index,
            posterior,
            follower: None,
            values,
            warm_start: None,
            validation: None,
        }
    }

    /// The output that it is of.
    pub fn output(&self) -> &Output {
        &self.definition.outputs[self.index]
    }

    /// The inputs.
    pub fn space(&self) -> &Space {
        &self.definition.space
    }

    /// Predicts the output, without the simulator's noise.
    ///
    /// On a log scale the mean is geometric, and the standard deviation holds to first order.
    pub fn predict(&self, points: &[Point]) -> Vec<Prediction> {
        let predictions = self.posterior.predict(&self.definition.places(points));
        predictions
            .into_iter()
            .map(|prediction| unscaled(prediction, self.output().scale))
            .collect()
    }

    /// What a run at each point should give, noise included.
    pub fn predict_runs(&self, points: &[Point]) -> Vec<Prediction> {
        let marginals = self.posterior.marginals(&self.definition.places(points)).into_iter();
        marginals
            .map(|at| {
                unscaled(Prediction::normal(at.mean, at.variance + at.noise), self.output().scale)
            })
            .collect()
    }

    /// If the model is an ensemble, its component models and their weights, greatest first.
    pub fn components(&self) -> Vec<(&'static str, f64)> {
        let mut components = self.posterior.members();
        components.sort_by(|a, b| b.1.total_cmp(&a.1));
        components
    }

    /// The model's most probable partition of the unit cube.
    pub fn regions(&self) -> Vec<Region> {
        self.posterior.regions()
    }

    /// The cross-validated error, if that has been [worked out](crate::Surface::with_validations).
    pub fn validation(&self) -> Option<Validation> {
        self.validation
    }

    /// The model itself: on the unit cube, and on the output's scale.
    pub fn posterior(&self) -> &Arc<dyn Posterior> {
        &self.posterior
    }

    /// The [fitted](crate::Dataset::fitted) results that have the output, on its scale.
    pub fn values(&self) -> &Arc<[f64]> {
        &self.values
    }

    /// Whether those are all the same, and so say nothing of how the output varies.
    pub fn is_constant(&self) -> bool {
        self.values.iter().all(|&value| value == self.values[0])
    }
}

/// A prediction on a scale, in the user's units.
pub(crate) fn unscaled(prediction: Prediction, scale: Scale) -> Prediction {
    let [mean, q05, q95] =
        [prediction.mean, prediction.q05, prediction.q95].map(|scaled| scale.invert(scaled));
    let slope = if scale == Scale::Log { mean } else { 1.0 };
    Prediction { mean, sd: slope * prediction.sd, q05, q95 }
}
