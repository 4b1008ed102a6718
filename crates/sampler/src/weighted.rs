//! A surface as a criterion sees it: each output with its say, and each place with its worth.

use std::sync::Arc;

use emcee_space::{Point, Scale, Space};
use emcee_surface::{ArrayResponse, Marginal, Posterior, Record, Surface, variance};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::failures::discounts;
use crate::lacking::Lack;
use crate::{Settings, Target, Unfinished, levels};

/// How many places ALC averages over, besides its candidates.
pub(crate) const REFERENCE_PLACES: usize = 256;

/// One output's fit.
#[derive(Clone)]
pub(crate) struct Fit {
    /// The index of the output.
    pub(crate) output: usize,
    pub(crate) posterior: Arc<dyn Posterior>,
    pub(crate) scale: Scale,
    /// The target's weight over the variance of its results, so that outputs in any units can be
    /// pooled.
    pub(crate) weight: f64,
    /// The fitted results, on the scale. Where one lacks the output, the mean stands in for it.
    pub(crate) values: Arc<[f64]>,
    /// If the output is a curve or a field, which `posterior` [pools](ArrayResponse::pooled).
    pub(crate) array: Option<ArrayResponse>,
    /// Where runs lack the output, and its model from before that was masked.
    lack: Option<(Lack, Arc<dyn Posterior>)>,
}

impl Fit {
    /// `None` if the output is not fitted, or is an array that has never varied.
    fn new(surface: &Surface, output: usize, weight: f64) -> Option<Self> {
        let (dataset, array) = (surface.dataset(), surface.array(output).cloned());
        let whole = match &array {
            Some(array) => array.pooled(dataset.places())?,
            None => surface.response(output)?.posterior().clone(),
        };
        let (scale, lack) = (surface.definition().outputs[output].scale, Lack::of(surface, output));
        let (values, variance) = match surface.response(output) {
            Some(response) if response.values().len() == dataset.fitted().len() => {
                (response.values().clone(), variance(response.values()))
            }
            Some(response) => {
                let results = dataset
                    .fitted()
                    .iter()
                    .map(|&row| scale.apply(dataset.records()[row].result.outputs[output]));
                let filled = results
                    .zip(whole.means(dataset.places()))
                    .map(|(own, mean)| if own.is_nan() { mean } else { own });
                (filled.collect(), variance(response.values()))
            }
            None => (whole.means(dataset.places()).into(), 1.0),
        };
        let of_levels = surface.definition().space.fidelity().filter(|_| array.is_none());
        let variance = of_levels
            .map(|fidelity| levels::variance_within(fidelity, dataset.places(), &values))
            .filter(|within| within.is_normal())
            .unwrap_or(variance);
        let posterior =
            lack.as_ref().map_or_else(|| whole.clone(), |lack| lack.mask(whole.clone()));
        Some(Self {
            output,
            posterior,
            scale,
            weight: weight / variance,
            values,
            array,
            lack: lack.map(|lack| (lack, whole)),
        })
    }

    /// What it predicted of each result that has the output, and what that came to. Of an array it is
    /// the error, on average over the positions.
    pub(crate) fn trials(&self, space: &Space, results: &[&Record]) -> Vec<(Marginal, f64)> {
        let results: Vec<_> = results.iter().filter(|record| record.has(self.output)).collect();
        let places: Vec<_> =
            results.iter().map(|record| space.coordinates(&record.result.point)).collect();
        let Some(array) = &self.array else {
            let trial = |(at, record): (Marginal, &&Record)| {
                let (value, error) =
                    (record.result.outputs[self.output], record.standard_error(self.output));
                let slope = if self.scale == Scale::Log { value.recip() } else { 1.0 };
                (
                    Marginal {
                        noise: error.map_or(at.noise, |error| (slope * error).powi(2)),
                        ..at
                    },
                    self.scale.apply(value),
                )
            };
            return self
                .unmasked()
                .marginals(&places)
                .into_iter()
                .zip(results)
                .map(trial)
                .collect();
        };
        let trial = |(variance, record): (f64, &&Record)| {
            Some((
                Marginal { mean: 0.0, variance, noise: 0.0 },
                array.mean_square_error(record)?.sqrt(),
            ))
        };
        array.mean_variances(&places).into_iter().zip(results).filter_map(trial).collect()
    }

    /// Over those places at which runs have the output: its mean predictive variance, and the variance
    /// of its mean.
    pub(crate) fn variances(&self, places: &[Vec<f64>]) -> Option<(f64, f64)> {
        let mut places = places.to_vec();
        if let Some((lack, _)) = &self.lack {
            let mut is_present = lack.is_present(&places).into_iter();
            places.retain(|_| is_present.next() == Some(true));
        }
        let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
        Some(match &self.array {
            _ if places.is_empty() => return None,
            Some(array) => (mean(array.mean_variances(&places)), array.variance_of_mean(&places)),
            None => {
                let (means, variances): (Vec<_>, _) = self
                    .unmasked()
                    .marginals(&places)
                    .iter()
                    .map(|at| (at.mean, at.variance))
                    .unzip();
                (mean(variances), variance(&means))
            }
        })
    }

    fn unmasked(&self) -> &Arc<dyn Posterior> {
        self.lack.as_ref().map_or(&self.posterior, |(_, whole)| whole)
    }
}

#[derive(Clone)]
pub(crate) struct WeightedSurface {
    pub(crate) surface: Surface,
    pub(crate) settings: Arc<Settings>,
    /// Of the outputs that are fitted.
    pub(crate) fits: Vec<Fit>,
}

