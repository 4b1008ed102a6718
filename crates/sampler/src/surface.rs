//! What one fit believes, apart from the sampler that made it.

use std::sync::Arc;

use emcee_space::design::sobol;
use emcee_space::{Point, Scale, Space};
use emcee_surrogate::{Posterior, Prediction, Region};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::Criterion;

/// The 95% quantile of the standard normal distribution.
const NORMAL_Q95: f64 = 1.644_853_626_951_472;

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
        /// A joint prediction costs the square of its size.
        const AT_ONCE: usize = 256;

        let mut forecasts = vec![Vec::new(); points.len()];
        for (points, forecasts) in points.chunks(AT_ONCE).zip(forecasts.chunks_mut(AT_ONCE)) {
            for fit in &self.fits {
                let joint = fit.posterior.joint(&self.places(points));
                for (at, forecast) in forecasts.iter_mut().enumerate() {
                    let (mean, sd) =
                        (joint.mean[at], (joint.covariance[(at, at)] + joint.noise[at]).sqrt());
                    let (q05, q95) = (mean - NORMAL_Q95 * sd, mean + NORMAL_Q95 * sd);
                    forecast.push(unscale(Prediction { mean, sd, q05, q95 }, fit.scale));
                }
            }
        }
        forecasts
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
        Some(scores)
    }

    /// The most probable partition of the unit cube for one output.
    pub fn regions(&self, output: usize) -> Vec<Region> {
        self.fits[output].posterior.regions()
    }

    fn places(&self, points: &[Point]) -> Vec<Vec<f64>> {
        points.iter().map(|point| self.space.coordinates(point)).collect()
    }
}

/// The evenly spread places over which ALC averages.
pub(crate) fn reference_places(space: &Space, rng: &mut impl Rng) -> Vec<Vec<f64>> {
    const COUNT: usize = 256;
    let snap = |place: Vec<f64>| space.coordinates(&space.point_at(&place));
    sobol(space.dims(), rng).take(COUNT).map(snap).collect()
}

fn unscale(prediction: Prediction, scale: Scale) -> Prediction {
    let [mean, q05, q95] =
        [prediction.mean, prediction.q05, prediction.q95].map(|scaled| scale.invert(scaled));
    let slope = if scale == Scale::Log { mean } else { 1.0 };
    Prediction { mean, sd: slope * prediction.sd, q05, q95 }
}
