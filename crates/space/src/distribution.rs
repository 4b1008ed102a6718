//! How likely each value of an uncertain input is.

use std::f64::consts::{PI, SQRT_2};
use std::fmt;

use statrs::consts::EULER_MASCHERONI;
use statrs::distribution::{
    Beta, ContinuousCDF, Gumbel, LogNormal, Normal, Triangular, Uniform, Weibull,
};
use statrs::function::erf::{erfc, erfc_inv};

/// An input with no bounds of its own is run over all but this much of each tail.
const TAIL: f64 = 1e-6;
/// Bounds must hold at least this probability, or rounding would show in the quantiles.
const LEAST_MASS: f64 = 1e-6;
/// Beyond this, the incomplete beta function is not accurate.
const LARGEST_BETA_SHAPE: f64 = 1e4;

/// A probability distribution of one number, perhaps truncated.
#[derive(Clone, Debug, PartialEq)]
pub struct Distribution {
    family: &'static str,
    parameters: Vec<(&'static str, f64)>,
    law: Law,
    /// Where it is truncated below and above. A bounded family has both.
    cuts: [Option<f64>; 2],
    /// The law's probabilities below those two.
    shares: [f64; 2],
}

#[derive(Clone, Debug, PartialEq)]
enum Law {
    Normal(Normal),
    LogNormal(LogNormal),
    Gumbel(Gumbel),
    Weibull(Weibull),
    Triangular(Triangular),
    Uniform(Uniform),
    /// With the two ends to which it is stretched.
    Beta(Beta, f64, f64),
}

/// Why some numbers give no distribution. Each message continues "input `name` …".
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum DistributionError {
    #[error("has a distribution of no known family")]
    UnknownFamily,
    #[error("needs `{0}` for its distribution")]
    Missing(&'static str),
    #[error("must have `{0}` above 0")]
    NotPositive(&'static str),
    #[error("must have `min` below `max`")]
    Reversed,
    #[error("must have `mode` from `min` to `max`")]
    ModeOutside,
    #[error("has bounds that leave out nearly all of its distribution")]
    NoMass,
    #[error("has a distribution that is too wide or too narrow to compute with")]
    Extreme,
}

impl Distribution {
    /// Each family, with the parameters that it needs. `min` and `max` truncate one that needs neither.
    pub const FAMILIES: [(&str, &[&str]); 7] = [
        ("normal", &["mean", "sd"]),
        ("lognormal", &["mean", "sd"]),
        ("gumbel", &["mean", "sd"]),
        ("weibull", &["shape", "characteristic"]),
        ("triangular", &["min", "mode", "max"]),
        ("beta", &["alpha", "beta", "min", "max"]),
        ("uniform", &["min", "max"]),
    ];

    /// One of the [families](Self::FAMILIES). A `mean` and an `sd` are those of the number itself,
    /// before any truncation.
    pub fn new(family: &str, given: &[(&str, f64)]) -> Result<Self, DistributionError> {
        let known = Self::FAMILIES.iter().find(|(name, _)| *name == family);
        let &(family, needed) = known.ok_or(DistributionError::UnknownFamily)?;
        let get = |key: &str| given.iter().find(|(name, _)| *name == key).map(|&(_, value)| value);
        let mut parameters = Vec::new();
        for &key in needed {
            let value = get(key).ok_or(DistributionError::Missing(key))?;
            let is_signed = matches!(key, "min" | "mode" | "max" | "mean") && family != "lognormal";
            if !is_signed && value <= 0.0 {
                return Err(DistributionError::NotPositive(key));
            }
            parameters.push((key, value));
        }
        let cuts = [get("min"), get("max")];
        if let [Some(min), Some(max)] = cuts {
            if min >= max {
                return Err(DistributionError::Reversed);
            } else if get("mode").is_some_and(|mode| !(min..=max).contains(&mode)) {
                return Err(DistributionError::ModeOutside);
            }
        }
        let numbers: Vec<_> = parameters.iter().map(|&(_, value)| value).collect();
        let law = Law::new(family, &numbers).ok_or(DistributionError::Extreme)?;
        let shares =
            [cuts[0].map_or(0.0, |min| law.cdf(min)), cuts[1].map_or(1.0, |max| law.cdf(max))];
        if shares[1] - shares[0] < LEAST_MASS {
            return Err(DistributionError::NoMass);
        }
        let truncating = ["min", "max"].into_iter().filter(|key| !needed.contains(key));
        parameters.extend(truncating.filter_map(|key| Some((key, get(key)?))));
        Ok(Self { family, parameters, law, cuts, shares })
    }

    /// The name of its family.
    pub fn family(&self) -> &'static str {
        self.family
    }

    /// What it was [made](Self::new) from.
    pub fn parameters(&self) -> &[(&'static str, f64)] {
        &self.parameters
    }

    /// The number below which it has this share of its probability.
    pub fn quantile(&self, share: f64) -> f64 {
        let [low, high] = self.shares;
        let share = (low + share * (high - low)).clamp(f64::EPSILON, 1.0 - f64::EPSILON);
        let [min, max] = self.cuts;
        self.law.quantile(share).clamp(min.unwrap_or(f64::MIN), max.unwrap_or(f64::MAX))
    }

    /// The least and the greatest number at which a campaign runs.
    pub fn bounds(&self) -> (f64, f64) {
        // To four digits of the range and outwards, since users read them.
        let [low, high] = [TAIL, 1.0 - TAIL].map(|share| self.quantile(share));
        let tidy = |end: f64, round: fn(f64) -> f64| {
            let exponent = (high - low).min(end.abs()).log10().floor() - 3.0;
            let text = format!("{}e{exponent}", round(end / 10f64.powf(exponent)));
            text.parse().unwrap_or(end)
        };
        let [min, max] = self.cuts;
        (min.unwrap_or_else(|| tidy(low, f64::floor)), max.unwrap_or_else(|| tidy(high, f64::ceil)))
    }
}

/// As in `normal with mean 50, sd 5`.
impl fmt::Display for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words: Vec<_> =
            self.parameters.iter().map(|(key, value)| format!("{key} {value}")).collect();
        write!(f, "{} with {}", self.family, words.join(", "))
    }
}

impl Law {
    fn new(family: &str, parameters: &[f64]) -> Option<Self> {
        if !parameters.iter().all(|number| number.is_finite()) {
            return None;
        }
        Some(match (family, parameters) {
            ("normal", &[mean, sd]) => Self::Normal(Normal::new(mean, sd).ok()?),
            ("lognormal", &[mean, sd]) => {
                let variance = (sd / mean).powi(2).ln_1p();
                Self::LogNormal(LogNormal::new(mean.ln() - variance / 2.0, variance.sqrt()).ok()?)
            }
            ("gumbel", &[mean, sd]) => {
                let scale = sd * 6f64.sqrt() / PI;
                Self::Gumbel(Gumbel::new(mean - EULER_MASCHERONI * scale, scale).ok()?)
            }
            ("weibull", &[shape, scale]) => Self::Weibull(Weibull::new(shape, scale).ok()?),
            ("triangular", &[min, mode, max]) => {
                Self::Triangular(Triangular::new(min, max, mode).ok()?)
            }
            ("beta", &[alpha, beta, min, max]) if alpha.max(beta) <= LARGEST_BETA_SHAPE => {
                Self::Beta(Beta::new(alpha, beta).ok()?, min, max)
            }
            ("uniform", &[min, max]) => Self::Uniform(Uniform::new(min, max).ok()?),
            _ => return None,
        })
    }

