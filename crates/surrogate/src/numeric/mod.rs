//! Numerical building blocks that know nothing of any one model.

pub(crate) mod cholesky;
pub(crate) mod correlation;
pub(crate) mod covariance;
pub(crate) mod erf;
pub(crate) mod line;
pub(crate) mod matrix;
pub(crate) mod minimise;
pub(crate) mod mixture;
pub(crate) mod product;
pub(crate) mod random;
pub(crate) mod strips;
#[cfg(test)]
mod testing;
