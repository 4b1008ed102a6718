//! Tells a bad input from a bad worker and from an outage, by who fails and who does not.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::{Notice, RunId, Time, WorkerName};

/// A worker that fails at this many different points, while others succeed, is at fault.
const POINTS_TO_SET_ASIDE: usize = 4;
const FIRST_OUTAGE_PAUSE: Duration = Duration::from_secs(1);
const FIRST_ASIDE_PAUSE: Duration = Duration::from_secs(10);
const LONGEST_PAUSE: Duration = Duration::from_secs(600);

/// Lets one trial run through at a time, after pauses that double.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Trials {
    pause: Duration,
    next: Time,
    made: u32,
    running: Option<RunId>,
}

impl Trials {
    fn new(pause: Duration, now: Time) -> Self {
        Self { pause, next: now + pause, made: 0, running: None }
    }

    fn is_due(&self, now: Time) -> bool {
        self.running.is_none() && now >= self.next
    }

    fn ended(&mut self, run: RunId, now: Time) {
        if self.running.take_if(|running| *running == run).is_some() {
            self.made += 1;
            self.pause = (self.pause * 2).min(LONGEST_PAUSE);
            self.next = now + self.pause;
        }
    }
}

/// A spell in which runs fail on all workers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outage {
    /// When it was recognised.
    pub since: Time,
    trials: Trials,
}

/// Failures with no success between them.
#[derive(Default)]
struct Streak {
    failures: usize,
    runs: BTreeSet<RunId>,
}

impl Streak {
    fn extend(&mut self, run: RunId) {
        self.failures += 1;
        self.runs.insert(run);
    }
}

struct Worker {
    last_seen: Time,
    slots: usize,
    /// Whether it has said how many slots it has. If not, that is the most runs it has had or asked for.
    has_stated_slots: bool,
    /// The most time that it has said it has left.
    longest_time: Duration,
    streak: Streak,
    /// The campaign's count of successes when the streak began.
    successes_before_streak: u64,
    set_aside: Option<Trials>,
}

/// How much work a worker may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Full,
    /// One run, to see whether the worker has recovered.
    WorkerTrial,
    /// One run, to see whether the outage is over, after this many such runs.
    OutageTrial(u32),
    None,
}

/// What a failure is put down to.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Blame {
    Input,
    Outage,
    /// The worker, and with it these runs' failures.
    Worker(BTreeSet<RunId>),
}

pub(crate) struct Health {
    failures_in_a_row: usize,
    workers: BTreeMap<WorkerName, Worker>,
    slots: usize,
    successes: u64,
    streak: Streak,
    /// How many runs have been blamed for losing their workers since the last success.
    losing_streak: usize,
    outage: Option<Outage>,
}

impl Health {
    pub(crate) fn new(failures_in_a_row: usize) -> Self {
        Self {
            failures_in_a_row,
            workers: BTreeMap::new(),
            slots: 0,
            successes: 0,
            streak: Streak::default(),
            losing_streak: 0,
            outage: None,
        }
    }

    pub(crate) fn outage(&self) -> Option<Outage> {
        self.outage
    }

    pub(crate) fn slots(&self) -> usize {
        self.slots
    }

    pub(crate) fn workers(&self) -> impl ExactSizeIterator<Item = &WorkerName> {
        self.workers.keys()
    }

    pub(crate) fn set_aside(&self) -> impl Iterator<Item = &WorkerName> {
        self.workers.iter().filter(|(_, worker)| worker.set_aside.is_some()).map(|(name, _)| name)
    }

    /// Notes a sign of life from a worker that has at least `slots` slots.
    pub(crate) fn saw(&mut self, name: &WorkerName, slots: usize, now: Time) {
        let worker = self.workers.entry(name.clone()).or_insert_with(|| Worker {
            last_seen: now,
            slots: 0,
            has_stated_slots: false,
            longest_time: Duration::ZERO,
            streak: Streak::default(),
            successes_before_streak: 0,
            set_aside: None,
        });
        worker.last_seen = now;
        if !worker.has_stated_slots {
            self.slots += slots.saturating_sub(worker.slots);
            worker.slots = worker.slots.max(slots);
        }
    }

    pub(crate) fn state_slots(&mut self, name: &WorkerName, slots: usize, now: Time) {
        self.saw(name, 0, now);
        if let Some(worker) = self.workers.get_mut(name) {
            self.slots = self.slots - worker.slots + slots;
            (worker.slots, worker.has_stated_slots) = (slots, true);
        }
    }

    pub(crate) fn stated_slots(&self, name: &str) -> Option<usize> {
        self.workers.get(name).filter(|worker| worker.has_stated_slots).map(|worker| worker.slots)
    }

    /// The most time that a worker has said it has left.
    pub(crate) fn longest_time(&self, name: &str) -> Duration {
        self.workers.get(name).map_or(Duration::ZERO, |worker| worker.longest_time)
    }

    pub(crate) fn has_time(&mut self, name: &str, time: Duration) {
        if let Some(worker) = self.workers.get_mut(name) {
            worker.longest_time = worker.longest_time.max(time);
        }
    }

    pub(crate) fn forget(&mut self, name: &str) {
        self.slots -= self.workers.remove(name).map_or(0, |worker| worker.slots);
    }

