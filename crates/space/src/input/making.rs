//! The ways to make an input, and why a description may give none.

use std::collections::HashMap;
use std::sync::Arc;

use super::precision::Rounded;
use super::{Domain, Input, LARGEST_EXACT, Precision, Scale, is_whole};
use crate::{Distribution, Value};

/// Why a description gives no input. Each message continues "input `name` …".
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum InputError {
    #[error("has min {min} above max {max}")]
    Reversed { min: f64, max: f64 },
    #[error("has only one value")]
    Constant,
    #[error("has a range that is not finite")]
    Unbounded,
    #[error("has a log scale but reaches {0}")]
    LogOfNonPositive(f64),
    #[error("has step {0}, which does not divide its range into a usable grid")]
    BadStep(f64),
    #[error("lists {0} twice")]
    Repeated(String),
}

impl Input {
    /// Any number from `min` to `max`.
    pub fn continuous(name: &str, min: f64, max: f64, scale: Scale) -> Result<Self, InputError> {
        if !(max - min).is_finite() {
            return Err(InputError::Unbounded);
        }
        if min > max {
            return Err(InputError::Reversed { min, max });
        }
        if scale == Scale::Log && min <= 0.0 {
            return Err(InputError::LogOfNonPositive(min));
        }
        let ends = (scale.apply(min), scale.apply(max));
        if ends.0 == ends.1 {
            return Err(InputError::Constant);
        }
        Ok(Self {
            name: name.to_owned(),
            domain: Domain::Interval,
            scale,
            min,
            max,
            whole: false,
            ends,
            rounded: None,
            distribution: None,
            levels: None,
        })
    }

    /// A number that follows a distribution, and is run within its [bounds](Distribution::bounds).
    pub fn uncertain(
        name: &str,
        distribution: Distribution,
        scale: Scale,
    ) -> Result<Self, InputError> {
        let (min, max) = distribution.bounds();
        let input = Self::continuous(name, min, max, scale)?;
        Ok(Self { distribution: Some(distribution.into()), ..input })
    }

    /// A continuous input on the same axis, which follows a distribution. `None` if it is not continuous.
    pub fn with_distribution(&self, distribution: Distribution) -> Option<Self> {
        self.is_continuous()
            .then(|| Self { distribution: Some(distribution.into()), ..self.clone() })
    }

    /// `min`, `min + step` and so on, up to `max`. A grid of whole numbers gives integers.
    pub fn stepped(
        name: &str,
        min: f64,
        max: f64,
        step: f64,
        scale: Scale,
    ) -> Result<Self, InputError> {
        let mut input = Self::continuous(name, min, max, scale)?;
        // The slack keeps `max` on the grid when the division falls a rounding error short.
        let steps = ((max - min) / step + 1e-9).floor();
        if !(1.0..LARGEST_EXACT).contains(&steps) || max + step == max || min - step == min {
            return Err(InputError::BadStep(step));
        }
        let decimals = decimals(min).max(decimals(step));
        input.domain = Domain::Grid { step, count: steps as u64 + 1, decimals };
        input.whole = is_whole(min) && is_whole(step) && max.abs() < LARGEST_EXACT;
        Ok(input.with_outer_levels(steps as u64))
    }

    /// These numbers and no others. A list of whole numbers gives integers.
    pub fn listed(name: &str, mut levels: Vec<f64>, scale: Scale) -> Result<Self, InputError> {
        levels.sort_by(f64::total_cmp);
        if let Some(pair) = levels.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(InputError::Repeated(pair[0].to_string()));
        }
        let [min, .., max] = levels[..] else {
            return Err(InputError::Constant);
        };
        let mut input = Self::continuous(name, min, max, scale)?;
        let last = levels.len() as u64 - 1;
        input.whole = levels.iter().copied().all(is_whole);
        input.domain = Domain::List(levels);
        Ok(input.with_outer_levels(last))
    }

    /// Named choices with no order.
    pub fn categorical(name: &str, categories: &[&str]) -> Result<Self, InputError> {
        let names: Vec<Arc<str>> = categories.iter().map(|&name| name.into()).collect();
        let mut indices = HashMap::new();
        for (index, name) in names.iter().enumerate() {
            if indices.insert(name.clone(), index).is_some() {
                return Err(InputError::Repeated(format!("`{name}`")));
            }
        }
        let last = categories.len().saturating_sub(1);
        let mut input = Self::continuous(name, 0.0, last as f64, Scale::Linear)?;
        input.domain = Domain::Categories(names, indices.into());
        Ok(input.with_outer_levels(last as u64))
    }

    /// The same input, with values that are reals even where they are whole.
    #[must_use]
    pub fn real(self) -> Self {
        Self { whole: false, ..self }
    }

    /// A continuous input on the same axis, which takes only the numbers that `precision` keeps.
    /// `None` if it is not continuous, or would have fewer than two.
    pub fn with_precision(&self, precision: Precision) -> Option<Self> {
        let rounded =
            Rounded::within(self.min, self.max, precision).filter(|_| self.is_continuous())?;
        Some(Self { rounded: Some(rounded), ..self.clone() })
    }

    /// The same input, as a [fidelity](crate::Fidelity) input. `None` unless `levels` has each of its
    /// values once.
    pub fn with_levels(&self, levels: Vec<Value>) -> Option<Self> {
        let is_whole_set = self.level_count() == Some(levels.len() as u64)
            && self.stops(levels.len()).iter().all(|value| levels.contains(value));
        is_whole_set.then(|| Self { levels: Some(levels.into()), ..self.clone() })
    }

    fn with_outer_levels(mut self, last: u64) -> Self {
        let at = |index| self.scale.apply(self.level_number(index));
        self.ends = (at(0) - (at(1) - at(0)) / 2.0, at(last) + (at(last) - at(last - 1)) / 2.0);
        self.max = self.level_number(last);
        self
    }
}

fn decimals(number: f64) -> usize {
    number.to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len())
}
