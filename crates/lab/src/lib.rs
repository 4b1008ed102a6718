//! Campaigns on a virtual cluster (Gramacy and Lee 2009, section 3.5).
//!
//! The real dispatcher and sampler run in virtual time, on a test problem whose truth is known.
//! So a month of cluster time takes as long as its fits, and the seed alone decides the outcome.
//!
//! ```
//! use emcee_campaign::Campaign;
//! use emcee_lab::{Cluster, Experiment};
//!
//! let folder = tempfile::tempdir()?;
//! let file = folder.path().join("forrester.toml");
//! let text = r#"
//!     inputs.x = { min = 0, max = 1 }
//!     outputs.y = {}
//!     simulator.builtin = "forrester"
//!     stop.runs = 20
//! "#;
//! std::fs::write(&file, text)?;
//!
//! let experiment = Experiment::new(Campaign::load(&file)?)?;
//! let history = experiment.run(Cluster::default(), 1)?;
//! assert!(experiment.score(&history, 20, None, 1)?.error < 0.05);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cluster;
mod experiment;
mod history;
mod simulation;

pub use cluster::{Cluster, Strategy};
pub use experiment::{Error, Experiment, Score};
pub use history::{History, Milestone};
