//! A condition on the inputs, such as `alpha <= 30 - 2 * mach`.

mod linear;
mod parser;
#[cfg(test)]
mod tests;
mod tokens;

use std::fmt;
use std::sync::Arc;

pub(crate) use self::linear::Linear;
use crate::{Input, Value};

/// Numbers this close, relative to their size, are equal: on a grid, `0.1 + 0.2 <= 0.3` holds.
const ROUNDING: f64 = 1e-12;

/// A condition that every point of a campaign meets.
#[derive(Clone, Debug)]
pub struct Constraint {
    text: Arc<str>,
    condition: Arc<Condition>,
}

/// Why a text is no constraint.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct ConstraintError {
    /// The byte of the text at which it goes wrong.
    pub at: usize,
    /// What is wrong there.
    pub message: String,
    /// The name, if it is that no input has it.
    pub unknown_input: Option<String>,
}

impl ConstraintError {
    fn new(at: usize, message: impl Into<String>) -> Self {
        Self { at, message: message.into(), unknown_input: None }
    }
}

#[derive(Clone, Debug)]
enum Number {
    Constant(f64),
    Input(usize),
    Unary(fn(f64) -> f64, Box<Self>),
    Binary(Operator, Box<[Self; 2]>),
}

/// Those that can leave an expression linear are told apart from the rest.
#[derive(Clone, Copy, Debug)]
enum Operator {
    Plus,
    Minus,
    Times,
    Over,
    Other(fn(f64, f64) -> f64),
}

#[derive(Clone, Debug)]
enum Condition {
    Compare {
        /// Which of less, equal and greater satisfy it.
        accepted: [bool; 3],
        sides: [Number; 2],
        /// Sides that differ by no more than this are equal.
        slack: f64,
    },
    IsCategory(usize, Value),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

impl Constraint {
    /// Reads a condition on `inputs`. docs/campaign-file.md gives the grammar.
    pub fn parse(text: &str, inputs: &[Input]) -> Result<Self, ConstraintError> {
        Ok(Self { text: text.into(), condition: parser::parse(text, inputs)?.into() })
    }

    /// Whether a point of the inputs that it was read for meets it.
    pub fn holds(&self, point: &[Value]) -> bool {
        self.condition.at(point) == Some(true)
    }

    /// The linear equations and inequalities that it demands, whatever else it does.
    pub(crate) fn linear_parts(&self, dims: usize) -> Vec<Linear> {
        self.condition.linear_parts(dims)
    }

    /// Roughly how much work it is to check.
    pub(crate) fn length(&self) -> usize {
        self.text.len()
    }
}

impl PartialEq for Constraint {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

/// As it was written.
impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}

impl Number {
    fn at(&self, point: &[Value]) -> f64 {
        match self {
            Self::Constant(number) => *number,
            Self::Input(index) => point.get(*index).and_then(Value::as_number).unwrap_or(f64::NAN),
            Self::Unary(apply, operand) => apply(operand.at(point)),
            Self::Binary(operator, sides) => operator.apply(sides[0].at(point), sides[1].at(point)),
        }
    }
}

impl Operator {
    fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Plus => left + right,
            Self::Minus => left - right,
            Self::Times => left * right,
            Self::Over => left / right,
            Self::Other(apply) => apply(left, right),
        }
    }
}

impl Condition {
    /// `None` where it is undefined, as for the root of a negative number.
    fn at(&self, point: &[Value]) -> Option<bool> {
        let is_any = |parts: &[Self], decisive: bool| {
            let mut outcome = Some(false);
            for part in parts {
                match part.at(point) {
                    Some(truth) if truth == decisive => return Some(true),
                    Some(_) => {}
                    None => outcome = None,
                }
            }
            outcome
        };
        match self {
            Self::Compare { accepted, sides: [left, right], slack } => {
                let (left, right) = (left.at(point), right.at(point));
                let is_close =
                    (left - right).abs() <= slack + ROUNDING * left.abs().min(right.abs());
                let order = if is_close { 0 } else { left.partial_cmp(&right)? as isize };
                Some(accepted[(order + 1) as usize])
            }
            Self::IsCategory(index, category) => Some(point.get(*index)? == category),
            Self::Not(inner) => inner.at(point).map(|truth| !truth),
            Self::All(parts) => is_any(parts, false).map(|one_fails| !one_fails),
            Self::Any(parts) => is_any(parts, true),
        }
    }
}
