//! The slots and run times of a virtual cluster.

use std::time::Duration;

use emcee_sampler::Named;

/// How runs and fits take turns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// As `emcee run` does: no slot waits, and running points stand in with their means.
    #[default]
    Asynchronous,
    /// No slot waits, but a ranking ignores the running points and its own earlier picks.
    Unconditioned,
    /// Every slot waits for the slowest run, and then for the fit.
    Batches,
}

impl Named for Strategy {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("asynchronous", Self::Asynchronous),
        ("unconditioned", Self::Unconditioned),
        ("batches", Self::Batches),
    ];
}

/// A virtual cluster. The default has the slots and run times of the paper's section 4.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cluster {
    /// How many runs it makes at once.
    pub slots: usize,
    /// A run takes at least this long.
    pub least_run_time: Duration,
    /// It takes a Poisson number of seconds more, with this mean.
    pub extra_run_time: Duration,
    /// How long a fit takes.
    pub fit_time: Duration,
    /// How runs and fits take turns.
    pub strategy: Strategy,
}

impl Default for Cluster {
    fn default() -> Self {
        Self {
            slots: 5,
            least_run_time: Duration::from_secs(20),
            extra_run_time: Duration::from_secs(20),
            fit_time: Duration::from_secs(5),
            strategy: Strategy::default(),
        }
    }
}
