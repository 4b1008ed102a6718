//! The dispatcher's state, and the transitions that everything else is made of.

mod excluding;
mod leasing;
mod losing;
mod ranking;
mod recalling;
mod reporting;
mod spending;
mod steering;
mod stopping;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::Hash;
use std::time::Duration;

pub use leasing::{Grant, Heartbeat, Offer};
pub use recalling::Tally;
use recalling::Unread;
pub use reporting::Verdict;
pub use steering::Refusal;

use crate::costs::Costs;
use crate::health::Health;
use crate::leases::{Allowance, Load, OpenLease};
use crate::losses::{Losses, LostAttempt};
use crate::pacing::Pacing;
use crate::queue::Queue;
use crate::{
    Attempt, AttemptNote, Change, Ending, Exclusion, Finish, LeaseId, Loss, Notes, Notice, Origin,
    Outage, Run, RunId, RunState, Saved, Settings, Time, WorkerName,
};

/// Leases and trials are timed to about this.
const TICK: Duration = Duration::from_millis(500);

/// No such lease was ever granted for that run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnknownLease;

/// How many runs are in each state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts([usize; 6]);

impl Counts {
    /// The number of runs in `state`.
    pub fn of(&self, state: RunState) -> usize {
        self.0[state as usize]
    }

    /// The number of all runs.
    pub fn total(&self) -> usize {
        self.0.iter().sum()
    }

    /// The same, but with `count` runs in `state`.
    #[must_use]
    pub fn with(mut self, state: RunState, count: usize) -> Self {
        self.0[state as usize] = count;
        self
    }
}

impl FromIterator<RunState> for Counts {
    fn from_iter<I: IntoIterator<Item = RunState>>(states: I) -> Self {
        let mut counts = Self::default();
        states.into_iter().for_each(|state| counts.0[state as usize] += 1);
        counts
    }
}

/// Decides which worker runs which point. See the [crate's documentation](crate) for how to
/// drive it.
pub struct Dispatcher<P> {
    settings: Settings,
    queue: Queue<P>,
    pacing: Pacing,
    health: Health,
    costs: Costs<P>,

    /// Those that follow the unread ones.
    runs: Vec<Run<P>>,
    unread: Unread,
    counts: Counts,
    waiting: BTreeSet<RunId>,
    held: BTreeSet<RunId>,
    /// Runs that get no further attempt.
    retired: BTreeSet<RunId>,
    excluded: BTreeMap<RunId, Exclusion>,
    /// How many of the results were imported.
    imported: usize,
    /// How many runs the reserve gave.
    unguided: usize,

    attempts: HashMap<LeaseId, Attempt>,
    open: BTreeMap<(RunId, LeaseId), OpenLease>,
    busy: HashMap<WorkerName, Load>,
    losses: Losses,
    next_lease: LeaseId,

    elapsed_before: Duration,
    /// When `elapsed_before` was right. The clock stands still while the campaign is finished.
    counting_since: Option<Time>,
    last_tick: Time,
    /// The stop rule that has been met. No run starts once there is one.
    stopping: Option<Finish>,
    paused: bool,
    /// The latest estimate of the error, and the latest bound.
    accuracy: (Option<f64>, Option<f64>),

    changes: Vec<Change<P>>,
    notes: Vec<AttemptNote>,
    notices: Vec<Notice>,
    blamed: Vec<(Attempt, Loss)>,
}

impl<P: Clone + Eq + Hash> Dispatcher<P> {
    /// Starts or resumes a campaign. Open leases get a full term from `now`.
    ///
    /// `reserve` serves when the queue is dry, and ends only if the space has no more points.
    /// Leases count up from `first_lease`. Draw it at random, so that a worker's lease is not
    /// taken for another after the state has been put back from a copy.
    pub fn new(
        settings: Settings,
        saved: Saved<P>,
        reserve: impl Iterator<Item = P> + Send + 'static,
        first_lease: LeaseId,
        now: Time,
    ) -> Self {
        Self::with_notes(settings, saved, Notes::default(), reserve, first_lease, now)
    }

