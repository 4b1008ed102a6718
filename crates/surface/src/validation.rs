//! How well a model predicts results that it has not seen.

use emcee_space::Scale;
use emcee_surrogate::Prediction;

/// How well one output was predicted. Of one with a log scale, the errors are its logarithm's. Of a
/// curve or a field, they are taken over all positions, and the variance is that between runs.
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

impl Validation {
    /// Sums up values, each with its prediction by a model that had not seen it.
    pub fn of(pairs: &[(f64, Prediction)], scale: Scale) -> Self {
        let mut tally = Tally::default();
        pairs.iter().for_each(|&(value, prediction)| tally.add(&[value], &[prediction], scale));
        tally.validation()
    }

    /// A warning about this output, if the errors show that its fit is of no use.
    pub fn caveat(&self, output: &str) -> Option<String> {
        caveat(output, self.r_squared)
    }
}

/// A warning about an output whose fit explains this share of new results, if that is of no use.
pub(crate) fn caveat(output: &str, r_squared: f64) -> Option<String> {
    /// The error is then 95% of a constant's.
    const LEAST_EXPLAINED: f64 = 0.1;

    let verdict = if r_squared > 0.0 { "hardly" } else { "no" };
    (r_squared < LEAST_EXPLAINED && r_squared.is_finite()).then(|| {
        format!(
            "in cross-validation the surface predicts `{output}` {verdict} better than a constant does \
             (r_squared is {r_squared:.2}), so do not rely on it before there are more results"
        )
    })
}

/// The sums that a [`Validation`] is made of.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    results: usize,
    square_error: f64,
    max_error: f64,
    covered: usize,
    /// The results' mean at each position, and their squared distances from that in all.
    means: Vec<f64>,
    scatter: f64,
}

impl Tally {
    /// Adds one result's values, each with its prediction by a model that had not seen the result.
    pub fn add(&mut self, values: &[f64], predictions: &[Prediction], scale: Scale) {
        let pairs = || values.iter().zip(predictions);
        let errors =
            || pairs().map(|(value, at)| (scale.apply(*value) - scale.apply(at.mean)).abs());
        self.merge(Self {
            results: 1,
            square_error: errors().map(|error| error * error).sum(),
            max_error: errors().fold(0.0, f64::max),
            covered: pairs().filter(|(value, at)| (at.q05..=at.q95).contains(value)).count(),
            means: values.iter().map(|&value| scale.apply(value)).collect(),
            scatter: 0.0,
        });
    }

    /// Adds other results of the same output.
    pub fn merge(&mut self, other: Self) {
        if self.results == 0 {
            *self = other;
            return;
        }
        let share = other.results as f64 / (self.results + other.results) as f64;
        for (mean, theirs) in self.means.iter_mut().zip(other.means) {
            self.scatter += (theirs - *mean).powi(2) * share * self.results as f64;
            *mean += share * (theirs - *mean);
        }
        self.results += other.results;
        self.square_error += other.square_error;
        self.max_error = self.max_error.max(other.max_error);
        self.covered += other.covered;
        self.scatter += other.scatter;
    }

    /// With no results, its figures are NaN.
    pub fn validation(&self) -> Validation {
        let values = (self.results * self.means.len()) as f64;
        Validation {
            results: self.results,
            rmse: (self.square_error / values).sqrt(),
            max_error: if self.results == 0 { f64::NAN } else { self.max_error },
            r_squared: 1.0 - self.square_error / self.scatter,
            coverage: self.covered as f64 / values,
        }
    }
}

/// The variance of some values: exactly zero if they are all the same, whatever rounding does to
/// their mean.
pub fn variance(values: &[f64]) -> f64 {
    let offsets = || values.iter().map(|value| value - values[0]);
    let mean = offsets().sum::<f64>() / values.len() as f64;
    offsets().map(|offset| (offset - mean).powi(2)).sum::<f64>() / values.len() as f64
}
