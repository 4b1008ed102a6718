//! Every model, through the crate's public interface.

mod awkward_data;
mod blend;
mod classic;
mod classifier;
mod contract;
mod fidelity;
mod support;
mod treed;
