//! Handing runs out.

use std::collections::BTreeSet;
use std::hash::Hash;
use std::time::Duration;

use super::{Dispatcher, UnknownLease};
use crate::costs::Timetable;
use crate::health::Access;
use crate::leases::Allowance;
use crate::queue::{LOOKAHEAD, Next};
use crate::{Attempt, Ending, LeaseId, Levels, Origin, Run, RunId, RunState, Time, WorkerName};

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
        self.check_in_at(Levels::ALL, worker, slots, time_left, now)
    }

    /// The same of a worker that runs only some levels of fidelity. It waits while the queue has points, and none
    /// of them is for it: no run at its levels is then worth its cost.
    pub fn check_in_at(
        &mut self,
        levels: Levels,
        worker: &WorkerName,
        slots: usize,
        time_left: Option<Duration>,
        now: Time,
    ) -> Offer<P> {
        let allowance = time_left.map(|left| self.allowance(worker, left));
        let mut limit = allowance;
        if let Some(allowance) = allowance
            && let Some(needed) = self.least_time_needed(levels, allowance)
            && allowance.time < needed
        {
            // If no worker ever has that much, only a try can show that the estimate is too high.
            let is_worth_a_try = allowance.is_whole
                && self.open.is_empty()
                && self.costs.shortest_time(levels) <= Some(allowance.time);
            if !is_worth_a_try {
                return Offer::TooLate(needed);
            }
            limit = None;
        }
        let busy = self.busy.get(worker).map_or(0, |load| load.runs);
        self.health.saw(worker, busy + slots, now);
        self.health.has_time(worker, time_left.unwrap_or_default());
        self.settle(now);
        let grants = std::iter::from_fn(|| self.grant((worker, levels), (allowance, limit), now));
        let grants = grants.take(slots).collect();
        self.settle(now);
        Offer::Runs(grants)
    }

    /// A worker that takes runs ahead of time says how many it makes at once.
    pub fn state_slots(&mut self, worker: &WorkerName, slots: usize, now: Time) {
        self.health.state_slots(worker, slots, now);
    }

    /// Whether `time_left` is nearly all the time that this worker has ever had. If that is
    /// [too little](Offer::TooLate), the next of its kind will fare no better.
    pub fn has_its_whole_time(&self, worker: &str, time_left: Duration) -> bool {
        self.allowance(worker, time_left).is_whole
    }

    /// Whether a check-in could get a run now. If not, waiting workers need not be tried.
    pub fn has_work(&self) -> bool {
        self.stopping.is_none()
            && !self.paused
            && (!self.waiting.is_empty()
                || !self.held.is_empty()
                || self.next_point(Levels::ALL, |_| true).is_some())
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
            (None, _) => {
                let expires = now + self.settings.lease;
                self.open.entry((run, lease)).and_modify(|open| open.expires = expires);
            }
            // The worker was only out of reach, and is further on than a new attempt would be.
            (Some((Ending::Expired, _)), RunState::Waiting | RunState::Running) => {
                self.losses.forget(run, |lost| lost == lease, &mut self.notes);
                self.begin_attempt(Attempt { ended: None, ..attempt }, None, now);
            }
            _ => return Ok(Heartbeat::Cancel),
        }
        Ok(Heartbeat::Continue)
    }

    fn allowance(&self, worker: &str, time_left: Duration) -> Allowance {
        Allowance::new(time_left, self.health.longest_time(worker))
    }

    /// A run that has outlasted one worker needs a longer-lived one, or else one that has just begun.
    fn time_needed(
        &self,
        run: RunId,
        times: &Timetable<'_, P>,
        allowance: Allowance,
    ) -> Option<Duration> {
        let outlasted = self.losses.outlasted(run).filter(|_| !allowance.is_whole);
        times.of(self.run(run).map(|run| &run.point)).max(outlasted)
    }

    /// How long the quickest of the runs that could start next may take.
    fn least_time_needed(&self, levels: Levels, allowance: Allowance) -> Option<Duration> {
        let times = self.costs.safe_times(levels);
        let waiting = self.runs_at(levels, &self.waiting).take(LOOKAHEAD);
        let waiting = waiting.map(|run| self.time_needed(run, &times, allowance));
        // With no point queued, the next would be the reserve's.
        let from_reserve = self.queue.upcoming().next().is_none().then_some(None);
        let new = self.queue.upcoming().filter(|point| self.costs.is_at(levels, point));
        let new = new.map(Some).chain(from_reserve);
        let new = new.take(if self.places_left() > 0 { LOOKAHEAD } else { 0 });
        waiting.chain(new.map(|point| times.of(point))).min().unwrap_or(times.of(None))
    }

    fn runs_at(&self, levels: Levels, runs: &BTreeSet<RunId>) -> impl Iterator<Item = RunId> {
        let is_at_level = move |run: &Run<P>| self.costs.is_at(levels, &run.point);
        runs.iter().copied().filter(move |&run| self.run(run).is_some_and(is_at_level))
    }

    fn is_reserve_at(&mut self, levels: Levels) -> bool {
        self.queue.next_of_reserve().is_some_and(|point| self.costs.is_at(levels, point))
    }

    /// The first point at one of these levels that `fits`, if a new run may start.
    fn next_point(&self, levels: Levels, fits: impl Fn(Option<&P>) -> bool) -> Option<Next> {
        let next = (self.places_left() > 0).then(|| self.next_affordable_at(levels, fits))??;
        (self.queue.is_planned(next) || self.pacing.allows_run()).then_some(next)
    }

    /// The worker has `allowance`, and the run must be expected to fit in `limit`.
    fn grant(
        &mut self,
        (worker, levels): (&WorkerName, Levels),
        (allowance, limit): (Option<Allowance>, Option<Allowance>),
        now: Time,
    ) -> Option<Grant<P>> {
        if self.stopping.is_some() || self.paused || !self.has_room(worker, usize::MAX) {
            return None;
        }
        let access = self.health.access(worker, now);
        let run = match access {
            Access::None => return None,
            Access::Full | Access::WorkerTrial => self.next_run((worker, levels), limit)?,
            Access::OutageTrial(made) => self.next_trial(made, (worker, levels), limit)?,
        };
        if access != Access::Full {
            self.health.trial_started(worker, run);
        }
        let lease = self.next_lease;
        self.next_lease = LeaseId(lease.0.wrapping_add(1));
        self.begin_attempt(
            Attempt { lease, run, worker: worker.clone(), started: now, ended: None },
            allowance,
            now,
        );
        Some(Grant { run, lease, point: self.run_mut(run).point.clone() })
    }

    fn has_room(&self, worker: &str, most_company: usize) -> bool {
        self.busy.get(worker).is_none_or(|load| load.has_room(most_company))
    }

    fn next_run(
        &mut self,
        (worker, levels): (&str, Levels),
        limit: Option<Allowance>,
    ) -> Option<RunId> {
        let times = limit.map(|limit| (self.costs.safe_times(levels), limit));
        let fits = |point: Option<&P>| {
            times.as_ref().is_none_or(|(times, limit)| times.of(point) <= Some(limit.time))
        };
        let suits = |&run: &RunId| {
            let needed = |(times, limit): &(_, Allowance)| self.time_needed(run, times, *limit);
            self.has_room(worker, self.losses.most_company(run))
                && times.as_ref().is_none_or(|of| needed(of) <= Some(of.1.time))
        };
        if let Some(run) = self.runs_at(levels, &self.waiting).take(LOOKAHEAD).find(suits) {
            return Some(run);
        }
        if let Some(next) = self.next_point(levels, fits)
            && (next != Next::Reserve || self.is_reserve_at(levels))
        {
            let planned = self.queue.is_planned(next);
            if let Some((point, origin)) = self.queue.take(next, &mut self.changes) {
                self.pacing.run_started(!planned);
                return Some(self.add_run(point, origin));
            }
        }
        // In an outage these may be all that is left for a worker that has not failed.
        let held = self.runs_at(levels, &self.held).next();
        held.filter(|_| self.places_left() > 0 && self.queue.is_exhausted())
    }

    /// Trials take turns between the runs that failed and points from elsewhere in the space:
    /// what looks like an outage may be a region where the simulator fails.
    fn next_trial(
        &mut self,
        made: u32,
        (worker, levels): (&str, Levels),
        limit: Option<Allowance>,
    ) -> Option<RunId> {
        let (made, held) = (made as usize, Vec::from_iter(self.runs_at(levels, &self.held)));
        if self.places_left() == 0 || held.is_empty() {
            return self.next_run((worker, levels), limit);
        }
        if made % 2 == 1
            && made < 2 * self.settings.failures_in_a_row
            && self.is_reserve_at(levels)
            && let Some((point, origin)) = self.queue.take_from_reserve()
        {
            return Some(self.add_run(point, origin));
        }
        Some(held[made % held.len()])
    }

    pub(super) fn add_run(&mut self, point: P, origin: Origin) -> RunId {
        let id = self.next_id();
        let state = RunState::Waiting;
        self.runs.push(Run { id, point, origin, state, failures: 0, pardons: 0 });
        self.counts.0[state as usize] += 1;
        self.unguided += usize::from(origin == Origin::Reserve);
        id
    }
}
