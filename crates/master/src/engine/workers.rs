//! The engine's dealings with workers: check-ins, leases, and the news that the campaign is over.

use std::mem;
use std::time::Duration;

use emcee_dispatch::{Grant, Heartbeat, LeaseId, Offer, RunId, RunState, Time, UnknownLease};
use emcee_protocol::{Assignment, CheckInReply};
use emcee_space::Point;
use emcee_store::{lease_id, lease_text};

use super::{CheckInRequest, Engine, Reply};

/// A worker between two requests is back within this.
const FAREWELL_TO_WORKERS: Duration = Duration::from_secs(3);
/// A worker with a cancelled run hears of it at its next heartbeat.
const FAREWELL_TO_RUNS: Duration = Duration::from_secs(12);

/// A worker in a long poll.
pub(super) struct Waiting {
    request: CheckInRequest,
    since: Time,
    reply: Reply<CheckInReply>,
}

impl Waiting {
    fn is_due(&self, now: Time) -> bool {
        now - self.since >= self.request.wait
    }
}

impl Engine {
    pub(super) fn check_in(&mut self, request: CheckInRequest, reply: Reply<CheckInReply>) {
        self.parts.board.checked_in(&request.worker);
        let still_waiting = self.offer(Waiting { request, since: self.now(), reply });
        self.parked.extend(still_waiting);
    }

    /// Gives work to the workers that are waiting for it.
    pub(super) fn serve_parked(&mut self) {
        for _ in 0..self.parked.len() {
            if !self.parts.dispatcher.has_work() && self.parts.dispatcher.stopping().is_none() {
                break;
            }
            let still_waiting = self.parked.pop_front().and_then(|waiting| self.offer(waiting));
            self.parked.extend(still_waiting);
        }
    }

    /// Ends the long polls that are due. Four times a lease, it shows the dispatcher that the others'
    /// workers live.
    pub(super) fn review_parked(&mut self) {
        let now = self.now();
        let is_roll_call = now - self.roll_called_at >= self.parts.campaign.server.lease / 4;
        if is_roll_call {
            self.roll_called_at = now;
        }
        for waiting in mem::take(&mut self.parked) {
            let is_due = is_roll_call || waiting.is_due(now);
            let still_waiting = if is_due { self.offer(waiting) } else { Some(waiting) };
            self.parked.extend(still_waiting);
        }
    }

    /// Answers a check-in, or gives it back if it can wait for something better.
    fn offer(&mut self, waiting: Waiting) -> Option<Waiting> {
        if waiting.reply.is_closed() {
            return None;
        }
        let (CheckInRequest { worker, slots, levels, time_left, .. }, now) =
            (&waiting.request, self.now());
        let time_left = time_left.map(|left| left.saturating_sub(now - waiting.since));
        let offer = self.parts.dispatcher.check_in_at(*levels, worker, *slots, time_left, now);
        let mut answer = CheckInReply {
            lease_seconds: self.parts.campaign.server.lease.as_secs(),
            finished: self.is_finished(),
            revision: self.parts.revision.clone(),
            ..CheckInReply::default()
        };
        match offer {
            Offer::TooLate(needed) => {
                answer.time_needed = Some(needed.as_secs_f64());
                self.note_lack_of_time(worker, time_left.unwrap_or_default(), needed);
            }
            Offer::Runs(grants) => {
                answer.runs = grants.iter().map(|grant| self.hand_out(grant, worker)).collect();
            }
        }
        let has_news = answer.finished || answer.time_needed.is_some() || !answer.runs.is_empty();
        if !has_news && *slots > 0 && !waiting.is_due(now) {
            return Some(waiting);
        }
        if answer.finished || answer.time_needed.is_some() {
            self.farewell.told.insert(worker.clone());
        }
        self.uncommitted.offers.push((waiting.reply, answer));
        None
    }

    /// If even a new worker has too little time and nothing is running, no run will ever end.
    fn note_lack_of_time(&mut self, worker: &str, left: Duration, needed: Duration) {
        let dispatcher = &self.parts.dispatcher;
        if dispatcher.counts().of(RunState::Running) > 0
            || !dispatcher.has_its_whole_time(worker, left)
        {
            return;
        }
        let [left, needed] = [left, needed]
            .map(|time| humantime::format_duration(Duration::from_secs(time.as_secs())));
        let stall = format!(
            "a run needs about {needed}, but a new worker has only {left}; give the jobs more time"
        );
        if self.stall.replace(stall.clone()).is_none() {
            self.alert(stall);
        }
    }

    fn hand_out(&mut self, grant: &Grant<Point>, worker: &str) -> Assignment {
        self.stall = None;
        self.keep_forecast(grant);
        if self.parts.dispatcher.is_suspect(grant.run) {
            self.parts.board.endangered(worker);
        }
        Assignment {
            id: grant.run.0,
            lease: lease_text(grant.lease),
            inputs: self.parts.campaign.named_inputs(&grant.point),
        }
    }

    pub(super) fn heartbeat(&mut self, run: RunId, lease: &str) -> Result<Heartbeat, UnknownLease> {
        let lease = self.heard_of(lease)?;
        self.parts.dispatcher.heartbeat(run, lease, self.now())
    }

    pub(super) fn release(&mut self, run: RunId, lease: &str) -> Result<(), UnknownLease> {
        let lease = self.heard_of(lease)?;
        self.parts.dispatcher.release(run, lease, self.now())
    }

    pub(super) fn heard_of(&mut self, lease: &str) -> Result<LeaseId, UnknownLease> {
        let lease = lease_id(lease).ok_or(UnknownLease)?;
        self.farewell.untold_leases.remove(&lease);
        Ok(lease)
    }

    pub(super) fn end_farewell(&mut self) {
        let Some((since, _)) = &self.farewell.asked else { return };
        let (dispatcher, waited) = (&self.parts.dispatcher, self.now() - *since);
        let is_there = |lease: &LeaseId| {
            let worker = dispatcher.attempt(*lease).map(|attempt| &attempt.worker);
            dispatcher.workers().any(|known| Some(known) == worker)
        };
        let runs_know =
            waited >= FAREWELL_TO_RUNS || !self.farewell.untold_leases.iter().any(is_there);
        let workers_know = waited >= FAREWELL_TO_WORKERS
            || dispatcher.workers().all(|worker| self.farewell.told.contains(worker));
        if let Some((_, reply)) = self.farewell.asked.take_if(|_| runs_know && workers_know) {
            let _ = reply.send(());
        }
    }
}
