//! How well a model predicts results that it has not seen.

use emcee_space::Scale;
use emcee_surrogate::Prediction;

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

impl Validation {
    /// Sums up values, each with its prediction by a model that had not seen it.
    pub fn of(pairs: &[(f64, Prediction)], scale: Scale) -> Self {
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
            r_squared: 1.0 - square_error / variance(&values),
            coverage: covered.count() as f64 / count,
        }
    }

    /// A warning about this output, if the errors show that its fit is of no use.
    pub fn caveat(&self, output: &str) -> Option<String> {
        /// The error is then 95% of a constant's.
        const LEAST_EXPLAINED: f64 = 0.1;

        let verdict = if self.r_squared > 0.0 { "hardly" } else { "no" };
        (self.r_squared < LEAST_EXPLAINED && self.r_squared.is_finite()).then(|| {
            format!(
                "in cross-validation the surface predicts `{output}` {verdict} better than a constant does \
                 (r_squared is {:.2}), so do not rely on it before there are more results",
                self.r_squared
            )
        })
    }
}

/// The variance of some values: exactly zero if they are all the same, whatever rounding does to
/// their mean.
pub fn variance(values: &[f64]) -> f64 {
    let offsets = || values.iter().map(|value| value - values[0]);
    let mean = offsets().sum::<f64>() / values.len() as f64;
    offsets().map(|offset| (offset - mean).powi(2)).sum::<f64>() / values.len() as f64
}
