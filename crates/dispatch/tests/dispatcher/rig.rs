//! A dispatcher whose points are numbers, with a clock and a stand-in for the database.

use std::time::Duration;

use emcee_dispatch::*;

/// The reserve's points start here, to tell them from ranked ones.
pub(crate) const RESERVE: u32 = 1000;

pub(crate) struct Rig {
    pub(crate) dispatcher: Dispatcher<u32>,
    pub(crate) now: Time,
    settings: Settings,
    disk: Saved<u32>,
    notes: Notes,
    reserve_size: u32,
}

pub(crate) fn candidates(
    origin: Origin,
    points: impl IntoIterator<Item = u32>,
) -> Vec<Candidate<u32>> {
    points.into_iter().map(|point| Candidate { point, origin, score: None }).collect()
}

impl Rig {
    pub(crate) fn new(initial: u32, adjust: impl FnOnce(&mut Settings)) -> Self {
        Self::with_reserve(initial, 1_000_000, adjust)
    }

    pub(crate) fn with_reserve(
        initial: u32,
        reserve_size: u32,
        adjust: impl FnOnce(&mut Settings),
    ) -> Self {
        let mut settings = Settings::default();
        adjust(&mut settings);
        let disk = Saved { queue: candidates(Origin::Initial, 0..initial), ..Saved::default() };
        let reserve = RESERVE..RESERVE + reserve_size;
        let dispatcher =
            Dispatcher::new(settings.clone(), disk.clone(), reserve, LeaseId(0), Time(0));
        Self { dispatcher, now: Time(0), settings, disk, notes: Notes::default(), reserve_size }
    }

    /// Starts afresh from nothing but the changes that the dispatcher gave out.
    pub(crate) fn restart(&mut self) {
        for change in self.dispatcher.take_changes() {
            match change {
                Change::Run(run) => upsert(&mut self.disk.runs, run, |run| run.id.0),
                Change::Attempt(attempt) => {
                    upsert(&mut self.disk.attempts, attempt, |attempt| attempt.lease.0)
                }
                Change::QueuePopped => drop(self.disk.queue.remove(0)),
                Change::QueueReplaced(queue) => self.disk.queue = queue,
            }
        }
        for note in self.dispatcher.take_notes() {
            upsert(&mut self.notes.attempts, note, |note| note.lease.0);
        }
        assert_eq!(self.disk.runs, self.dispatcher.runs());
        self.disk.elapsed = self.dispatcher.elapsed(self.now);
        self.disk.paused = self.dispatcher.is_paused();
        self.disk.spent = self.dispatcher.spent();
        let first_lease = LeaseId(self.disk.attempts.len() as u64);
        let reserve = RESERVE..RESERVE + self.reserve_size;
        self.dispatcher = Dispatcher::with_notes(
            self.settings.clone(),
            self.disk.clone(),
            self.notes.clone(),
            reserve,
            first_lease,
            self.now,
        );
    }

    pub(crate) fn wait(&mut self, seconds: u64) {
        self.now = self.now + Duration::from_secs(seconds);
        self.dispatcher.tick(self.now);
    }

    pub(crate) fn take_many(&mut self, worker: &str, slots: usize) -> Vec<Grant<u32>> {
        match self.dispatcher.check_in(&worker.into(), slots, None, self.now) {
            Offer::Runs(grants) => grants,
            Offer::TooLate(_) => unreachable!("the worker has no time limit"),
        }
    }

    pub(crate) fn try_take(&mut self, worker: &str) -> Option<Grant<u32>> {
        self.take_many(worker, 1).pop()
    }

    pub(crate) fn take(&mut self, worker: &str) -> Grant<u32> {
        self.try_take(worker).unwrap()
    }

    pub(crate) fn points(&mut self, slots: usize) -> Vec<u32> {
        self.take_many("w", slots).iter().map(|grant| grant.point).collect()
    }

    pub(crate) fn succeed(&mut self, grant: &Grant<u32>) -> Verdict {
        self.dispatcher.succeed(grant.run, grant.lease, self.now).unwrap()
    }

    pub(crate) fn fail(&mut self, grant: &Grant<u32>) -> Verdict {
        self.dispatcher.fail(grant.run, grant.lease, self.now).unwrap()
    }

    pub(crate) fn heartbeat(&mut self, grant: &Grant<u32>) -> Heartbeat {
        self.dispatcher.heartbeat(grant.run, grant.lease, self.now).unwrap()
    }

    pub(crate) fn succeed_once(&mut self, worker: &str) {
        let grant = self.take(worker);
        self.succeed(&grant);
    }

    pub(crate) fn fail_times(&mut self, worker: &str, times: usize) {
        for _ in 0..times {
            let grant = self.take(worker);
            self.fail(&grant);
        }
    }

    pub(crate) fn count(&self, state: RunState) -> usize {
        self.dispatcher.counts().of(state)
    }
}

fn upsert<T>(rows: &mut Vec<T>, row: T, key: impl Fn(&T) -> u64) {
    match rows.iter_mut().find(|old| key(old) == key(&row)) {
        Some(old) => *old = row,
        None => rows.push(row),
    }
}
