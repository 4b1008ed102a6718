//! Space-filling designs.

mod entropy;
mod farthest;
mod latin;
mod sobol;

pub use entropy::max_entropy;
pub use farthest::farthest_first;
pub use latin::latin_hypercube;
pub use sobol::{covering_sequence, sobol};
