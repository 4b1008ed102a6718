//! What one fit believes, apart from the sampler that made it.

use std::sync::Arc;

use emcee_space::{Point, Scale, Space};
use emcee_surrogate::{Classifier, Posterior, Prediction, Region};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::Criterion;
use crate::failures::discounts;

/// One output's fit.
#[derive(Clone)]
pub(crate) struct Fit {
    pub(crate) posterior: Arc<dyn Posterior>,
    pub(crate) scale: Scale,
    /// The target's weight over the variance of its results, so that outputs in any units can be
    /// pooled.
    pub(crate) weight: f64,
}

/// The fitted response surfaces of a campaign's outputs. It never changes, so any thread may ask it
/// while the sampler goes on. A method that takes an `output` panics if there is no such index.
#[derive(Clone)]
pub struct Surface {
    pub(crate) space: Space,
    pub(crate) criterion: Criterion,
    pub(crate) fits: Vec<Fit>,
    pub(crate) failures: Option<Arc<Classifier>>,
    pub(crate) results: usize,
}

impl Surface {
    /// How many results it was fitted to.
    pub fn results(&self) -> usize {
        self.results
    }

    /// A rougher surface that is quicker to ask, for pictures.
    #[must_use]
    pub fn sketch(&self) -> Self {
        let mut sketch = self.clone();
        for fit in &mut sketch.fits {
            fit.posterior = fit.posterior.sketch().map_or_else(|| fit.posterior.clone(), Arc::from);
        }
        sketch
    }

    /// Predicts one output, without the simulator's noise.
    ///
    /// On a log scale the mean is geometric, and the standard deviation holds to first order.
    pub fn predict(&self, output: usize, points: &[Point]) -> Vec<Prediction> {
        let Fit { posterior, scale, .. } = &self.fits[output];
        let predictions = posterior.predict(&self.places(points));
        predictions.into_iter().map(|prediction| unscale(prediction, *scale)).collect()
    }

    /// For each point, what a run there should give for each output, noise included.
    pub fn forecast(&self, points: &[Point]) -> Vec<Vec<Prediction>> {
        let (places, mut forecasts) = (self.places(points), vec![Vec::new(); points.len()]);
        for Fit { posterior, scale, .. } in &self.fits {
            for (forecast, at) in forecasts.iter_mut().zip(posterior.marginals(&places)) {
                forecast.push(unscale(Prediction::normal(at.mean, at.variance + at.noise), *scale));
            }
        }
        forecasts
    }

    /// The chance that a run fails, at each point. `None` if none has.
    pub fn failure(&self, points: &[Point]) -> Option<Vec<f64>> {
        self.failures.as_ref().map(|map| map.chances(&self.places(points)))
    }

    /// If an output's model is a blend, the members that have a say and their weights, greatest first.
    pub fn members(&self, output: usize) -> Vec<(&'static str, f64)> {
        let mut members = self.fits[output].posterior.members();
        members.sort_by(|a, b| b.1.total_cmp(&a.1));
        members
    }

    /// The criterion at each point by itself, blind to running points. `None` if it uses no model.
    pub fn criterion(&self, points: &[Point]) -> Option<Vec<f64>> {
        let places = self.places(points);
        let reference = reference_places(&self.space, &mut ChaCha8Rng::seed_from_u64(0));
        let mut scores = vec![0.0; points.len()];
        for Fit { posterior, weight, .. } in self.fits.iter().filter(|fit| fit.weight.is_normal()) {
            let values = match self.criterion {
                Criterion::Alc => posterior.variance_reduction(&places, &reference),
                Criterion::Alm => {
                    posterior.predict(&places).iter().map(|at| at.sd * at.sd).collect()
                }
                Criterion::SpaceFilling => return None,
            };
            scores.iter_mut().zip(values).for_each(|(score, value)| *score += weight * value);
        }
        let discounts = discounts(&self.chances_of_failure(&places));
        Some(scores.iter().zip(discounts).map(|(score, discount)| score * discount).collect())
    }

    /// The most probable partition of the unit cube for one output.
    pub fn regions(&self, output: usize) -> Vec<Region> {
        self.fits[output].posterior.regions()
    }

    pub(crate) fn chances_of_failure(&self, places: &[Vec<f64>]) -> Vec<f64> {
        self.failures.as_ref().map_or_else(|| vec![0.0; places.len()], |map| map.chances(places))
    }

    pub(crate) fn places(&self, points: &[Point]) -> Vec<Vec<f64>> {
        points.iter().map(|point| self.space.coordinates(point)).collect()
    }
}

/// The evenly spread feasible places over which ALC averages.
pub(crate) fn reference_places(space: &Space, rng: &mut impl Rng) -> Vec<Vec<f64>> {
    const COUNT: usize = 256;
    space.spread(rng).take(COUNT).map(|point| space.coordinates(&point)).collect()
}

fn unscale(prediction: Prediction, scale: Scale) -> Prediction {
    let [mean, q05, q95] =
        [prediction.mean, prediction.q05, prediction.q95].map(|scaled| scale.invert(scaled));
    let slope = if scale == Scale::Log { mean } else { 1.0 };
    Prediction { mean, sd: slope * prediction.sd, q05, q95 }
}
