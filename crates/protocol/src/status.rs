//! What the operator's routes give.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{BestRun, Findings, Spending, Values};

/// `GET /api/v1/status`: how a campaign is going.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Status {
    /// The campaign's name.
    pub name: String,
    /// When this was true.
    pub as_of: Timestamp,
    /// What it is doing.
    pub phase: Phase,
    /// The stop rule that is met: `runs`, `cost`, `time`, `error`, `tolerance`, `failures`,
    /// `exhausted`, `stopped` or `broken`.
    pub stop_reason: Option<String>,
    /// How many runs are in each state.
    pub runs: RunCounts,
    /// `stop.runs`, or what the operator has made of it.
    pub budget: Option<usize>,
    /// What the runs have cost.
    pub cost: Spending,
    /// `stop.error`.
    pub target_error: Option<f64>,
    /// `stop.tolerance`.
    pub tolerance: Option<f64>,
    /// How good the surface is.
    pub findings: Findings,
    /// Under `minimize` or `maximize`.
    pub best: Option<BestRun>,
    /// The points in the queue.
    pub queued: usize,
    /// How many runs took a space-filling point, since no ranked one was ready.
    pub unguided: usize,
    /// The workers heard from within a lease's term.
    pub workers: usize,
    /// Their slots, busy and free.
    pub slots: usize,
    /// The workers whose runs all fail.
    pub set_aside: Vec<String>,
    /// How long masters have run the campaign, in all.
    pub elapsed_seconds: f64,
    /// An estimate of how much longer it will take.
    pub seconds_left: Option<f64>,
    /// The latest fit.
    pub last_fit: Option<FitStatus>,
    /// Whether the sampler is at work.
    pub fitting: bool,
    /// For each output whose model is a blend.
    pub models: Vec<ModelStatus>,
    /// The latest failed attempt.
    pub last_failure: Option<Failure>,
    /// The pools, in the campaign file's order.
    pub pools: Vec<PoolStatus>,
    /// Why the database cannot be written, while it cannot.
    pub storage_error: Option<String>,
}

impl Status {
    /// The [`stop_reason`](Self::stop_reason), as a clause.
    pub fn stop_reason_in_words(&self) -> Option<&str> {
        Some(match self.stop_reason.as_deref()? {
            "runs" => "its budget of runs is reached",
            "time" => "its time is up",
            "cost" => "its budget of cost is spent",
            "error" => "the estimated error is within `stop.error`",
            "tolerance" => "the fit is within `stop.tolerance`",
            "failures" => "too many runs have failed",
            "exhausted" => "every point has been run",
            "stopped" => "it was stopped",
            "broken" => "no run has succeeded",
            other => other,
        })
    }
}

/// What a campaign is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Phase {
    /// Handing out runs.
    #[default]
    Running,
    /// The operator has paused it. Runs that are running go on.
    Paused,
    /// Runs fail on all workers, so only one is tried at a time.
    Outage,
    /// A stop rule is met, and the last runs are finishing.
    Draining,
    /// Over.
    Finished,
    /// Unfinished, with no master running.
    Interrupted,
}

/// How many runs are in each state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct RunCounts {
    /// With a result.
    pub done: usize,
    /// Leased to a worker.
    pub running: usize,
    /// Out of retries, or failed in an outage that has not ended.
    pub failed: usize,
    /// Requeued, and waiting for a worker.
    pub waiting: usize,
    /// Given up by the operator, or when the campaign had no more use for them.
    pub cancelled: usize,
}

/// One fit of the surrogates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct FitStatus {
    /// When its ranking was ready.
    pub finished: Timestamp,
    /// How long it and the ranking took.
    pub seconds: f64,
    /// How many results it had.
    pub results: usize,
    /// Why it failed, if it did.
    pub error: Option<String>,
}

/// Which members of an output's blend have a say.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ModelStatus {
    /// The output.
    pub output: String,
    /// The weightiest first.
    pub members: Vec<Member>,
}

/// One model of a blend.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Member {
    /// Its name.
    pub name: String,
    /// Its share of the blend.
    pub weight: f64,
}

/// A failed attempt.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Failure {
    /// The run.
    pub run: u64,
    /// The worker.
    pub worker: String,
    /// What went wrong.
    pub error: String,
    /// The end of what the simulator printed.
    pub log: Option<String>,
}

/// How a pool is doing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct PoolStatus {
    /// Such as `local` or `slurm`; a second pool of a kind is `slurm2`.
    pub name: String,
    /// Its processes, hosts or jobs. Of jobs that failed, the latest few.
    pub members: Vec<PoolMember>,
    /// It has given up, until the master is started again.
    pub paused: bool,
    /// What is wrong, if anything.
    pub problem: Option<String>,
}

/// A process, host or job of a pool.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct PoolMember {
    /// The worker's name, the host, or the job's id.
    pub name: String,
    /// `starting`, `up` or `down`; for a job, `pending`, `running` or `failed`.
    pub state: String,
    /// Why it is pending, down or failed.
    pub reason: Option<String>,
}

/// One run, as `GET /api/v1/runs` lists it and `emcee export` writes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RunRecord {
    /// Its number.
    pub id: u64,
    /// `running`, `done`, `failed` or `cancelled`.
    pub state: String,
    /// Where it is.
    #[schema(value_type = Object)]
    pub inputs: Values,
    /// Its result, once it is done.
    #[schema(value_type = Option<Object>)]
    pub outputs: Option<Values>,
    /// `initial`, `model`, `reserve`, `operator` or `import`.
    pub chosen_by: String,
    /// What the attempt cost. That is the one that gave the result, or else the latest.
    pub cost: Option<f64>,
    /// The attempt's worker.
    pub worker: Option<String>,
    /// When the worker got the run.
    pub started: Option<Timestamp>,
    /// When the attempt ended.
    pub finished: Option<Timestamp>,
    /// Why it failed.
    pub error: Option<String>,
}
