//! Propagation, calibration and best designs, on problems whose answers are known.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod best;
mod calibrate;
mod propagate;
mod support;
