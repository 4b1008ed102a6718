//! A campaign's inputs, their map to the unit cube, and space-filling designs.
//!
//! Users, workers and the database see [`Point`]s, in the user's units. Designs and models work
//! in the unit cube, where every input spans `[0, 1]` whatever its range, scale or kind.
//!
//! ```
//! use emcee_space::{Constraint, Input, Scale, Space};
//!
//! let part = |name| Input::continuous(name, 0.0, 1.0, Scale::Linear);
//! let inputs = vec![part("iron")?, part("nickel")?, part("chromium")?];
//! let mixture = Constraint::parse("iron + nickel + chromium == 1", &inputs)?;
//! let space = Space::new(inputs).unwrap().constrained(vec![mixture]).unwrap();
//!
//! let alloy = space.middle();
//! let total: f64 = alloy.iter().filter_map(|value| value.as_number()).sum();
//! assert!((total - 1.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod constraint;
pub mod design;
mod distribution;
mod fidelity;
mod input;
mod polytope;
mod sobol;
mod space;
mod survey;
mod uncertain;
mod value;

pub use constraint::{Constraint, ConstraintError};
pub use distribution::{Distribution, DistributionError, normal_score, normal_share};
pub use fidelity::Fidelity;
pub use input::{Input, InputError, Precision, Scale};
pub use space::Space;
pub use survey::NoRoom;
pub use value::{Point, Value};
