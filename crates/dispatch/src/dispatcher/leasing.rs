//! Handing runs out, and taking them back from workers that are lost.

use std::hash::Hash;
use std::time::Duration;

use super::{Dispatcher, UnknownLease};
use crate::health::Access;
use crate::{Attempt, Ending, LeaseId, Notice, Origin, Run, RunId, RunState, Time, WorkerName};

/// A run, leased to a worker.
#[derive(Clone, Debug, PartialEq)]
pub struct Grant<P> {
    /// The run.
    pub run: RunId,
    /// The lease.
    pub lease: LeaseId,
    /// Where to run.
    pub point: P,
}

/// The answer to a check-in.
#[derive(Clone, Debug, PartialEq)]
pub enum Offer<P> {
    /// Runs for the worker; none if it has to wait.
    Runs(Vec<Grant<P>>),
    /// The worker has too little time left for a run, which takes this long.
    TooLate(Duration),
}

/// The answer to a heartbeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heartbeat {
    /// The run is still wanted.
    Continue,
    /// The worker should end the run.
    Cancel,
}

impl<P: Clone + Eq + Hash> Dispatcher<P> {
    /// A worker with `slots` free slots, which must end in `time_left`, asks for work.
    pub fn check_in(
        &mut self,
        worker: &WorkerName,
        slots: usize,
        time_left: Option<Duration>,
        now: Time,
    ) -> Offer<P> {
        if let Some(needed) =
            self.time_needed().filter(|&needed| time_left.is_some_and(|left| left < needed))
        {
            return Offer::TooLate(needed);
        }
        let busy = self.open_by_worker.get(worker).copied().unwrap_or(0);
        self.health.saw(worker, busy + slots, now);
        self.settle(now);
        let grants = std::iter::from_fn(|| self.grant(worker, now)).take(slots).collect();
        self.settle(now);
        Offer::Runs(grants)
    }

    /// Whether a check-in could get a run now. If not, waiting workers need not be tried.
    pub fn has_work(&self) -> bool {
        self.stopping.is_none()
            && !self.paused
            && (!self.waiting.is_empty() || !self.held.is_empty() || self.may_start_run())
    }

    /// A worker says that it is still running a run.
    pub fn heartbeat(
        &mut self,
        run: RunId,
        lease: LeaseId,
        now: Time,
    ) -> Result<Heartbeat, UnknownLease> {
        let attempt = self.known_attempt(run, lease)?;
        self.health.saw(&attempt.worker, 1, now);
        match (attempt.ended, self.state(run)) {
            (None, _) => drop(self.open.insert((run, lease), now + self.settings.lease)),
            // The worker was only out of reach, and is further on than a new attempt would be.
            (Some((Ending::Expired, _)), RunState::Waiting | RunState::Running) => {
                self.begin_attempt(Attempt { ended: None, ..attempt }, now);
            }
            _ => return Ok(Heartbeat::Cancel),
        }
        Ok(Heartbeat::Continue)
    }

    /// A worker gives a run back. It is requeued without blame.
    pub fn release(&mut self, run: RunId, lease: LeaseId, now: Time) -> Result<(), UnknownLease> {
        if self.known_attempt(run, lease)?.ended.is_none() {
            self.take_back(run, lease, Ending::Released, now);
            self.settle(now);
        }
        Ok(())
    }

    /// A worker is known to have ended, so its leases need not run out first.
    pub fn worker_gone(&mut self, worker: &str, now: Time) {
        let leases = self.open.keys().map(|&(_, lease)| lease);
        let of_worker = |lease: &LeaseId| {
            self.attempts.get(lease).is_some_and(|attempt| *attempt.worker == *worker)
        };
        for lease in leases.filter(of_worker).collect::<Vec<_>>() {
            self.lose(lease, now);
        }
        self.health.forget(worker);
        self.settle(now);
    }

    /// Gives every open lease a full term, after a spell in which the driver heard no heartbeats
    /// through its own fault.
    pub fn extend_leases(&mut self, now: Time) {
        self.open.values_mut().for_each(|expires| *expires = now + self.settings.lease);
    }

    pub(super) fn lose(&mut self, lease: LeaseId, now: Time) {
        if let Some(Attempt { run, worker, .. }) = self.attempts.get(&lease).cloned() {
            self.take_back(run, lease, Ending::Expired, now);
            self.notices.push(Notice::WorkerLost(worker, run));
        }
    }

    fn take_back(&mut self, run: RunId, lease: LeaseId, ending: Ending, now: Time) {
        self.end_attempt(lease, ending, now);
        if self.open_leases(run).next().is_none() {
            self.set_state(run, RunState::Waiting);
        }
    }

    /// A tenth more than nine in ten of the latest runs took.
    fn time_needed(&self) -> Option<Duration> {
        let mut durations = Vec::from(self.durations.clone());
        let rank = (durations.len() * 9).div_ceil(10).checked_sub(1)?;
        Some(durations.select_nth_unstable(rank).1.mul_f64(1.1))
    }

    fn may_start_run(&self) -> bool {
        self.places_left() > 0
            && !self.queue.is_exhausted()
            && (self.queue.next_is_planned() || self.pacing.allows_run())
    }

    fn grant(&mut self, worker: &WorkerName, now: Time) -> Option<Grant<P>> {
        if self.stopping.is_some() || self.paused {
            return None;
        }
        let access = self.health.access(worker, now);
        let run = match access {
            Access::None => return None,
            Access::Full | Access::WorkerTrial => self.next_run()?,
            Access::OutageTrial(made) => self.next_trial(made)?,
        };
        if access != Access::Full {
            self.health.trial_started(worker, run);
        }
        let lease = self.next_lease;
        self.next_lease = LeaseId(lease.0.wrapping_add(1));
        self.begin_attempt(
            Attempt { lease, run, worker: worker.clone(), started: now, ended: None },
            now,
        );
        Some(Grant { run, lease, point: self.run_mut(run).point.clone() })
    }

    fn next_run(&mut self) -> Option<RunId> {
        if let Some(&run) = self.waiting.first() {
            return Some(run);
        }
        if self.may_start_run() {
            let planned = self.queue.next_is_planned();
            if let Some((point, origin)) = self.queue.take(&mut self.changes) {
                self.pacing.run_started(!planned);
                return Some(self.add_run(point, origin));
            }
        }
        // In an outage these may be all that is left for a worker that has not failed.
        self.held.first().copied().filter(|_| self.places_left() > 0 && self.queue.is_exhausted())
    }

    /// Trials take turns between the runs that failed and points from elsewhere in the space:
    /// what looks like an outage may be a region where the simulator fails.
    fn next_trial(&mut self, made: u32) -> Option<RunId> {
        let made = made as usize;
        if self.places_left() == 0 || self.held.is_empty() {
            return self.next_run();
        }
        if made % 2 == 1
            && made < 2 * self.settings.failures_in_a_row
            && let Some((point, origin)) = self.queue.take_from_reserve()
        {
            return Some(self.add_run(point, origin));
        }
        self.held.iter().nth(made % self.held.len()).copied()
    }

    pub(super) fn add_run(&mut self, point: P, origin: Origin) -> RunId {
        let id = RunId(self.runs.len() as u64 + 1);
        let state = RunState::Waiting;
        self.runs.push(Run { id, point, origin, state, failures: 0, pardons: 0 });
        self.counts.0[state as usize] += 1;
        id
    }
}
