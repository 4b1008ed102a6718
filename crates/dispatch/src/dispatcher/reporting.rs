//! Results and failures, and who is to blame for a failure.

use std::hash::Hash;
use std::time::Duration;

use super::{Dispatcher, UnknownLease};
use crate::health::Blame;
use crate::{Attempt, AttemptNote, Ending, LeaseId, RunId, RunState, Time};

/// A run whose failures have been put down to something else this often is itself at fault.
/// Without a limit, a region where the simulator fails would be tried for ever.
const MOST_PARDONS: u32 = 2;

/// What came of a worker's report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It counts: a success is its run's result.
    Accepted,
    /// It is worth keeping, but its run was settled by another attempt.
    Superseded,
    /// This lease has reported before, and nothing changes.
    Repeated,
}

impl<P: Clone + Eq + Hash> Dispatcher<P> {
    /// A worker reports a result. However late it is, the first of a run counts.
    pub fn succeed(
        &mut self,
        run: RunId,
        lease: LeaseId,
        now: Time,
    ) -> Result<Verdict, UnknownLease> {
        let unwatched = self.unwatched(lease, now);
        let Some(attempt) = self.take_report(run, lease, Ending::Succeeded, now)? else {
            return Ok(Verdict::Repeated);
        };
        let verdict =
            if self.state(run) == RunState::Done { Verdict::Superseded } else { Verdict::Accepted };
        let taken = now - attempt.started;
        let is_untimed = unwatched > taken / 10;
        self.notes
            .extend(is_untimed.then(|| AttemptNote { is_untimed, ..AttemptNote::new(lease) }));
        if verdict == Verdict::Accepted {
            self.close_run(run, RunState::Done, now);
            if !is_untimed {
                self.note_duration(run, taken);
            }
            self.pacing.result_arrived();
        }
        self.health.succeeded(&attempt.worker, &mut self.notices);
        self.requeue_held();
        self.settle(now);
        Ok(verdict)
    }

    /// A worker reports that the simulator failed.
    pub fn fail(&mut self, run: RunId, lease: LeaseId, now: Time) -> Result<Verdict, UnknownLease> {
        let Some(attempt) = self.take_report(run, lease, Ending::Failed, now)? else {
            return Ok(Verdict::Repeated);
        };
        if !matches!(self.state(run), RunState::Running | RunState::Waiting) {
            return Ok(Verdict::Superseded);
        }
        let blame = self.health.failed(&attempt.worker, run, now, &mut self.notices);
        self.run_mut(run).failures += 1;
        let state = if self.open_leases(run).next().is_some() {
            RunState::Running
        } else if self.run_mut(run).failures <= self.settings.retries {
            RunState::Waiting
        } else {
            RunState::Failed
        };
        self.set_state(run, state);
        match blame {
            Blame::Input => {}
            Blame::Outage => self.hold(run),
            Blame::Worker(runs) => runs.into_iter().for_each(|run| self.pardon(run)),
        }
        self.settle(now);
        Ok(Verdict::Accepted)
    }

    /// An attempt that is about to end has run for only this long, and otherwise waited in its worker.
    /// It goes on record as having started so long ago.
    pub fn discount_waiting(&mut self, run: RunId, lease: LeaseId, running: Duration, now: Time) {
        let is_open = self.open.contains_key(&(run, lease));
        let Some(attempt) = self.attempts.get_mut(&lease).filter(|_| is_open) else { return };
        // Times are whole milliseconds, and cutting off the rest would count such runs short.
        let running = running.saturating_add(Duration::from_micros(500)).as_millis();
        let waiting = (now - attempt.started).as_millis().saturating_sub(running);
        attempt.started = Time(attempt.started.0 + waiting as i64);
    }

    /// How long an attempt that is about to report has run. Of the time in which the driver was away
    /// or the worker silent, it counts only as much as makes a usual run.
    pub fn time_taken(&self, lease: LeaseId, now: Time) -> Duration {
        let total = self.attempt(lease).map_or(Duration::ZERO, |attempt| now - attempt.started);
        let watched = total.saturating_sub(self.unwatched(lease, now));
        self.mean_duration().unwrap_or_default().clamp(watched, total)
    }

    /// Ends the attempt as reported and gives it, unless it has reported before.
    fn take_report(
        &mut self,
        run: RunId,
        lease: LeaseId,
        ending: Ending,
        now: Time,
    ) -> Result<Option<Attempt>, UnknownLease> {
        let attempt = self.known_attempt(run, lease)?;
        if let Some((Ending::Succeeded | Ending::Failed, _)) = attempt.ended {
            return Ok(None);
        }
        self.health.saw(&attempt.worker, 1, now);
        self.losses.forget(run, |lost| lost == lease, &mut self.notes);
        self.end_attempt(lease, ending, now);
        Ok(Some(attempt))
    }

    /// Puts a run that failed in an outage by, until the outage ends.
    pub(super) fn hold(&mut self, run: RunId) {
        if self.run_mut(run).pardons < MOST_PARDONS
            && matches!(self.state(run), RunState::Waiting | RunState::Failed)
        {
            self.set_state(run, RunState::Held);
        }
    }

    pub(super) fn requeue_held(&mut self) {
        while let Some(&run) = self.held.first() {
            self.requeue_without_blame(run);
        }
    }

    fn pardon(&mut self, run: RunId) {
        if self.run_mut(run).pardons < MOST_PARDONS
            && !matches!(self.state(run), RunState::Done | RunState::Cancelled)
        {
            self.requeue_without_blame(run);
        }
    }

    fn requeue_without_blame(&mut self, id: RunId) {
        // Until something has succeeded, nothing suggests that one point is worse than another.
        let counts = self.has_succeeded();
        let run = self.run_mut(id);
        run.failures = 0;
        run.pardons += u32::from(counts);
        let state = match self.state(id) {
            state @ (RunState::Running | RunState::Waiting) => state,
            // Other runs may have taken its place in the budget since it failed.
            _ if self.places_left() == 0 => RunState::Cancelled,
            _ => RunState::Waiting,
        };
        self.set_state(id, state);
    }
}
