//! One input: the values it takes, and where they lie on its axis of the unit cube.

mod making;
mod precision;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

pub use self::making::InputError;
pub use self::precision::Precision;
use self::precision::Rounded;
use crate::{Distribution, Value};

/// Whole numbers beyond this are not all representable as `f64`.
const LARGEST_EXACT: f64 = (1u64 << 53) as f64;

/// Whether equal differences or equal ratios count as equal distances.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scale {
    /// Equal differences.
    #[default]
    Linear,
    /// Equal ratios; for positive numbers only.
    Log,
}

impl Scale {
    /// Maps a number to where distances are linear.
    pub fn apply(self, number: f64) -> f64 {
        match self {
            Self::Linear => number,
            Self::Log => number.ln(),
        }
    }

    /// The inverse of [`apply`](Self::apply).
    pub fn invert(self, scaled: f64) -> f64 {
        match self {
            Self::Linear => scaled,
            Self::Log => scaled.exp(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Domain {
    Interval,
    Grid {
        step: f64,
        count: u64,
        decimals: usize,
    },
    /// In rising order.
    List(Vec<f64>),
    /// In order, and each with its index.
    Categories(Vec<Arc<str>>, Arc<HashMap<Arc<str>, usize>>),
}

/// A named quantity that a campaign varies.
#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    name: String,
    domain: Domain,
    scale: Scale,
    min: f64,
    max: f64,
    whole: bool,
    /// The scaled numbers at 0 and 1 of the axis. A discrete input's reach half a gap beyond its
    /// first and last level, so that these get as large a share of a design as the others.
    ends: (f64, f64),
    /// The values of a continuous input that is written with only so many digits.
    rounded: Option<Rounded>,
    distribution: Option<Arc<Distribution>>,
    /// The values of a [fidelity](crate::Fidelity) input, the cheapest first.
    levels: Option<Arc<[Value]>>,
}

impl Input {
    /// Its values from the cheapest to the truth, if it is a fidelity input.
    pub fn levels(&self) -> Option<&[Value]> {
        self.levels.as_deref()
    }

    /// Which of those a value is.
    pub(crate) fn rank(&self, value: &Value) -> Option<usize> {
        self.levels()?.iter().position(|level| self.position(level) == self.position(value))
    }

    fn top_level(&self) -> Option<Value> {
        self.levels()?.last().cloned()
    }

    /// The number next to one within the bounds that the input's [precision](Self::with_precision)
    /// keeps. Any other stays as it is.
    pub fn round(&self, number: f64) -> f64 {
        let rounded = self.rounded.as_ref().filter(|_| (self.min..=self.max).contains(&number));
        rounded.map_or(number, |rounded| rounded.nearest(number))
    }

    /// The name in the campaign file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The scale on which distances are measured.
    pub fn scale(&self) -> Scale {
        self.scale
    }

    /// Its least and greatest number. Categories count from 0.
    pub fn bounds(&self) -> (f64, f64) {
        (self.min, self.max)
    }

    /// How likely its values are, if it is [uncertain](Self::uncertain).
    pub fn distribution(&self) -> Option<&Distribution> {
        self.distribution.as_deref()
    }

    /// What it was [given](Self::with_precision), if anything.
    pub fn precision(&self) -> Option<Precision> {
        self.rounded.as_ref().map(|rounded| rounded.precision)
    }

    /// The size of its largest number, whatever the sign.
    pub(crate) fn magnitude(&self) -> f64 {
        self.min.abs().max(self.max.abs())
    }

    /// Whether the input takes any number within its bounds.
    pub fn is_continuous(&self) -> bool {
        self.domain == Domain::Interval
    }

    /// Whether an output can have a slope along it: it has neither categories nor levels of fidelity.
    pub fn is_ordered(&self) -> bool {
        self.categories().is_none() && self.levels.is_none()
    }

    /// Whether its values are integers.
    pub fn is_whole(&self) -> bool {
        self.whole
    }

    /// The distance between the values of a stepped input.
    pub fn step(&self) -> Option<f64> {
        if let Domain::Grid { step, .. } = self.domain { Some(step) } else { None }
    }

    /// Up to `most` of its values, evenly spread from the first to the last; or every category. A
    /// fidelity input has only its top level.
    pub fn stops(&self, most: usize) -> Vec<Value> {
        let is_few = |&count: &u64| count <= most as u64 || self.categories().is_some();
        if let Some(count) = self.level_count().filter(is_few) {
            return (0..count).map(|index| self.level(index)).collect();
        }
        let [first, last] = [self.min, self.max].map(|end| self.numeric_value(self.round(end)));
        let (from, to) = (self.coordinate(&first), self.coordinate(&last));
        let between = |step| self.value_at(from + (to - from) * step as f64 / (most - 1) as f64);
        let mut stops = vec![first];
        stops.extend((1..most.saturating_sub(1)).map(between).chain([last]));
        stops.dedup();
        stops
    }

    /// The number at a place on the axis, on the grid or off it. Categories count from 0.
    pub fn number_at(&self, coordinate: f64) -> f64 {
        self.scale.invert(self.ends.0 + coordinate * (self.ends.1 - self.ends.0))
    }

    /// The categories, if the input is categorical.
    pub fn categories(&self) -> Option<&[Arc<str>]> {
        match &self.domain {
            Domain::Categories(names, _) => Some(names),
            _ => None,
        }
    }

    /// The value for a number from outside, which need not be one that the input takes.
    /// `None` if it has no place on the axis at all.
    pub fn number(&self, number: f64) -> Option<Value> {
        let placeable = self.categories().is_none() && self.scale.apply(number).is_finite();
        placeable.then(|| self.numeric_value(number))
    }

    /// The value for the category of this name, if there is one.
    pub fn category(&self, name: &str) -> Option<Value> {
        Some(Value::Category(self.categories()?[self.category_index(name)?].clone()))
    }

    /// Whether `value` lies within the bounds, on the grid or off it.
    pub fn spans(&self, value: &Value) -> bool {
        (self.min..=self.max).contains(&self.position(value))
            && (self.levels.is_none() || self.rank(value).is_some())
    }

    /// Whether `value` is one that a campaign could choose.
    pub fn takes(&self, value: &Value) -> bool {
        let is_kept = |rounded: &Rounded| rounded.precision.keeps(self.position(value));
        self.spans(value)
            && self.rounded.as_ref().is_none_or(is_kept)
            && (self.is_continuous()
                || self.levels.is_some()
                || self.value_at(self.coordinate(value)) == *value)
    }

    /// Where `value` lies on the axis.
    pub fn coordinate(&self, value: &Value) -> f64 {
        if let Some(levels) = self.levels() {
            return self.rank(value).map_or(f64::NAN, |at| (at as f64 + 0.5) / levels.len() as f64);
        }
        (self.scale.apply(self.position(value)) - self.ends.0) / (self.ends.1 - self.ends.0)
    }

    /// The value nearest to a place on the axis.
    pub(crate) fn value_at(&self, coordinate: f64) -> Value {
        let scaled = self.ends.0 + coordinate * (self.ends.1 - self.ends.0);
        let number = self.scale.invert(scaled).clamp(self.min, self.max);
        let below = match &self.domain {
            Domain::Interval => return self.numeric_value(self.round(number)),
            Domain::Grid { step, .. } => ((number - self.min) / step) as u64,
            Domain::List(levels) => {
                levels.partition_point(|&level| level <= number).saturating_sub(1) as u64
            }
            Domain::Categories(..) => number as u64,
        };
        let gap = |index| (self.scale.apply(self.level_number(index)) - scaled).abs();
        let above_is_nearer = Some(below + 1) < self.level_count() && gap(below + 1) < gap(below);
        self.level(below + u64::from(above_is_nearer))
    }

    /// How many values a design can give a discrete input.
    pub(crate) fn level_count(&self) -> Option<u64> {
        match &self.domain {
            _ if self.levels.is_some() => Some(1),
            Domain::Interval => self.rounded_levels().map(|levels| levels.len() as u64),
            Domain::Grid { count, .. } => Some(*count),
            Domain::List(levels) => Some(levels.len() as u64),
            Domain::Categories(names, _) => Some(names.len() as u64),
        }
    }

    /// Number `index` of those.
    pub(crate) fn level(&self, index: u64) -> Value {
        self.top_level().unwrap_or_else(|| match &self.domain {
            Domain::Categories(names, _) => Value::Category(names[index as usize].clone()),
            _ => self.numeric_value(self.level_number(index)),
        })
    }

    fn level_number(&self, index: u64) -> f64 {
        match &self.domain {
            Domain::Grid { step, decimals, .. } => {
                // Through text, so that three steps of 0.1 are 0.3 as the user would write it.
                let number = self.min + index as f64 * step;
                format!("{number:.decimals$}").parse().unwrap_or(number)
            }
            Domain::List(levels) => levels[index as usize],
            Domain::Interval => self.rounded_levels().map_or(f64::NAN, |all| all[index as usize]),
            Domain::Categories(..) => index as f64,
        }
    }

    fn rounded_levels(&self) -> Option<&[f64]> {
        self.rounded.as_ref()?.levels.as_deref()
    }

    /// A number itself, or a category's index.
    fn position(&self, value: &Value) -> f64 {
        match value {
            Value::Category(name) => self.category_index(name).map_or(f64::NAN, |at| at as f64),
            number => number.as_number().unwrap_or(f64::NAN),
        }
    }

    fn category_index(&self, name: &str) -> Option<usize> {
        let Domain::Categories(_, indices) = &self.domain else { return None };
        indices.get(name).copied()
    }

    fn numeric_value(&self, number: f64) -> Value {
        if self.whole && is_whole(number) {
            Value::Integer(number as i64)
        } else {
            // Adding zero turns -0 into 0, which would otherwise be two points.
            Value::Real(number + 0.0)
        }
    }
}

/// The values that the input takes, in words.
impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(levels) = self.levels() {
            let levels: Vec<_> = levels.iter().map(Value::to_string).collect();
            return write!(f, "one of the levels [{}]", levels.join(", "));
        }
        match &self.domain {
            Domain::Interval => {
                write!(f, "{} to {}", self.min, self.max)?;
                self.distribution.iter().try_for_each(|of| write!(f, " ({of})"))
            }
            Domain::Grid { step, .. } => {
                write!(f, "{} to {} in steps of {step}", self.min, self.max)
            }
            Domain::List(levels) => {
                let levels: Vec<_> = levels.iter().map(f64::to_string).collect();
                write!(f, "one of [{}]", levels.join(", "))
            }
            Domain::Categories(names, _) => write!(f, "one of {names:?}"),
        }
    }
}

fn is_whole(number: f64) -> bool {
    number.fract() == 0.0 && number.abs() < LARGEST_EXACT
}
