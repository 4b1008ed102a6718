//! A campaign's inputs, their map to the unit cube, and space-filling designs.
//!
//! Users, workers and the database see [`Point`]s, in the user's units. Designs and models work
//! in the unit cube, where every input spans `[0, 1]` whatever its range, scale or kind.

mod constraint;
pub mod design;
mod input;
mod space;
mod value;

pub use constraint::{Constraint, ConstraintError};
pub use input::{Input, InputError, Precision, Scale};
pub use space::{NoRoom, Space};
pub use value::{Point, Value};
