//! The rules of the loop, in virtual time.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod blame;
mod levels;
mod losses;
mod queue;
mod rig;
mod spending;
mod steering;
