//! What one fit believes, apart from the sampler that made it.

use std::sync::Arc;

use emcee_space::{Point, Scale, Space};
use emcee_surrogate::{Classifier, Marginal, Posterior, Prediction, Region};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::cost::Costs;
use crate::failures::discounts;
use crate::{Criterion, Settings, criteria};

/// How many places ALC averages over, besides its candidates.
pub(crate) const REFERENCE_PLACES: usize = 256;

/// One output's fit.
#[derive(Clone)]
pub(crate) struct Fit {
    pub(crate) posterior: Arc<dyn Posterior>,
    pub(crate) scale: Scale,
    /// The target's weight over the variance of its results, so that outputs in any units can be
    /// pooled.
    pub(crate) weight: f64,
    /// The results, on the scale.
    pub(crate) values: Arc<[f64]>,
}

/// The fitted response surfaces of a campaign's outputs. It never changes, so any thread may ask it
/// while the sampler goes on. A method that takes an `output` panics if there is no such index.
#[derive(Clone)]
pub struct Surface {
    pub(crate) space: Space,
    pub(crate) settings: Arc<Settings>,
    pub(crate) fits: Vec<Fit>,
    /// The places of the fits' values.
    pub(crate) fitted_at: Arc<[Vec<f64>]>,
    pub(crate) costs: Option<Costs>,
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

    /// What a run would cost at each point. `None` if too few costs are known.
    pub fn cost(&self, points: &[Point]) -> Option<Vec<f64>> {
        self.costs.as_ref().map(|costs| costs.at(&self.places(points)))
    }

    /// The criterion at each point by itself, blind to running points. `None` if it has no value at
    /// a single point.
    pub fn criterion(&self, points: &[Point]) -> Option<Vec<f64>> {
        let (criterion, places) = (self.settings.criterion, self.places(points));
        if !criterion.uses_covariance() || criterion.needs_midpoints() {
            return None;
        }
        let mut scores = vec![0.0; points.len()];
        if criterion == Criterion::Alc {
            let reference = self.even_places(REFERENCE_PLACES);
            for Fit { posterior, weight, .. } in self.deciding() {
                let falls = posterior.variance_reduction(&places, &reference);
                scores.iter_mut().zip(falls).for_each(|(score, fall)| *score += weight * fall);
            }
        } else if self.deciding().next().is_some() {
            scores = criteria::ln_scores_alone(self, &places).into_iter().map(f64::exp).collect();
        }
        let worths = self.worths(&places, &self.chances_of_failure(&places), None);
        Some(scores.iter().zip(worths).map(|(score, worth)| score * worth).collect())
    }

    /// The most probable partition of the unit cube for one output.
    pub fn regions(&self, output: usize) -> Vec<Region> {
        self.fits[output].posterior.regions()
    }

    /// The fits that have a say in the criterion.
    pub(crate) fn deciding(&self) -> impl Iterator<Item = &Fit> {
        let Settings { criterion, aim, .. } = &*self.settings;
        let has_say = move |index| {
            criterion.uses_model() && (index == aim.output || !criterion.is_about_one_output())
        };
        self.fits
            .iter()
            .enumerate()
            .filter(move |&(index, fit)| has_say(index) && fit.weight.is_normal())
            .map(|(_, fit)| fit)
    }

    /// The fit of the one output that the criterion is about.
    pub(crate) fn subject(&self) -> &Fit {
        &self.fits[self.settings.aim.output]
    }

    /// For each place, the weighted sum over the deciding fits of a score of its index and marginal.
    pub(crate) fn pool(
        &self,
        places: &[Vec<f64>],
        score: impl Fn(&Fit, usize, Marginal) -> f64,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; places.len()];
        for fit in self.deciding() {
            for (index, at) in fit.posterior.marginals(places).into_iter().enumerate() {
                sums[index] += fit.weight * score(fit, index, at);
            }
        }
        sums
    }

    /// What a score is multiplied by at each place, for the `chances` of failure and the cost there.
    pub(crate) fn worths(
        &self,
        places: &[Vec<f64>],
        chances: &[f64],
        funds: Option<f64>,
    ) -> Vec<f64> {
        let (power, thrifts) = (self.settings.criterion.cost_power(), self.thrifts(places, funds));
        thrifts
            .iter()
            .zip(discounts(chances))
            .map(|(thrift, discount)| thrift.powf(power) * discount)
            .collect()
    }

    /// One over the relative cost of each place, if cost matters. Zero where it is beyond the `funds`.
    pub(crate) fn thrifts(&self, places: &[Vec<f64>], funds: Option<f64>) -> Vec<f64> {
        let is_aware = self.settings.cost_aware;
        let Some(costs) = self.costs.as_ref().filter(|_| is_aware || funds.is_some()) else {
            return vec![1.0; places.len()];
        };
        let thrift = |cost: f64| match funds {
            Some(funds) if cost > funds => 0.0,
            _ if is_aware => costs.relative(cost).recip(),
            _ => 1.0,
        };
        costs.at(places).into_iter().map(thrift).collect()
    }

    /// Evenly spread feasible places, the same each time.
    pub(crate) fn even_places(&self, count: usize) -> Vec<Vec<f64>> {
        spread_places(&self.space, count, &mut ChaCha8Rng::seed_from_u64(0))
    }

    /// Those of them at which a run is more likely to succeed than not.
    pub(crate) fn safe_places(&self, count: usize) -> Vec<Vec<f64>> {
        let places = self.even_places(count);
        let chances = self.chances_of_failure(&places);
        places
            .into_iter()
            .zip(chances)
            .filter(|&(_, chance)| chance < 0.5)
            .map(|(place, _)| place)
            .collect()
    }

    pub(crate) fn chances_of_failure(&self, places: &[Vec<f64>]) -> Vec<f64> {
        self.failures.as_ref().map_or_else(|| vec![0.0; places.len()], |map| map.chances(places))
    }

    pub(crate) fn places(&self, points: &[Point]) -> Vec<Vec<f64>> {
        points.iter().map(|point| self.space.coordinates(point)).collect()
    }
}

pub(crate) fn spread_places(space: &Space, count: usize, rng: &mut impl Rng) -> Vec<Vec<f64>> {
    space.spread(rng).take(count).map(|point| space.coordinates(&point)).collect()
}

fn unscale(prediction: Prediction, scale: Scale) -> Prediction {
    let [mean, q05, q95] =
        [prediction.mean, prediction.q05, prediction.q95].map(|scaled| scale.invert(scaled));
    let slope = if scale == Scale::Log { mean } else { 1.0 };
    Prediction { mean, sd: slope * prediction.sd, q05, q95 }
}
