//! Tests of the `emcee` binary, as a user would run it.
//!
//! Those marked `ignore` need programs that a fresh machine lacks. `.ci/run` installs and runs them.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod api;
mod backups;
mod bundles;
mod campaigns;
mod changes;
mod cluster;
mod crashes;
mod curves;
mod dakota;
mod exclusions;
mod faults;
mod fidelity;
mod imports;
mod limits;
mod logs;
mod losses;
mod manual;
mod methods;
mod mistakes;
mod outliers;
mod ownership;
mod project;
mod regions;
mod releases;
mod resources;
mod restarts;
mod simulators;
mod steering;
mod surfaces;
mod tables;
mod umbridge;
