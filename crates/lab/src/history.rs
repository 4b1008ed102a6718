//! What happened on a virtual cluster.

use std::time::Duration;

use emcee_sampler::Observation;

/// When a run was made, from the campaign's start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Run {
    pub(crate) started: Duration,
    pub(crate) ended: Duration,
    pub(crate) failed: bool,
}

/// A campaign's runs, in the order that they ended.
#[derive(Clone, Debug, PartialEq)]
pub struct History {
    slots: usize,
    cores: usize,
    results: Vec<Observation>,
    runs: Vec<Run>,
    /// After each fit: how many results it had, and what each output's model had learnt.
    pub(crate) memories: Vec<(usize, Vec<Option<serde_json::Value>>)>,
}

/// What a campaign had spent when some of its runs had ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Milestone {
    /// The time since its start.
    pub elapsed: Duration,
    /// What those runs cost.
    pub core_hours: f64,
    /// The share of that time that the slots had a run.
    pub slot_use: f64,
    /// How many other runs had failed.
    pub failed: usize,
}

impl History {
    pub(crate) fn new(slots: usize, cores: usize) -> Self {
        Self { slots, cores, results: Vec::new(), runs: Vec::new(), memories: Vec::new() }
    }

    pub(crate) fn push(&mut self, result: Option<Observation>, run: Run) {
        self.results.extend(result);
        self.runs.push(run);
    }

    /// The results, in the order that they came.
    pub fn results(&self) -> &[Observation] {
        &self.results
    }

    /// The moment when the first `runs` results had come.
    pub fn after(&self, runs: usize) -> Milestone {
        let ends = (1..).zip(&self.runs).filter(|(_, run)| !run.failed).map(|(end, _)| end);
        let ended = &self.runs[..ends.take(runs).last().unwrap_or(0)];
        let elapsed = ended.last().map_or(Duration::ZERO, |run| run.ended);
        let busy = |runs: &[Run]| -> f64 {
            runs.iter()
                .map(|run| run.ended.min(elapsed).saturating_sub(run.started).as_secs_f64())
                .sum()
        };
        Milestone {
            elapsed,
            failed: ended.iter().filter(|run| run.failed).count(),
            core_hours: busy(ended) * self.cores as f64 / 3600.0,
            slot_use: busy(&self.runs)
                / (elapsed.as_secs_f64() * self.slots as f64).max(f64::MIN_POSITIVE),
        }
    }
}
