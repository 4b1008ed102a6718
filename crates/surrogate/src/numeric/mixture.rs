//! Moments and quantiles of an even mixture of normal distributions.

use std::f64::consts::TAU;

use crate::{Marginal, Prediction};

/// The 95% quantile of the standard normal distribution.
const Z95: f64 = 1.644_853_626_951_472_2;

/// One component of a mixture.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Normal {
    pub(crate) mean: f64,
    pub(crate) sd: f64,
}

/// Summarises the mixture that gives each component the same weight.
pub(crate) fn summarise(components: &[Normal]) -> Prediction {
    let count = components.len() as f64;
    let mean = components.iter().map(|normal| normal.mean).sum::<f64>() / count;
    let square = |normal: &Normal| normal.sd.powi(2) + (normal.mean - mean).powi(2);
    let sd = (components.iter().map(square).sum::<f64>() / count).sqrt();
    Prediction {
        mean,
        sd,
        q05: quantile(components, 0.05, -Z95, mean),
        q95: quantile(components, 0.95, Z95, mean),
    }
}

/// Solves for the quantile at `level`, whose standard normal score is `score`, by Newton's method
/// inside a shrinking bracket.
fn quantile(components: &[Normal], level: f64, score: f64, mean: f64) -> f64 {
    const MAX_STEPS: usize = 60;
    const TOLERANCE: f64 = 1e-4;

    // The mixture's quantile lies among those of its components.
    let own = components.iter().map(|normal| normal.mean + score * normal.sd);
    let mut low = own.clone().fold(f64::INFINITY, f64::min);
    let mut high = own.fold(f64::NEG_INFINITY, f64::max);
    let typical_sd =
        components.iter().map(|normal| normal.sd).sum::<f64>() / components.len() as f64;
    let mut guess = (mean + score * typical_sd).max(low).min(high);
    for _ in 0..MAX_STEPS {
        if low >= high {
            break;
        }
        let (probability, density) = distribution(components, guess);
        if (probability - level).abs() < TOLERANCE {
            break;
        }
        if probability < level {
            low = guess;
        } else {
            high = guess;
        }
        let newton = guess + (level - probability) / density;
        guess = if low < newton && newton < high { newton } else { low.midpoint(high) };
    }
    guess
}

/// The mixture's distribution function and density.
fn distribution(components: &[Normal], at: f64) -> (f64, f64) {
    const NEGLIGIBLE_SCORE: f64 = 6.0;

    let (mut probability, mut density) = (0.0, 0.0);
    for normal in components {
        let gap = at - normal.mean;
        if gap.abs() < NEGLIGIBLE_SCORE * normal.sd {
            let score = gap / normal.sd;
            let height = (-0.5 * score * score).exp() / TAU.sqrt();
            probability += 0.5 + (0.5 - height * mills_ratio(score.abs())).copysign(score);
            density += height / normal.sd;
        } else if gap >= 0.0 {
            probability += 1.0;
        }
    }
    let count = components.len() as f64;
    (probability / count, density / count)
}

/// A normal tail over the density at its start: Abramowitz and Stegun, 26.2.17. The tail is good
/// to 1e-7, at a quarter of the cost of `erfc`.
fn mills_ratio(score: f64) -> f64 {
    const COEFFICIENTS: [f64; 5] =
        [1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.31938153];

    let t = 1.0 / (1.0 + 0.2316419 * score);
    COEFFICIENTS.iter().fold(0.0, |sum, coefficient| (sum + coefficient) * t)
}

/// The first two moments of a mixture.
pub(crate) fn mix(parts: impl Iterator<Item = (f64, Marginal)> + Clone) -> Marginal {
    let mean = weighted_mean(parts.clone().map(|(weight, part)| (weight, part.mean)));
    let variance = parts
        .clone()
        .map(|(weight, part)| weight * (part.variance + (part.mean - mean).powi(2)))
        .sum();
    Marginal { mean, variance, noise: parts.map(|(weight, part)| weight * part.noise).sum() }
}

/// Exact for equal values, however large, though the weights add up to 1 only within rounding.
pub(crate) fn weighted_mean(parts: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut parts = parts.peekable();
    let origin = parts.peek().map_or(f64::NAN, |&(_, value)| value);
    origin + parts.map(|(weight, value)| weight * (value - origin)).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn normal(mean: f64, sd: f64) -> Normal {
        Normal { mean, sd }
    }

    #[test]
    fn the_distribution_function_matches_erfc() {
        for score in (-700..700).map(|step| f64::from(step) / 100.0) {
            let exact = 0.5 * libm::erfc(-score / 2f64.sqrt());
            assert!((distribution(&[normal(0.0, 1.0)], score).0 - exact).abs() < 1e-7, "{score}");
        }
    }

    #[test]
    fn one_component_is_itself() {
        let summary = summarise(&[normal(3.0, 2.0)]);
        assert_eq!((summary.mean, summary.sd), (3.0, 2.0));
        assert_eq!((summary.q05, summary.q95), (3.0 - 2.0 * Z95, 3.0 + 2.0 * Z95));
    }

    #[test]
    fn distant_modes_each_hold_a_tail() {
        const Z90: f64 = 1.281_551_6;
        let summary = summarise(&[normal(-100.0, 1.0), normal(100.0, 3.0)]);
        assert!((summary.q05 - (-100.0 - Z90)).abs() < 0.01, "{summary:?}");
        assert!((summary.q95 - (100.0 + 3.0 * Z90)).abs() < 0.01, "{summary:?}");
        assert!((summary.sd - 10_005f64.sqrt()).abs() < 1e-9, "{summary:?}");
    }

    #[test]
    fn point_masses_give_their_order_statistics() {
        let masses: Vec<_> = (0..30).map(|i| normal(f64::from(i), 0.0)).collect();
        let summary = summarise(&masses);
        assert!((summary.q05 - 1.0).abs() < 1e-6, "{summary:?}");
        assert!((summary.q95 - 28.0).abs() < 1e-6, "{summary:?}");
    }
}
