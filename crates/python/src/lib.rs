//! `emcee_hpc._native`: what the Python package asks of the other crates.
#![cfg(feature = "extension")]
