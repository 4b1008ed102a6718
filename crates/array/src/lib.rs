//! Outputs of many numbers: curves and fields.
//!
//! An [`Array`] is what one run gave. It may be in memory or in an [`Archive`], and is read only
//! when a fit needs it. A [`Layout`] puts the arrays of all runs on the same positions.
//!
//! ```
//! use emcee_array::{Array, Form, Grid, Kind, Layout};
//!
//! let mut form = Form::new(Kind::Curve, "cp");
//! form.grid = Some(Grid::even(0.0, 1.0, 3, false)?);
//! let curve = Array::curve(&[1.0, 0.75, 0.0], &[4.0, 3.0, 0.0], None)?;
//!
//! assert_eq!(Layout::of(&form, &[&curve])?.values(&curve)?, [0.0, 2.0, 4.0]);
//! # Ok::<(), emcee_array::Fault>(())
//! ```

mod archive;
mod array;
mod curve;
mod files;
mod form;
mod grid;
mod layout;
mod npy;
mod tensor;

pub use archive::Archive;
pub use array::{Array, Summary};
pub use form::{Columns, Form, Kind};
pub use grid::Grid;
pub use layout::Layout;
pub use tensor::Tensor;

/// The most values that one run may give for one output: 1024 by 1024.
pub const MOST_VALUES: usize = 1 << 20;

/// What is wrong with a curve or a field, in words that continue "output `name` …".
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(String);

impl Fault {
    fn new(words: impl Into<String>) -> Self {
        Self(words.into())
    }

    /// Fails if there are none, or more than [`MOST_VALUES`].
    pub fn check_count(values: usize) -> Result<(), Self> {
        match values {
            0 => Err(Self::new("has no values")),
            1..=MOST_VALUES => Ok(()),
            _ => Err(Self(format!(
                "has more than the limit of {MOST_VALUES} values; write a coarser sample of it, or a part"
            ))),
        }
    }
}

impl From<Fault> for String {
    fn from(fault: Fault) -> Self {
        fault.0
    }
}
