//! What the sampler promises.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod ranking;
mod support;