    /// As [`new`](Self::new), for a campaign of which more is known.
    pub fn with_notes(
        settings: Settings,
        saved: Saved<P>,
        notes: Notes,
        reserve: impl Iterator<Item = P> + Send + 'static,
        first_lease: LeaseId,
        now: Time,
    ) -> Self {
        Self::with_levels(settings, (saved, notes), reserve, |_| 0, first_lease, now)
    }

    /// The same, for points that each have a level of fidelity, which `level_of` counts from 0.
    pub fn with_levels(
        settings: Settings,
        (saved, Notes { excluded, attempts: notes, tally }): (Saved<P>, Notes),
        reserve: impl Iterator<Item = P> + Send + 'static,
        level_of: impl Fn(&P) -> usize + Send + 'static,
        first_lease: LeaseId,
        now: Time,
    ) -> Self {
        let standing =
            saved.runs.iter().filter(|run| excluded.get(&run.id) != Some(&Exclusion::Withdrawn));
        let in_state =
            |state| saved.runs.iter().filter(|run| run.state == state).map(|run| run.id).collect();
        let counts: Counts = saved.runs.iter().map(|run| run.state).collect();
        // The driver may have planned or pruned the queue since it was saved.
        let changes = vec![Change::QueueReplaced(saved.queue.clone())];
        let mut this = Self {
            queue: Queue::new(saved.queue, standing, settings.replicates, Box::new(reserve)),
            pacing: Pacing::new(settings.max_runs_per_fit, counts.of(RunState::Done) > 0),
            health: Health::new(settings.failures_in_a_row),
            settings,
            counts,
            waiting: in_state(RunState::Waiting),
            held: in_state(RunState::Held),
            retired: BTreeSet::new(),
            imported: saved
                .runs
                .iter()
                .filter(|run| (run.origin, run.state) == (Origin::Import, RunState::Done))
                .count(),
            unguided: saved.runs.iter().filter(|run| run.origin == Origin::Reserve).count(),
            runs: saved.runs,
            unread: Unread::default(),
            excluded,
            attempts: HashMap::new(),
            open: BTreeMap::new(),
            busy: HashMap::new(),
            losses: Losses::default(),
            next_lease: first_lease,
            costs: Costs::new(saved.spent, Box::new(level_of)),
            elapsed_before: saved.elapsed,
            counting_since: Some(now),
            last_tick: now,
            stopping: None,
            paused: saved.paused,
            accuracy: (None, None),
            changes,
            notes: Vec::new(),
            notices: Vec::new(),
            blamed: Vec::new(),
        };
        if let Some(tally) = tally {
            this.resume_tally(tally);
        }
        this.resume_attempts(saved.attempts, notes, now);
        for run in this.runs.iter().filter(|run| holds_budget(run.state)) {
            this.costs.hold(run.id, Some(&run.point));
        }
        // Whoever restarts a campaign has probably mended what was wrong.
        this.requeue_held();
        this.settle(now);
        this
    }

    /// The changes since the last call, to be made durable in one transaction.
    pub fn take_changes(&mut self) -> Vec<Change<P>> {
        std::mem::take(&mut self.changes)
    }

    /// The notes since the last call, to be made durable with the changes.
    pub fn take_notes(&mut self) -> Vec<AttemptNote> {
        std::mem::take(&mut self.notes)
    }

    /// What the operator should hear of since the last call.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    /// When [`tick`](Self::tick) should next be called.
    pub fn next_deadline(&self) -> Time {
        self.last_tick + TICK.min(self.settings.lease / 4)
    }

    /// Lets time pass: leases expire, silent workers are forgotten, and `stop_time` may be met.
    pub fn tick(&mut self, now: Time) {
        self.last_tick = now;
        let expired = self.open.iter().filter(|(_, open)| open.expires <= now);
        for lease in expired.map(|(&(_, lease), _)| lease).collect::<Vec<_>>() {
            self.lose(lease, Loss::Silence, now);
        }
        self.health.forget_silent(self.settings.lease, now);
        self.settle(now);
    }