    fn cdf(&self, at: f64) -> f64 {
        match self {
            Self::Normal(law) => law.cdf(at),
            Self::LogNormal(law) => law.cdf(at),
            Self::Gumbel(law) => law.cdf(at),
            // Through the ratio, since a modulus of 2e11 to the power of a large shape overflows.
            Self::Weibull(law) => -(-(at.max(0.0) / law.scale()).powf(law.shape())).exp_m1(),
            Self::Triangular(law) => law.cdf(at),
            Self::Uniform(law) => law.cdf(at),
            Self::Beta(law, min, max) => law.cdf((at - min) / (max - min)),
        }
    }

    fn quantile(&self, share: f64) -> f64 {
        match self {
            Self::Normal(law) => law.inverse_cdf(share),
            Self::LogNormal(law) => law.inverse_cdf(share),
            Self::Gumbel(law) => law.inverse_cdf(share),
            Self::Weibull(law) => law.scale() * (-(-share).ln_1p()).powf(law.shape().recip()),
            Self::Triangular(law) => law.inverse_cdf(share),
            Self::Uniform(law) => law.inverse_cdf(share),
            // By bisection, since the library's inverse does not always rise where the density is infinite.
            Self::Beta(law, min, max) => {
                let halves = (1..=f64::MANTISSA_DIGITS as i32).map(|digit| 0.5f64.powi(digit));
                let step =
                    |at: f64, half: f64| if law.cdf(at + half) <= share { at + half } else { at };
                min + (max - min) * halves.fold(0.0, step)
            }
        }
    }
}

/// `Φ`: the probability that a standard normal number is below `score`.
pub fn normal_share(score: f64) -> f64 {
    erfc(-score / SQRT_2) / 2.0
}

/// The inverse of [`normal_share`].
pub fn normal_score(share: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * share)
}
