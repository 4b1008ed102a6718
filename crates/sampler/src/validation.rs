//! Cross-validation: how well the models predict results that they have not seen.

use std::collections::HashMap;

use emcee_space::{Point, Space};
use emcee_surrogate::{FitError, Prediction};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::{Observation, Sampler, Settings, Target};

/// How well one output was predicted. Of one with a log scale, the errors are its logarithm's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Validation {
    /// How many results were predicted.
    pub results: usize,
    /// The root mean square error.
    pub rmse: f64,
    /// The largest error.
    pub max_error: f64,
    /// The share of the results' variance that the predictions explain.
    pub r_squared: f64,
    /// The share of results within their 90% interval, which includes noise.
    pub coverage: f64,
}

/// Predicts each of `folds` parts of the results from the rest, and sums up for each output. The
/// results at one point share a part, or they would give each other away.
pub(crate) fn cross_validate(
    (space, targets, settings): (&Space, &[Target], &Settings),
    results: &[Observation],
    folds: usize,
) -> Result<Vec<Validation>, FitError> {
    let mut results: Vec<_> =
        results.iter().filter(|of| space.place_in_reach(&of.point).is_some()).collect();
    results.shuffle(&mut ChaCha8Rng::seed_from_u64(settings.seed));
    let mut fold_of: HashMap<&Point, usize> = HashMap::new();
    for result in &results {
        let next = fold_of.len() % folds.max(1);
        fold_of.entry(&result.point).or_insert(next);
    }
    let predict = |fold: usize| {
        let (hidden, seen): (Vec<_>, Vec<_>) =
            results.iter().copied().cloned().partition(|result| fold_of[&result.point] == fold);
        let surface =
            Sampler::new(space.clone(), targets.to_vec(), settings.clone()).fit_surface(&seen)?;
        let points: Vec<_> = hidden.iter().map(|result| result.point.clone()).collect();
        Ok(hidden.into_iter().zip(surface.forecast(&points)).collect::<Vec<_>>())
    };
    let parts = (0..folds.min(fold_of.len()).max(1)).into_par_iter().map(predict);
    let outcomes = parts.collect::<Result<Vec<_>, FitError>>()?.concat();
    let of_output = |(index, target): (usize, &Target)| {
        let pairs =
            outcomes.iter().map(|(result, forecast)| (result.outputs[index], forecast[index]));
        Validation::of(&pairs.collect::<Vec<_>>(), target)
    };
    Ok(targets.iter().enumerate().map(of_output).collect())
}

impl Validation {
    fn of(pairs: &[(f64, Prediction)], Target { scale, .. }: &Target) -> Self {
        let count = pairs.len() as f64;
        let errors =
            pairs.iter().map(|(value, at)| (scale.apply(*value) - scale.apply(at.mean)).abs());
        let square_error = errors.clone().map(|error| error * error).sum::<f64>() / count;
        let values: Vec<_> = pairs.iter().map(|(value, _)| scale.apply(*value)).collect();
        let covered = pairs.iter().filter(|(value, at)| (at.q05..=at.q95).contains(value));
        Self {
            results: pairs.len(),
            rmse: square_error.sqrt(),
            max_error: errors.fold(0.0, f64::max),
            r_squared: 1.0 - square_error / crate::sampler::variance(&values),
            coverage: covered.count() as f64 / count,
        }
    }
}