    /// Every run that is not [unread](Self::is_unread), in order of id.
    pub fn runs(&self) -> &[Run<P>] {
        &self.runs
    }

    /// The run of this id.
    pub fn run(&self, id: RunId) -> Option<&Run<P>> {
        self.runs.get(usize::try_from(id.0).ok()?.checked_sub(1 + self.unread.runs)?)
    }

    /// The attempt under this lease.
    pub fn attempt(&self, lease: LeaseId) -> Option<&Attempt> {
        self.attempts.get(&lease)
    }

    /// How many runs are in each state.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Whether the simulator has ever given a result. Imported ones say nothing of the set-up.
    pub fn has_succeeded(&self) -> bool {
        self.counts.of(RunState::Done) > self.imported
    }

    /// How many runs took a point of the reserve.
    pub fn unguided(&self) -> usize {
        self.unguided
    }

    /// How many points are in the queue.
    pub fn queued(&self) -> usize {
        self.queue.len()
    }

    /// The workers heard from within a lease's term.
    pub fn workers(&self) -> impl ExactSizeIterator<Item = &WorkerName> {
        self.health.workers()
    }

    /// The workers that have a run.
    pub fn busy_workers(&self) -> impl Iterator<Item = &WorkerName> {
        self.busy.keys()
    }

    /// The known workers' slots, busy and free.
    pub fn slots(&self) -> usize {
        self.health.slots()
    }

    /// The workers that are set aside.
    pub fn set_aside(&self) -> impl Iterator<Item = &WorkerName> {
        self.health.set_aside()
    }

    /// The outage, if there is one.
    pub fn outage(&self) -> Option<Outage> {
        self.health.outage()
    }

    /// How long the campaign has been running, over all its starts.
    pub fn elapsed(&self, now: Time) -> Duration {
        self.elapsed_before + self.counting_since.map_or(Duration::ZERO, |since| now - since)
    }

    fn resume_attempts(&mut self, attempts: Vec<Attempt>, notes: Vec<AttemptNote>, now: Time) {
        let notes: HashMap<_, _> = notes.into_iter().map(|note| (note.lease, note)).collect();
        let mut open = Vec::new();
        for attempt in attempts {
            let Attempt { lease, run, started, ended, .. } = attempt;
            let AttemptNote { is_untimed, loss, company, .. } =
                notes.get(&lease).copied().unwrap_or(AttemptNote::new(lease));
            match ended {
                None => open.push(attempt.clone()),
                Some((Ending::Succeeded, at)) if !is_untimed => {
                    self.note_duration(run, at - started);
                }
                Some(_) if loss != Loss::Excused && holds_budget(self.state(run)) => {
                    let lost =
                        LostAttempt { lease, loss, company, unexplained: None, outlasted: None };
                    self.losses.add(run, lost, &mut Vec::new());
                }
                Some(_) => {}
            }
            self.attempts.insert(lease, attempt);
        }
        for attempt in open {
            self.open_lease(&attempt, now - attempt.started, None, now);
        }
    }

    fn next_id(&self) -> RunId {
        RunId((self.unread.runs + self.runs.len()) as u64 + 1)
    }

    fn note_duration(&mut self, run: RunId, duration: Duration) {
        self.costs.note_duration(&self.runs[self.unread.index(run)].point, duration);
    }

    fn run_mut(&mut self, id: RunId) -> &mut Run<P> {
        &mut self.runs[self.unread.index(id)]
    }

    fn state(&self, id: RunId) -> RunState {
        self.runs[self.unread.index(id)].state
    }

