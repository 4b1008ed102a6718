//! The engine's dealings with workers.

use std::mem;
use std::time::Duration;

use emcee_dispatch::{Grant, Heartbeat, LeaseId, Offer, RunId, UnknownLease, Verdict};
use emcee_protocol::{Assignment, CheckInReply, Failure, Report, ReportReply};
use emcee_sampler::Observation;
use emcee_space::Point;
use emcee_store::{Reported, lease_id, lease_text};
use tokio::time::Instant;
use tracing::{info, warn};

use super::{Engine, Reply, Wish};

const LONGEST_ERROR: usize = 2000;
const LONGEST_LOG: usize = 8000;
/// So that no sum of costs overflows.
const LARGEST_COST: f64 = 1e100;
/// A worker between two requests is back within this.
const FAREWELL_TO_WORKERS: Duration = Duration::from_secs(3);
/// A worker with a cancelled run hears of it at its next heartbeat.
const FAREWELL_TO_RUNS: Duration = Duration::from_secs(12);

impl Engine {
    pub(super) fn check_in(&mut self, wish: Wish, reply: Reply<CheckInReply>) {
        self.parts.board.checked_in(&wish.worker);
        let is_waiting = self.offer(wish, reply);
        self.parked.extend(is_waiting);
    }

    /// Gives work to the workers that are waiting for it.
    pub(super) fn serve_parked(&mut self) {
        for _ in 0..self.parked.len() {
            if !self.parts.dispatcher.has_work() && self.parts.dispatcher.stopping().is_none() {
                break;
            }
            let still_waiting =
                self.parked.pop_front().and_then(|(wish, reply)| self.offer(wish, reply));
            self.parked.extend(still_waiting);
        }
    }

    /// Ends the long polls that are due. Four times a lease, it shows the dispatcher that the others'
    /// workers live.
    pub(super) fn review_parked(&mut self) {
        let now = Instant::now();
        let is_roll_call = now - self.roll_called_at >= self.parts.campaign.server.lease / 4;
        if is_roll_call {
            self.roll_called_at = now;
        }
        for (wish, reply) in mem::take(&mut self.parked) {
            let is_due = is_roll_call || wish.until <= now;
            let still_waiting = if is_due { self.offer(wish, reply) } else { Some((wish, reply)) };
            self.parked.extend(still_waiting);
        }
    }

    /// Answers a check-in, or gives it back if it can wait for something better.
    fn offer(
        &mut self,
        wish: Wish,
        reply: Reply<CheckInReply>,
    ) -> Option<(Wish, Reply<CheckInReply>)> {
        if reply.is_closed() {
            return None;
        }
        let time_left = wish.deadline.map(|deadline| deadline - Instant::now());
        let offer = self.parts.dispatcher.check_in(&wish.worker, wish.slots, time_left, self.now());
        let mut answer = CheckInReply {
            lease_seconds: self.parts.campaign.server.lease.as_secs(),
            finished: self.is_finished(),
            revision: self.parts.revision.clone(),
            ..CheckInReply::default()
        };
        match offer {
            Offer::TooLate(needed) => answer.time_needed = Some(needed.as_secs_f64()),
            Offer::Runs(grants) => {
                grants.iter().for_each(|grant| self.keep_forecast(grant));
                answer.runs = grants.iter().map(|grant| self.assignment(grant)).collect();
            }
        }
        let has_news = answer.finished || answer.time_needed.is_some() || !answer.runs.is_empty();
        if !has_news && wish.slots > 0 && Instant::now() < wish.until {
            return Some((wish, reply));
        }
        if answer.finished || answer.time_needed.is_some() {
            self.farewell.told.insert(wish.worker);
        }
        self.uncommitted.offers.push((reply, answer));
        None
    }

    fn assignment(&self, grant: &Grant<Point>) -> Assignment {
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

    /// Outputs that no model could use make a failed run, not a refused request: a worker that
    /// was refused could only send them again.
    pub(super) fn report(
        &mut self,
        run: RunId,
        mut report: Report,
    ) -> Result<ReportReply, UnknownLease> {
        let (lease, now) = (self.heard_of(&report.lease)?, self.now());
        let campaign = self.parts.campaign.clone();
        let attempt = self.parts.dispatcher.attempt(lease).cloned().ok_or(UnknownLease)?;
        let result = match &report.error {
            Some(error) => Err(error[..error.floor_char_boundary(LONGEST_ERROR)].to_owned()),
            None => campaign.result(&report.outputs.clone().unwrap_or_default()),
        };
        let reply = ReportReply {
            unusable: result.clone().err().filter(|_| report.error.is_none()),
            next: None,
        };
        let verdict = match result {
            Ok(_) => self.parts.dispatcher.succeed(run, lease, now)?,
            Err(_) => self.parts.dispatcher.fail(run, lease, now)?,
        };
        if verdict == Verdict::Repeated {
            return Ok(reply);
        }
        self.parts.board.reported(&attempt.worker);
        let seconds = (now - attempt.started).as_secs_f64();
        let cost = *report.cost.insert(
            report.cost.filter(|cost| (0.0..LARGEST_COST).contains(cost)).unwrap_or(seconds),
        );
        self.parts.dispatcher.charge(cost, now);
        if let Some(log) = &mut report.log {
            log.drain(..log.ceil_char_boundary(log.len().saturating_sub(LONGEST_LOG)));
        }
        let counts = result.is_ok() && verdict == Verdict::Accepted;
        match result {
            Ok(outputs) => {
                report.outputs = Some(campaign.named_outputs(&outputs));
                if let Some(run) = self.parts.dispatcher.run(run).filter(|_| counts) {
                    let done = self.parts.dispatcher.results();
                    let budget = self.parts.dispatcher.budget();
                    let of = budget.map(|budget| format!(" of {budget}")).unwrap_or_default();
                    info!(
                        "run {} took {seconds:.1} s on {}; {done}{of} done",
                        run.id, attempt.worker
                    );
                    let result =
                        Observation { point: run.point.clone(), outputs, cost: Some(cost) };
                    self.parts.results.add(&campaign, run.id, result);
                }
            }
            Err(error) => {
                report.error = Some(error.clone());
                self.note_failure(Failure {
                    run: run.0,
                    worker: attempt.worker.to_string(),
                    error,
                    log: report.log.clone(),
                });
            }
        }
        self.uncommitted.reports.push(Reported::new(run, lease, report, counts));
        Ok(reply)
    }

    fn note_failure(&mut self, failure: Failure) {
        let Failure { run, worker, error, .. } = &failure;
        let is_news = self.parts.last_failure.as_ref().is_none_or(|last| last.error != *error);
        if is_news {
            warn!("run {run} failed on {worker}: {error}");
        } else {
            info!("run {run} failed on {worker} in the same way");
        }
        self.parts.last_failure = Some(failure);
    }

    fn heard_of(&mut self, lease: &str) -> Result<LeaseId, UnknownLease> {
        let lease = lease_id(lease).ok_or(UnknownLease)?;
        self.farewell.untold_leases.remove(&lease);
        Ok(lease)
    }

    pub(super) fn end_farewell(&mut self) {
        let Some((since, _)) = &self.farewell.asked else { return };
        let (dispatcher, waited) = (&self.parts.dispatcher, since.elapsed());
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