    pub(crate) fn forget_silent(&mut self, patience: Duration, now: Time) {
        self.workers.retain(|_, worker| now - worker.last_seen <= patience);
        self.slots = self.workers.values().map(|worker| worker.slots).sum();
    }

    pub(crate) fn access(&self, name: &str, now: Time) -> Access {
        // A worker that has not failed is not held back by others that have, even in an outage.
        // Where runs kill their workers, no worker lives to have failed.
        let has_failed = |worker: &&Worker| worker.streak.failures > 0 || self.all_are_lost();
        let Some(worker) = self.workers.get(name).filter(has_failed) else {
            return Access::Full;
        };
        match (self.outage, worker.set_aside) {
            (Some(Outage { trials, .. }), _) if trials.is_due(now) => {
                Access::OutageTrial(trials.made)
            }
            (None, Some(trials)) if trials.is_due(now) => Access::WorkerTrial,
            (None, None) => Access::Full,
            _ => Access::None,
        }
    }

    pub(crate) fn trial_started(&mut self, name: &str, run: RunId) {
        let of_worker = self.workers.get_mut(name).and_then(|worker| worker.set_aside.as_mut());
        if let Some(trials) = self.outage.as_mut().map(|outage| &mut outage.trials).or(of_worker) {
            trials.running = Some(run);
        }
    }

    /// Notes that an attempt is over, however it ended.
    pub(crate) fn attempt_ended(&mut self, name: &str, run: RunId, now: Time) {
        let of_worker = self.workers.get_mut(name).and_then(|worker| worker.set_aside.as_mut());
        for trials in
            self.outage.as_mut().map(|outage| &mut outage.trials).into_iter().chain(of_worker)
        {
            trials.ended(run, now);
        }
    }

    pub(crate) fn succeeded(&mut self, name: &WorkerName, notices: &mut Vec<Notice>) {
        self.successes += 1;
        (self.streak, self.losing_streak) = (Streak::default(), 0);
        let had_failed = self.workers.get(name).is_some_and(|worker| worker.streak.failures > 0);
        let mut acquit = |name: &WorkerName, worker: &mut Worker| {
            worker.streak = Streak::default();
            if worker.set_aside.take().is_some() {
                notices.push(Notice::WorkerRestored(name.clone()));
            }
        };
        if self.outage.is_some() && had_failed {
            // What stopped this worker has passed, so the others deserve a fresh start too.
            self.workers.iter_mut().for_each(|(name, worker)| acquit(name, worker));
        } else if let Some(worker) = self.workers.get_mut(name) {
            acquit(name, worker);
        }
        if self.outage.take().is_some() {
            notices.push(Notice::OutageEnded);
        }
    }

    pub(crate) fn failed(
        &mut self,
        name: &WorkerName,
        run: RunId,
        now: Time,
        notices: &mut Vec<Notice>,
    ) -> Blame {
        self.streak.extend(run);
        let all_fail = self.all_fail_but(name);
        let Some(worker) = self.workers.get_mut(name) else {
            return Blame::Input;
        };
        if worker.streak.failures == 0 {
            worker.successes_before_streak = self.successes;
        }
        worker.streak.extend(run);
        if self.outage.is_some() {
            return Blame::Outage;
        }
        if worker.set_aside.is_some() {
            return Blame::Worker(BTreeSet::from([run]));
        }
        // The second test catches a worker that burns through points while the others are still
        // in their first long runs.
        let others_succeed = self.successes > worker.successes_before_streak;
        let at_fault = (others_succeed && worker.streak.runs.len() >= POINTS_TO_SET_ASIDE)
            || worker.streak.failures >= self.failures_in_a_row.max(POINTS_TO_SET_ASIDE);
        if !at_fault || all_fail {
            return Blame::Input;
        }
        worker.set_aside = Some(Trials::new(FIRST_ASIDE_PAUSE, now));
        notices.push(Notice::WorkerSetAside(name.clone()));
        Blame::Worker(worker.streak.runs.clone())
    }

    /// A run has failed because it kept losing its workers.
    pub(crate) fn blamed_for_losses(&mut self, run: RunId) {
        self.streak.extend(run);
        self.losing_streak += 1;
    }

    fn all_are_lost(&self) -> bool {
        self.losing_streak >= self.failures_in_a_row
    }

    /// Declares an outage if one has come about, and gives the runs that failed in it.
    pub(crate) fn detect_outage(
        &mut self,
        now: Time,
        notices: &mut Vec<Notice>,
    ) -> BTreeSet<RunId> {
        if self.outage.is_some() || !(self.all_fail_but("") || self.all_are_lost()) {
            return BTreeSet::new();
        }
        self.outage = Some(Outage { since: now, trials: Trials::new(FIRST_OUTAGE_PAUSE, now) });
        notices.push(Notice::OutageBegan);
        std::mem::take(&mut self.streak.runs)
    }

    /// Whether the failures in a row are enough for an outage, and all other workers have some.
    fn all_fail_but(&self, except: &str) -> bool {
        self.streak.failures >= self.failures_in_a_row
            && self
                .workers
                .iter()
                .all(|(name, worker)| worker.streak.failures > 0 || **name == *except)
    }
}