    /// The only way in which a run changes state. It also records the run's other fields.
    fn set_state(&mut self, id: RunId, state: RunState) {
        let is_queued = matches!(state, RunState::Waiting | RunState::Held);
        let state =
            if is_queued && self.retired.contains(&id) { RunState::Cancelled } else { state };
        let before = std::mem::replace(&mut self.run_mut(id).state, state);
        self.counts.0[before as usize] -= 1;
        self.counts.0[state as usize] += 1;
        for (runs, listed) in
            [(&mut self.waiting, RunState::Waiting), (&mut self.held, RunState::Held)]
        {
            if state == listed {
                runs.insert(id);
            } else {
                runs.remove(&id);
            }
        }
        if !holds_budget(state) {
            self.losses.forget(id, |_| true, &mut self.notes);
        }
        let run = self.run_mut(id).clone();
        self.costs.hold(id, holds_budget(state).then_some(&run.point));
        self.changes.push(Change::Run(run));
    }

    fn open_leases(&self, run: RunId) -> impl Iterator<Item = LeaseId> {
        self.open.range((run, LeaseId(0))..=(run, LeaseId(u64::MAX))).map(|(&(_, lease), _)| lease)
    }

    fn open_lease(
        &mut self,
        Attempt { run, lease, worker, .. }: &Attempt,
        unwatched: Duration,
        allowance: Option<Allowance>,
        now: Time,
    ) {
        let expires = now + self.settings.lease;
        self.open.insert((*run, *lease), OpenLease { expires, unwatched, allowance });
        let (load, most) =
            (self.busy.entry(worker.clone()).or_default(), self.losses.most_company(*run));
        load.runs += 1;
        load.peak = load.peak.max(load.runs);
        load.limits.extend((most < usize::MAX).then_some((*run, most)));
        self.health.saw(worker, load.runs, now);
    }

    /// Records an attempt that is new or taken up again, and has its run running.
    fn begin_attempt(&mut self, attempt: Attempt, allowance: Option<Allowance>, now: Time) {
        self.set_state(attempt.run, RunState::Running);
        self.open_lease(&attempt, self.unwatched(attempt.lease, now), allowance, now);
        self.changes.push(Change::Attempt(attempt.clone()));
        self.attempts.insert(attempt.lease, attempt);
    }

    /// For how long an attempt has gone on with the driver away or its worker silent.
    fn unwatched(&self, lease: LeaseId, now: Time) -> Duration {
        let Some(attempt) = self.attempts.get(&lease) else { return Duration::ZERO };
        match attempt.ended {
            None => self.open.get(&(attempt.run, lease)).map_or(Duration::ZERO, |of| of.unwatched),
            // It was last heard of up to a lease's term before it was given up.
            Some((_, given_up)) => (now - given_up).saturating_add(self.settings.lease),
        }
    }

    /// Records how an attempt ended. Its run's state is for the caller to set.
    fn end_attempt(&mut self, lease: LeaseId, ending: Ending, now: Time) {
        let Some(attempt) = self.attempts.get_mut(&lease) else { return };
        attempt.ended = Some((ending, now));
        if self.open.remove(&(attempt.run, lease)).is_some() {
            self.health.attempt_ended(&attempt.worker, attempt.run, now);
            match self.busy.get_mut(&attempt.worker).filter(|load| load.runs > 1) {
                Some(load) => {
                    load.runs -= 1;
                    load.limits.retain(|&(run, _)| run != attempt.run);
                }
                None => drop(self.busy.remove(&attempt.worker)),
            }
        }
        self.changes.push(Change::Attempt(attempt.clone()));
    }

    /// Ends a run for good, and with it any attempts that are open.
    fn close_run(&mut self, run: RunId, state: RunState, now: Time) {
        for lease in self.open_leases(run).collect::<Vec<_>>() {
            self.end_attempt(lease, Ending::Cancelled, now);
        }
        self.set_state(run, state);
    }

    fn known_attempt(&self, run: RunId, lease: LeaseId) -> Result<Attempt, UnknownLease> {
        self.attempts.get(&lease).filter(|attempt| attempt.run == run).cloned().ok_or(UnknownLease)
    }
}

fn holds_budget(state: RunState) -> bool {
    matches!(state, RunState::Running | RunState::Waiting)
}
