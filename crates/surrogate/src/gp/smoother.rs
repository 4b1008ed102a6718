//! One stationary Gaussian process with noise, for when a rough answer must come quickly.

use super::{Conditioned, Effort, Noise, Recipe, fit};
use crate::numeric::covariance::Shape;
use crate::numeric::random::Random;
use crate::{Data, FitError, Posterior, Surrogate};

/// A smooth, stationary Gaussian process that learns its noise.
#[derive(Clone, Debug, Default)]
pub struct Smoother {
    parameters: Vec<f64>,
}

impl Smoother {
    pub(crate) fn fit_checked(&mut self, data: Data<'_>, random: &mut Random) -> Conditioned {
        let effort = Effort { evaluations: 30, restarts: data.values.len() < 50, plain: &[] };
        let recipe = Recipe::stationary(Shape::Gaussian);
        fit(recipe, Noise::LEARNT, &mut self.parameters, data, effort, random)
    }
}

impl Surrogate for Smoother {
    fn fit(&mut self, data: Data<'_>, seed: u64) -> Result<Box<dyn Posterior>, FitError> {
        data.check().and(data.check_categories())?;
        Ok(Box::new(self.fit_checked(data, &mut Random::new(seed, 0))))
    }
}
