//! What happened on a virtual cluster.

use std::time::Duration;

use emcee_dispatch::Finish;
use emcee_sampler::{Findings, Observation};

/// When a run was made, from the campaign's start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Run {
    pub(crate) started: Duration,
    pub(crate) ended: Duration,
    pub(crate) cost: f64,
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
    /// At each ranking: how many results it had, and what the sampler made of them.
    pub(crate) findings: Vec<(usize, Findings)>,
    pub(crate) finish: Option<Finish>,
}

/// What a campaign had spent when some of its runs had ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Milestone {
    /// The time since its start.
    pub elapsed: Duration,
    /// What those runs took.
    pub core_hours: f64,
    /// What they cost, as `stop.cost` counts.
    pub cost: f64,
    /// The latest estimate of the error, as `stop.error` counts.
    pub estimate: Option<f64>,
    /// The share of that time that the slots had a run.
    pub slot_use: f64,
    /// How many other runs had failed.
    pub failed: usize,
}

impl History {
    pub(crate) fn new(slots: usize, cores: usize) -> Self {
        Self {
            slots,
            cores,
            results: Vec::new(),
            runs: Vec::new(),
            memories: Vec::new(),
            findings: Vec::new(),
            finish: None,
        }
    }

    pub(crate) fn first(&self, runs: usize) -> &[Observation] {
        &self.results[..runs.min(self.results.len())]
    }

    pub(crate) fn push(&mut self, result: Option<Observation>, run: Run) {
        self.results.extend(result);
        self.runs.push(run);
    }

    /// The results, in the order that they came.
    pub fn results(&self) -> &[Observation] {
        &self.results
    }

    /// The stop rule that ended it.
    pub fn finish(&self) -> Option<Finish> {
        self.finish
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
            cost: ended.iter().map(|run| run.cost).sum(),
            estimate: self
                .findings
                .iter()
                .rfind(|&&(results, _)| results <= runs)
                .and_then(|(_, found)| *found.errors.first()?),
            failed: ended.iter().filter(|run| run.failed).count(),
            core_hours: busy(ended) * self.cores as f64 / 3600.0,
            slot_use: busy(&self.runs)
                / (elapsed.as_secs_f64() * self.slots as f64).max(f64::MIN_POSITIVE),
        }
    }
}