impl WeightedSurface {
    pub(crate) fn new(surface: Surface, settings: Arc<Settings>, targets: &[Target]) -> Self {
        let has_subjects = settings.subjects().is_some();
        let fit = |output: usize| {
            let weight = if has_subjects { 1.0 } else { targets[output].weight };
            Fit::new(&surface, output, weight)
        };
        Self {
            fits: surface.fitted_outputs().into_iter().filter_map(fit).collect(),
            surface,
            settings,
        }
    }

    pub(crate) fn space(&self) -> &Space {
        &self.surface.definition().space
    }

    /// The places of the fits' values.
    pub(crate) fn fitted_at(&self) -> &[Vec<f64>] {
        self.surface.dataset().places()
    }

    /// The points of all results, fitted or not.
    pub(crate) fn observed(&self) -> impl Iterator<Item = &Point> {
        self.surface.dataset().records().iter().map(|record| &record.result.point)
    }

    /// No result will come from an outlier's point either, so nobody should be sent next door. The
    /// same goes for a result that lacks an output that the criterion requires.
    pub(crate) fn with_outliers_abandoned(&self, unfinished: &Unfinished) -> Unfinished {
        let (dataset, mut unfinished) = (self.surface.dataset(), unfinished.clone());
        let rows = dataset.outliers().chunk_by(|a, b| a.row == b.row).map(|of_row| of_row[0].row);
        unfinished.abandoned.extend(rows.map(|row| dataset.records()[row].result.point.clone()));
        let required = self.settings.required();
        let lacking =
            dataset.records().iter().filter(|of| !required.iter().all(|&output| of.has(output)));
        unfinished.abandoned.extend(lacking.map(|record| record.result.point.clone()));
        unfinished
    }

    /// A rougher one that is quicker to ask.
    pub(crate) fn sketch(&self) -> Self {
        let mut sketch = self.clone();
        for fit in &mut sketch.fits {
            fit.posterior = fit.posterior.sketch().map_or_else(|| fit.posterior.clone(), Arc::from);
        }
        sketch
    }

    pub(crate) fn fit(&self, output: usize) -> Option<&Fit> {
        self.fits.iter().find(|fit| fit.output == output)
    }

    /// The fits that have a say in the criterion.
    pub(crate) fn deciding(&self) -> impl Iterator<Item = &Fit> {
        let (uses_model, subjects) =
            (self.settings.criterion.uses_model(), self.settings.subjects());
        let has_say =
            move |index| uses_model && subjects.as_ref().is_none_or(|of| of.contains(&index));
        self.fits.iter().filter(move |fit| has_say(fit.output) && fit.weight.is_normal())
    }

    /// The fit of the one output that the criterion is about. It must be [deciding](Self::deciding).
    pub(crate) fn subject(&self) -> &Fit {
        &self.fits[self.fits.partition_point(|fit| fit.output < self.settings.aim.output)]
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
        // Levels of fidelity compete by the variance that they settle for their cost.
        let power = self.space().fidelity().map_or(self.settings.criterion.cost_power(), |_| 1.0);
        let thrifts = self.thrifts(places, funds);
        thrifts
            .iter()
            .zip(discounts(chances))
            .map(|(thrift, discount)| thrift.powf(power) * discount)
            .collect()
    }

    /// One over the relative cost of each place, if cost matters. Zero where it is beyond the `funds`.
    pub(crate) fn thrifts(&self, places: &[Vec<f64>], funds: Option<f64>) -> Vec<f64> {
        let fidelity = self.space().fidelity().filter(|_| self.deciding().next().is_some());
        let is_aware = self.settings.cost_aware || fidelity.is_some();
        let Some(costs) = self.surface.cost_map().filter(|_| is_aware || funds.is_some()) else {
            return match fidelity {
                Some(of) => {
                    levels::costs(&self.surface, of, places).into_iter().map(f64::recip).collect()
                }
                None => vec![1.0; places.len()],
            };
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
        spread_places(self.space(), count, &mut ChaCha8Rng::seed_from_u64(0))
    }

    /// Those of them at which a run is more likely to succeed than not.
    pub(crate) fn safe_places(&self, count: usize) -> Vec<Vec<f64>> {
        self.safe_among(self.even_places(count))
    }

    pub(crate) fn safe_among(&self, places: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        let chances = self.chances_of_failure(&places);
        places
            .into_iter()
            .zip(chances)
            .filter(|&(_, chance)| chance < 0.5)
            .map(|(place, _)| place)
            .collect()
    }

    /// A run that lacks an output that the criterion requires is as good as failed.
    pub(crate) fn chances_of_failure(&self, places: &[Vec<f64>]) -> Vec<f64> {
        let map = self.surface.failure_map();
        let mut chances = map.map_or_else(|| vec![0.0; places.len()], |map| map.at(places));
        let required = self.settings.required().into_iter().filter_map(|output| self.fit(output));
        for (lack, _) in required.filter_map(|fit| fit.lack.as_ref()) {
            chances
                .iter_mut()
                .zip(lack.chances(places))
                .for_each(|(all, own)| *all += (1.0 - *all) * own);
        }
        chances
    }

    pub(crate) fn places(&self, points: &[Point]) -> Vec<Vec<f64>> {
        self.surface.definition().places(points)
    }
}

pub(crate) fn spread_places(space: &Space, count: usize, rng: &mut impl Rng) -> Vec<Vec<f64>> {
    space.spread(rng).take(count).map(|point| space.coordinates(&point)).collect()
}
