//! What workers report of their runs, and what the engine makes of it.

use std::time::Duration;

use emcee_dispatch::{Loss, RunId, Time, UnknownLease, Verdict, WorkerName};
use emcee_protocol::{Bundle, Failure, Report, ReportReply, TimedReport, Values};
use emcee_space::Point;
use emcee_store::{Reported, lease_id};
use emcee_surface::Record;
use tracing::{info, warn};

use super::{Engine, Parts};

const LONGEST_ERROR: usize = 2000;
const LONGEST_LOG: usize = 8000;
/// So that no sum of costs overflows.
const LARGEST_COST: f64 = 1e100;

impl Engine {
    pub(super) fn report(
        &mut self,
        run: RunId,
        report: Report,
    ) -> Result<ReportReply, UnknownLease> {
        let (lease, now) = (self.heard_of(&report.lease)?, self.now());
        let (before, took) =
            (self.parts.dispatcher.results(), self.parts.dispatcher.time_taken(lease, now));
        let reply = self.take_report(run, report, now)?;
        let attempt = self.parts.dispatcher.attempt(lease);
        if let Some(attempt) = attempt.filter(|_| self.parts.dispatcher.results() > before) {
            info!(
                "run {run} took {:.1} s on {}; {}",
                took.as_secs_f64(),
                attempt.worker,
                self.progress()
            );
        }
        Ok(reply)
    }

    /// A result whose lease is unknown has no reply.
    pub(super) fn take_bundle(
        &mut self,
        worker: &WorkerName,
        Bundle { results, unmade, slots, .. }: Bundle,
    ) -> Vec<Option<ReportReply>> {
        let (now, before) = (self.now(), self.parts.dispatcher.results());
        self.parts.dispatcher.state_slots(worker, slots, now);
        for (run, lease) in
            unmade.iter().filter_map(|of| Some((RunId(of.id), lease_id(&of.lease)?)))
        {
            self.parts.dispatcher.discount_waiting(run, lease, Duration::ZERO, now);
            let _ = self.parts.dispatcher.release(run, lease, now);
        }
        let take = |TimedReport { run, seconds, report, .. }| {
            let running = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
            self.parts.dispatcher.discount_waiting(
                RunId(run),
                lease_id(&report.lease)?,
                running,
                now,
            );
            self.take_report(RunId(run), report, now).ok()
        };
        let replies = results.into_iter().map(take).collect();
        if let new @ 1.. = self.parts.dispatcher.results() - before {
            info!("a bundle of {new} came from {worker}; {}", self.progress());
        }
        replies
    }

    fn progress(&self) -> String {
        let of = self.parts.dispatcher.budget().map(|budget| format!(" of {budget}"));
        format!("{}{} done", self.parts.dispatcher.results(), of.unwrap_or_default())
    }

    /// Outputs that no model could use make a failed run, not a refused request: a worker that
    /// was refused could only send them again.
    fn take_report(
        &mut self,
        run: RunId,
        mut report: Report,
        now: Time,
    ) -> Result<ReportReply, UnknownLease> {
        let lease = self.heard_of(&report.lease)?;
        let campaign = self.parts.campaign.clone();
        let point = self.parts.dispatcher.run(run).ok_or(UnknownLease)?.point.clone();
        let attempt = self.parts.dispatcher.attempt(lease).cloned().ok_or(UnknownLease)?;
        let cost_of_a_second = campaign.cost_of_a_second(&point);
        let result = match &report.error {
            Some(error) => Err(error[..error.floor_char_boundary(LONGEST_ERROR)].to_owned()),
            None => self.record_of(point, &report.outputs.clone().unwrap_or_default()),
        };
        let reply = ReportReply {
            unusable: result.clone().err().filter(|_| report.error.is_none()),
            next: None,
        };
        let seconds = self.parts.dispatcher.time_taken(lease, now).as_secs_f64();
        let verdict = match result {
            Ok(_) => self.parts.dispatcher.succeed(run, lease, now)?,
            Err(_) => self.parts.dispatcher.fail(run, lease, now)?,
        };
        if verdict == Verdict::Repeated {
            return Ok(reply);
        }
        self.parts.board.reported(&attempt.worker);
        let cost = *report.cost.insert(
            report
                .cost
                .filter(|cost| (0.0..LARGEST_COST).contains(cost))
                .unwrap_or(cost_of_a_second * seconds),
        );
        self.parts.dispatcher.charge(cost, now);
        if let Some(log) = &mut report.log {
            log.drain(..log.ceil_char_boundary(log.len().saturating_sub(LONGEST_LOG)));
        }
        let counts = result.is_ok() && verdict == Verdict::Accepted;
        match result {
            Ok((mut record, faults)) => {
                self.archive_error = None;
                report.outputs = Some(campaign.named_result(&record));
                faults.iter().for_each(|fault| {
                    info!("run {run} counts without an optional output: {fault}")
                });
                if counts {
                    record.result.cost = Some(cost);
                    self.parts.results.add(&campaign, run, record);
                    self.succeeded_at = Some(now);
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

    /// A result, with what was wrong with the optional outputs that it lacks; or why there is none.
    fn record_of(&self, point: Point, values: &Values) -> Result<(Record, Vec<String>), String> {
        let Parts { campaign, archive, results, .. } = &self.parts;
        let outputs = campaign.reported_outputs(values, Some(archive))?;
        let (faults, record) = (outputs.faults().to_vec(), outputs.at(point, None));
        results.check_shapes(campaign, &record).map(|()| (record, faults))
    }

    /// Puts on record why the runs that kept losing their workers have failed.
    pub(super) fn note_blame(&mut self) {
        for (attempt, loss) in self.parts.dispatcher.take_blamed() {
            let error = match loss {
                Loss::OutOfTime => {
                    "the run outlasted all the time that its workers had, again and again"
                }
                Loss::Silence => {
                    "one worker after another fell silent during this run; it may use up a node's memory"
                }
                _ => "one worker after another died during this run; it may use up a node's memory",
            };
            let (run, worker) = (attempt.run, attempt.worker.to_string());
            self.note_failure(Failure { run: run.0, worker, error: error.into(), log: None });
            let report = Report { error: Some(error.into()), ..Report::default() };
            self.uncommitted.reports.push(Reported::new(run, attempt.lease, report, false));
        }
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
}
