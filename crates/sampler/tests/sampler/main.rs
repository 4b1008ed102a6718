//! What the sampler promises.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod criteria;
mod designs;
mod outputs;
mod questions;
mod ranking;
mod shapes;
mod support;
