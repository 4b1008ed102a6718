//! One stationary Gaussian process with noise, for when a rough answer must come quickly.

use super::{Effort, Recipe, fit};
use crate::numeric::covariance::Shape;
use crate::numeric::random::Random;
use crate::{Data, FitError, Posterior, Surrogate};

/// A smooth, stationary Gaussian process that learns its noise.
#[derive(Clone, Debug, Default)]
pub struct Smoother {
    parameters: Vec<f64>,
}

impl Surrogate for Smoother {
    fn fit(&mut self, data: Data<'_>, seed: u64) -> Result<Box<dyn Posterior>, FitError> {
        data.check().and(data.check_categories())?;
        let effort = Effort { evaluations: 30, restarts: data.values.len() < 50, plain: &[] };
        let recipe = Recipe::stationary(Shape::Gaussian);
        let random = &mut Random::new(seed, 0);
        Ok(Box::new(fit(recipe, true, &mut self.parameters, data, effort, random)))
    }
}
