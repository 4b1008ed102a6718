//! What the operator's routes give.

use std::fmt;
use std::ops::Deref;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    BestRun, CostUnit, Findings, LevelStatus, Outlook, Probability, Spending, Usage, Values,
};

/// How a campaign is going.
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
    /// Why the database, or a curve or a field, cannot be written, while it cannot.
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

/// `GET /api/v1/status`: a [`Status`], and the fields that later releases have added to it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct ExtendedStatus {
    /// The fields of release 0.1.0.
    #[serde(flatten)]
    pub status: Status,
    /// How many results are kept out of every fit. They are not among `runs.done`.
    pub excluded: usize,
    /// Goes up whenever results change in another way than by growing, as by an exclusion. A fit
    /// from before that is out of date.
    pub results_revision: u64,
    /// Why workers come and get no run, while nothing is running.
    pub stall: Option<String>,
    /// The values that a fit leaves out, with their whole results. Of very many, the latest 2,000.
    pub outliers: Vec<Outlier>,
    /// What else a user must know of the fit or the cost, each as a clause.
    pub caveats: Vec<String>,
    /// The core-hours and GPU-hours so far.
    pub usage: Usage,
    /// With a fidelity input, each of its levels from the cheapest. A last one whose `level` is null has any
    /// runs at values that are no longer levels.
    pub levels: Vec<LevelStatus>,
    /// Under `contour`, if inputs have distributions. It is from as many results as `findings`.
    pub probability: Option<Probability>,
    /// What to show costs in.
    pub cost_unit: CostUnit,
    /// The cost at the end, while there is an estimate of when that is.
    pub outlook: Option<Outlook>,
}

/// A value that is far from all others, and that nothing around it bears out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Outlier {
    /// The run that gave it.
    pub run: u64,
    /// The output.
    pub output: String,
    /// The value.
    pub value: f64,
}

impl Outlier {
    /// That of this run and output.
    pub fn new(run: u64, output: &str, value: f64) -> Self {
        Self { run, output: output.to_owned(), value }
    }
}

impl fmt::Display for Outlier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "run {} has {} = {:?}", self.run, self.output, self.value)
    }
}

impl From<Status> for ExtendedStatus {
    fn from(status: Status) -> Self {
        Self { status, ..Self::default() }
    }
}

impl Deref for ExtendedStatus {
    type Target = Status;

    fn deref(&self) -> &Status {
        &self.status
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
    /// With a result that is not excluded.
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
    /// It cannot start workers, and only tries again now and then.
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

/// One run, as `emcee export` writes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RunRecord {
    /// Its number.
    pub id: u64,
    /// `running`, `done`, `failed`, `cancelled`, or `excluded` for a result that no fit may use.
    pub state: String,
    /// Where it is.
    #[schema(value_type = Object)]
    pub inputs: Values,
    /// Its result, once it is done. An excluded run keeps it.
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

/// The operator's word on a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mark {
    /// It stays on record, and out of every fit.
    Excluded,
    /// Every fit uses it, even if it looks like an outlier.
    Included,
}

/// One run, as `GET /api/v1/runs` lists it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct MarkedRun {
    /// The run.
    #[serde(flatten)]
    pub record: RunRecord,
    /// The operator's word on its result.
    #[serde(default)]
    pub mark: Option<Mark>,
    /// Whether it is excluded because its import was taken back.
    #[serde(default)]
    pub withdrawn: bool,
}

impl MarkedRun {
    /// A run with this mark.
    pub fn new(record: RunRecord, mark: Option<Mark>, withdrawn: bool) -> Self {
        Self { record, mark, withdrawn }
    }
}
