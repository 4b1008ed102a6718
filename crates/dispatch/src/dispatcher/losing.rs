//! Taking runs back from workers that are lost, and who is to blame for that.

use std::hash::Hash;
use std::time::Duration;

use super::{Dispatcher, UnknownLease};
use crate::losses::LostAttempt;
use crate::{Attempt, Ending, LeaseId, Loss, Notice, RunId, RunState, Time};

impl<P: Clone + Eq + Hash> Dispatcher<P> {
    /// A worker gives a run back. It is requeued, and without blame unless it has outlasted all
    /// the time that the worker had.
    pub fn release(&mut self, run: RunId, lease: LeaseId, now: Time) -> Result<(), UnknownLease> {
        let attempt = self.known_attempt(run, lease)?;
        match attempt.ended {
            None => self.take_back(&attempt, Ending::Released, Loss::Excused, now),
            // Its silence was not its death.
            Some(_) => self.losses.forget(run, |lost| lost == lease, &mut self.notes),
        }
        self.settle(now);
        Ok(())
    }

    /// A worker is known to have ended through no fault of its runs, as by preemption or the loss
    /// of its node. Its leases need not run out first.
    pub fn worker_gone(&mut self, worker: &str, now: Time) {
        self.worker_ended(worker, Loss::Excused, now);
    }

    /// The same for a worker that one of its runs may have killed, as by using up its memory.
    pub fn worker_crashed(&mut self, worker: &str, now: Time) {
        self.worker_ended(worker, Loss::Crash, now);
    }

    /// Gives every open lease a full term, after a spell in which the driver heard no heartbeats
    /// through its own fault. The spell does not count as time that runs took.
    pub fn extend_leases(&mut self, now: Time) {
        let spell = now - self.next_deadline();
        for lease in self.open.values_mut() {
            lease.expires = now + self.settings.lease;
            lease.unwatched += spell;
        }
        self.last_tick = now;
    }

    /// The runs that have failed since the last call because they kept losing their workers. Each
    /// comes with its last attempt, and what it is blamed for.
    pub fn take_blamed(&mut self) -> Vec<(Attempt, Loss)> {
        std::mem::take(&mut self.blamed)
    }

    /// Whether this run has been on a worker that died or fell silent, and may have caused that.
    pub fn is_suspect(&self, run: RunId) -> bool {
        self.losses.is_suspect(run)
    }

    pub(super) fn lose(&mut self, lease: LeaseId, loss: Loss, now: Time) {
        if let Some(attempt) = self.attempts.get(&lease).cloned() {
            self.discount_runs_ahead(&attempt.worker, now);
            self.take_back(&attempt, Ending::Expired, loss, now);
            if !matches!(self.state(attempt.run), RunState::Failed | RunState::Held) {
                self.notices.push(Notice::WorkerLost(attempt.worker, attempt.run));
            }
        }
    }

    /// Of the runs that a worker has taken ahead, only the oldest for each slot can have used any time.
    fn discount_runs_ahead(&mut self, worker: &str, now: Time) {
        let held = self.busy.get(worker).map_or(0, |load| load.runs);
        let Some(slots) = self.health.stated_slots(worker).filter(|&slots| slots < held) else {
            return;
        };
        let open = self.open.keys().filter_map(|(_, lease)| self.attempts.get(lease));
        let own = open.filter(|attempt| *attempt.worker == *worker);
        let mut own: Vec<_> = own.map(|of| (of.started, of.run, of.lease)).collect();
        own.sort_unstable();
        for (_, run, lease) in own.into_iter().skip(slots) {
            self.discount_waiting(run, lease, Duration::ZERO, now);
        }
    }

    fn worker_ended(&mut self, worker: &str, loss: Loss, now: Time) {
        let leases = self.open.keys().map(|&(_, lease)| lease);
        let of_worker = |lease: &LeaseId| {
            self.attempts.get(lease).is_some_and(|attempt| *attempt.worker == *worker)
        };
        let leases: Vec<_> = leases.filter(of_worker).collect();
        leases.iter().for_each(|&lease| self.lose(lease, loss, now));
        // Its runs may have been given back as it died, or their leases run out before the news
        // came. If it had gone on to others, it did not die of those.
        let explanation = (leases.is_empty() || loss == Loss::Excused).then_some(loss);
        for run in self.losses.explain(worker, explanation, &mut self.notes) {
            self.judge(run);
        }
        self.health.forget(worker);
        self.settle(now);
    }

    fn take_back(&mut self, attempt: &Attempt, ending: Ending, loss: Loss, now: Time) {
        let Attempt { run, lease, worker, started, .. } = attempt;
        let allowance = self.open.get(&(*run, *lease)).and_then(|open| open.allowance);
        let used_up = allowance.filter(|allowance| allowance.is_used_up(now - *started));
        let peak = self.busy.get(worker).map_or(1, |load| load.peak);
        let lost = LostAttempt {
            lease: *lease,
            loss: used_up
                .map_or(loss, |of| if of.is_whole { Loss::OutOfTime } else { Loss::Excused }),
            company: peak.min(self.losses.most_company(*run)),
            unexplained: used_up.is_none().then(|| worker.clone()),
            outlasted: used_up.map(|allowance| allowance.time),
        };
        self.losses.add(*run, lost, &mut self.notes);
        self.end_attempt(*lease, ending, now);
        if self.open_leases(*run).next().is_none() {
            self.set_state(*run, RunState::Waiting);
            self.judge(*run);
        }
    }

    /// Fails a requeued run if it is to blame for its losses.
    fn judge(&mut self, run: RunId) {
        let verdict = self.losses.verdict(run).filter(|_| self.state(run) == RunState::Waiting);
        let Some((lease, loss)) = verdict else { return };
        self.blamed.extend(self.attempts.get(&lease).map(|attempt| (attempt.clone(), loss)));
        self.set_state(run, RunState::Failed);
        self.health.blamed_for_losses(run);
        if self.health.outage().is_some() {
            self.hold(run);
        }
    }
}
