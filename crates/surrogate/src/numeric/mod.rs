//! Numerical building blocks that know nothing of any one model.

pub(crate) mod correlation;
pub(crate) mod dense;
pub(crate) mod matrix;
pub(crate) mod mixture;
pub(crate) mod random;
