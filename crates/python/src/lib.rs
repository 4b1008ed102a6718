//! `emcee_hpc._native`: what the Python package asks of the other crates.
//!
//! Numbers cross as NumPy arrays, and all else as JSON. The package's own modules make these
//! into what a user sees, and `_native.pyi` has the signatures.
#![cfg(feature = "extension")]

mod advisor;
mod compute;
mod describe;
mod error;
mod numbers;
mod points;
mod predict;
mod questions;
mod settings;
mod state;
mod surface;
mod work;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::advisor::Advisor;
    #[pymodule_export]
    use crate::error::CampaignError;
    #[pymodule_export]
    use crate::settings::Settings;
    #[pymodule_export]
    use crate::state::State;
    #[pymodule_export]
    use crate::surface::Surface;

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "it is Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
