//! Values and points in the user's units.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// A value for each input, in the space's order. Cloning is cheap.
pub type Point = Arc<[Value]>;

/// The value of one input. Reals are compared bit for bit, so points can be keys.
#[derive(Clone, Debug)]
pub enum Value {
    /// A finite number.
    Real(f64),
    /// A whole number, which is written without a decimal point.
    Integer(i64),
    /// The name of a category.
    Category(Arc<str>),
}

impl Value {
    /// The value as a number, unless it is a category.
    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Self::Real(real) => Some(real),
            Self::Integer(integer) => Some(integer as f64),
            Self::Category(_) => None,
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Real(a), Self::Real(b)) => a.to_bits() == b.to_bits(),
            (Self::Integer(a), Self::Integer(b)) => a == b,
            (Self::Category(a), Self::Category(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Real(real) => real.to_bits().hash(state),
            Self::Integer(integer) => integer.hash(state),
            Self::Category(name) => name.hash(state),
        }
    }
}

/// The shortest text that reads back as the same value.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Real(real) => write!(f, "{real:?}"),
            Self::Integer(integer) => integer.fmt(f),
            Self::Category(name) => name.fmt(f),
        }
    }
}
