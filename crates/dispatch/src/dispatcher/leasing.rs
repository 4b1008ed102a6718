//! Handing runs out, and taking them back from workers that are lost.

use std::hash::Hash;
use std::time::Duration;

use super::{Dispatcher, UnknownLease};
use crate::health::Access;
use crate::queue::{LOOKAHEAD, Next};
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
        let needed =
            time_left.and_then(|left| self.least_time_needed().filter(|&needed| left < needed));
        if let Some(needed) = needed {
            return Offer::TooLate(needed);
        }
        let busy = self.open_by_worker.get(worker).copied().unwrap_or(0);
        self.health.saw(worker, busy + slots, now);
        self.settle(now);
        let grants =
            std::iter::from_fn(|| self.grant(worker, time_left, now)).take(slots).collect();
        self.settle(now);
        Offer::Runs(grants)
    }

    /// Whether a check-in could get a run now. If not, waiting workers need not be tried.
    pub fn has_work(&self) -> bool {
        self.stopping.is_none()
            && !self.paused
            && (!self.waiting.is_empty()
                || !self.held.is_empty()
                || self.next_point(|_| true).is_some())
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

    /// How long the quickest of the runs that could start next may take.
    fn least_time_needed(&self) -> Option<Duration> {
        let times = self.costs.safe_times();
        let waiting =
            self.waiting.iter().filter_map(|&run| Some(&self.run(run)?.point)).take(LOOKAHEAD);
        let queued = self.queue.upcoming().take(if self.places_left() > 0 { LOOKAHEAD } else { 0 });
        waiting.chain(queued).filter_map(|point| times.of(Some(point))).min().or(times.of(None))
    }

    /// The first point that `fits`, if a new run may start.
    fn next_point(&self, fits: impl Fn(Option<&P>) -> bool) -> Option<Next> {
        let next = (self.places_left() > 0).then(|| self.next_affordable(fits))??;
        (self.queue.is_planned(next) || self.pacing.allows_run()).then_some(next)
    }

    fn grant(
        &mut self,
        worker: &WorkerName,
        time_left: Option<Duration>,
        now: Time,
    ) -> Option<Grant<P>> {
        if self.stopping.is_some() || self.paused {
            return None;
        }
        let access = self.health.access(worker, now);
        let run = match access {
            Access::None => return None,
            Access::Full | Access::WorkerTrial => self.next_run(time_left)?,
            Access::OutageTrial(made) => self.next_trial(made, time_left)?,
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

    fn next_run(&mut self, time_left: Option<Duration>) -> Option<RunId> {
        let times = time_left.map(|left| (self.costs.safe_times(), left));
        let fits = |point: Option<&P>| {
            times.as_ref().is_none_or(|(times, left)| times.of(point) <= Some(*left))
        };
        let mut waiting = self.waiting.iter().take(LOOKAHEAD);
        if let Some(&run) = waiting.find(|&&run| fits(self.run(run).map(|run| &run.point))) {
            return Some(run);
        }
        if let Some(next) = self.next_point(fits) {
            let planned = self.queue.is_planned(next);
            if let Some((point, origin)) = self.queue.take(next, &mut self.changes) {
                self.pacing.run_started(!planned);
                return Some(self.add_run(point, origin));
            }
        }
        // In an outage these may be all that is left for a worker that has not failed.
        self.held.first().copied().filter(|_| self.places_left() > 0 && self.queue.is_exhausted())
    }

    /// Trials take turns between the runs that failed and points from elsewhere in the space:
    /// what looks like an outage may be a region where the simulator fails.
    fn next_trial(&mut self, made: u32, time_left: Option<Duration>) -> Option<RunId> {
        let made = made as usize;
        if self.places_left() == 0 || self.held.is_empty() {
            return self.next_run(time_left);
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
        self.unguided += usize::from(origin == Origin::Reserve);
        id
    }
}
