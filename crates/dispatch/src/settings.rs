//! The rules that a campaign sets for its dispatcher.

use std::time::Duration;

/// The dispatcher's part of a campaign file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// How long a lease lasts without a heartbeat.
    pub lease: Duration,
    /// How many failures of a run are followed by another attempt.
    pub retries: u32,
    /// This many failures in a row, on all workers, are an outage.
    pub failures_in_a_row: usize,
    /// How many runs each point gets.
    pub replicates: u32,
    /// After this many runs, workers wait for a ranking from a new fit.
    pub max_runs_per_fit: Option<usize>,
    /// Finish with this many successful runs.
    pub stop_runs: Option<usize>,
    /// Start no run after this much time in all.
    pub stop_time: Option<Duration>,
    /// Start no run once this many have failed for good.
    pub stop_failures: Option<usize>,
    /// Start no run that is expected to take the cost past this.
    pub stop_cost: Option<f64>,
    /// Whether cheaper points run once the best is too dear.
    pub spend_rest: bool,
    /// Start no run once the estimated error is this small.
    pub stop_error: Option<f64>,
    /// Start no run once the criterion's bound is this small.
    pub stop_tolerance: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            lease: Duration::from_secs(120),
            retries: 1,
            failures_in_a_row: 10,
            replicates: 1,
            max_runs_per_fit: None,
            stop_runs: None,
            stop_time: None,
            stop_failures: None,
            stop_cost: None,
            spend_rest: true,
            stop_error: None,
            stop_tolerance: None,
        }
    }
}
