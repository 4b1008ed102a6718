//! Campaigns on a virtual cluster (Gramacy and Lee 2009, section 3.5).
//!
//! The real dispatcher and sampler run in virtual time, on a test problem whose truth is known.
//! So a month of cluster time takes as long as its fits, and the seed alone decides the outcome.

mod cluster;
mod experiment;
mod history;

pub use cluster::{Cluster, Strategy};
pub use experiment::{Error, Experiment, Score};
pub use history::{History, Milestone};
