//! What the dispatcher remembers, and how it tells its driver of changes.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Add, Sub};
use std::sync::Arc;
use std::time::Duration;

/// Milliseconds since an epoch of the driver's choice. It must never go back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub i64);

impl Add<Duration> for Time {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.as_millis().try_into().unwrap_or(i64::MAX)))
    }
}

impl Sub for Time {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0).try_into().unwrap_or(0))
    }
}

/// A run's number. They count up from 1, without gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RunId(pub u64);

impl fmt::Display for RunId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Names one attempt at a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LeaseId(pub u64);

/// What a worker calls itself.
pub type WorkerName = Arc<str>;

/// Who chose a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The initial design.
    Initial,
    /// A ranking by a fitted model.
    Model,
    /// A space-filling rule, with no model.
    Reserve,
    /// The operator.
    Operator,
    /// Nobody: it came with its result.
    Import,
}

/// A point in the queue.
#[derive(Clone, Debug, PartialEq)]
pub struct Candidate<P> {
    /// Where to run.
    pub point: P,
    /// Who chose it.
    pub origin: Origin,
    /// The criterion's value, if a model ranked it.
    pub score: Option<f64>,
}

impl<P> Candidate<P> {
    /// A point of the initial design.
    pub fn initial(point: P) -> Self {
        Self { point, origin: Origin::Initial, score: None }
    }

    /// A point of a ranking. With no score it only fills the space.
    pub fn ranked(point: P, score: Option<f64>) -> Self {
        Self { point, origin: if score.is_some() { Origin::Model } else { Origin::Reserve }, score }
    }
}

/// Where a run stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunState {
    /// Requeued. It keeps its place in the budget.
    Waiting,
    /// Leased to a worker.
    Running,
    /// It has a result.
    Done,
    /// The simulator failed, and no retries are left.
    Failed,
    /// It failed in an outage, and is requeued when that ends.
    Held,
    /// The operator or the campaign has no more use for it.
    Cancelled,
}

/// One evaluation of a point, however many attempts it takes.
#[derive(Clone, Debug, PartialEq)]
pub struct Run<P> {
    /// Its number.
    pub id: RunId,
    /// Where it is.
    pub point: P,
    /// Who chose the point.
    pub origin: Origin,
    /// Where it stands.
    pub state: RunState,
    /// Failures that count against its retries.
    pub failures: u32,
    /// How often its failures were put down to a worker or an outage.
    pub pardons: u32,
}

/// Why a result is kept out of every fit. Its run stays done, but has no place in the budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exclusion {
    /// The operator does not trust it. Its point is not run again unless asked for.
    Distrusted,
    /// Its import was taken back, so its point counts as never run.
    Withdrawn,
}

/// How an attempt ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The worker reported a result.
    Succeeded,
    /// The worker reported that the simulator failed.
    Failed,
    /// The worker gave the run back.
    Released,
    /// The worker fell silent.
    Expired,
    /// The run no longer needed it.
    Cancelled,
}

/// One lease of a run to a worker.
#[derive(Clone, Debug, PartialEq)]
pub struct Attempt {
    /// The lease.
    pub lease: LeaseId,
    /// The run.
    pub run: RunId,
    /// The worker.
    pub worker: WorkerName,
    /// When the worker got the run.
    pub started: Time,
    /// How and when it ended, if it has.
    pub ended: Option<(Ending, Time)>,
}

/// Why an attempt ended with no report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// For a reason that says nothing of its run, such as preemption.
    Excused,
    /// Its worker fell silent.
    Silence,
    /// Its worker died.
    Crash,
    /// It outlasted nearly all the time that its worker ever had.
    OutOfTime,
}

/// What must survive a restart of an attempt, beyond its [`Attempt`]. It replaces any earlier note.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AttemptNote {
    /// The attempt's lease.
    pub lease: LeaseId,
    /// Whether so much of it went unwatched that its times say nothing of how long a run takes.
    pub is_untimed: bool,
    /// What counts against its run.
    pub loss: Loss,
    /// How many runs its worker had when it was lost, with this one.
    pub company: usize,
}

impl AttemptNote {
    /// Says that there is nothing to note.
    pub fn new(lease: LeaseId) -> Self {
        Self { lease, is_untimed: false, loss: Loss::Excused, company: 1 }
    }
}

/// What a dispatcher resumes from, beyond [`Saved`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Notes {
    /// The runs whose results are excluded.
    pub excluded: BTreeMap<RunId, Exclusion>,
    /// The notes on attempts, oldest first.
    pub attempts: Vec<AttemptNote>,
    /// With this, the first runs may be left out with their attempts, as far as they are
    /// [settled](crate::Tally::settled), and be [recalled](crate::Dispatcher::recall) later.
    pub tally: Option<crate::Tally>,
}

/// Why a campaign ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finish {
    /// It has its budget of successful runs.
    Runs,
    /// Its time is up.
    Time,
    /// Another run would pass its budget of cost.
    Cost,
    /// The estimated error is small enough.
    Error,
    /// The bound of a criterion that splits regions is small enough.
    Tolerance,
    /// Too many runs failed.
    Failures,
    /// Every point of a discrete space has been run.
    Exhausted,
    /// The operator stopped it.
    Stopped,
    /// Runs fail, and none has ever succeeded.
    Broken,
}

/// A change to what must survive a restart. Applied in order, they give the next [`Saved`].
#[derive(Clone, Debug, PartialEq)]
pub enum Change<P> {
    /// A run is new, or now stands so.
    Run(Run<P>),
    /// An attempt is new, or now stands so.
    Attempt(Attempt),
    /// The head of the queue was taken.
    QueuePopped,
    /// This is now the whole queue.
    QueueReplaced(Vec<Candidate<P>>),
}

/// What a campaign's attempts and imported runs have cost.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spent {
    /// All of them.
    pub total: f64,
    /// The most that one has.
    pub dearest: f64,
}

/// What a dispatcher resumes from.
#[derive(Clone, Debug, PartialEq)]
pub struct Saved<P> {
    /// Every run, in order of id.
    pub runs: Vec<Run<P>>,
    /// Every attempt, oldest first.
    pub attempts: Vec<Attempt>,
    /// The queue, head first.
    pub queue: Vec<Candidate<P>>,
    /// How long the campaign has been running in all.
    pub elapsed: Duration,
    /// Whether the operator has paused it.
    pub paused: bool,
    /// What it has cost.
    pub spent: Spent,
}

impl<P> Default for Saved<P> {
    fn default() -> Self {
        Self {
            runs: Vec::new(),
            attempts: Vec::new(),
            queue: Vec::new(),
            elapsed: Duration::ZERO,
            paused: false,
            spent: Spent::default(),
        }
    }
}

/// Something that the operator should hear of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    /// A worker was lost, and the run that it had is requeued.
    WorkerLost(WorkerName, RunId),
    /// A worker's runs all fail, so it only gets one now and then.
    WorkerSetAside(WorkerName),
    /// A worker that was set aside has succeeded.
    WorkerRestored(WorkerName),
    /// Runs fail on all workers.
    OutageBegan,
    /// A run has succeeded again.
    OutageEnded,
    /// A stop rule is met; the campaign ends when its running runs have.
    Draining(Finish),
}
