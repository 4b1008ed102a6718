//! Space-filling designs.

mod covering;
mod entropy;
mod farthest;
mod field;
mod grid;
mod latin;
mod maximin;
mod orthogonal;

pub use covering::covering_sequence;
pub use entropy::max_entropy;
pub use farthest::{farthest_first, farthest_first_by};
pub use grid::{grid, grid_sizes};
pub use latin::{latin_hypercube, maximin_latin_hypercube};
pub use maximin::push_apart;
pub use orthogonal::{orthogonal_latin_hypercube, orthogonal_sizes};

pub use crate::sobol::{plain_sobol, sobol};
