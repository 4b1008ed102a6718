//! The treed Gaussian process, through the crate's public interface.

mod accuracy;
mod awkward_data;
mod contract;
mod support;
