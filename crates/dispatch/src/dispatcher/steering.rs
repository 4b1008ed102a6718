//! What the operator may do to a campaign that is under way.

use std::hash::Hash;

use super::Dispatcher;
use crate::{Finish, Origin, RunId, RunState, Time};

/// Why the operator's request changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// There is no such run.
    UnknownRun,
    /// It does not apply to a run in this state.
    WrongState(RunState),
    /// Its point is no longer in the space.
    Retired,
    /// Every place in the budget is taken or held.
    BudgetFull,
    /// A stop rule other than the budget is met.
    Stopping(Finish),
}

impl<P: Clone + Eq + Hash> Dispatcher<P> {
    /// Whether no run starts until the operator says so.
    pub fn is_paused(&self) -> bool {
        self.paused
    }

    /// Pauses or resumes. Runs that are running go on either way.
    pub fn set_paused(&mut self, paused: bool) {
        self.paused = paused;
    }

    /// The successful runs that end the campaign.
    pub fn budget(&self) -> Option<usize> {
        self.settings.stop_runs
    }

    /// Changes the budget. A larger one takes up a campaign that the last had ended, and a smaller
    /// one lets the running runs finish.
    pub fn set_budget(&mut self, runs: usize, now: Time) {
        self.settings.stop_runs = Some(runs);
        self.stopping.take_if(|finish| *finish == Finish::Runs);
        self.settle(now);
    }

    /// Puts a point at the head of the queue. It runs even if it has run before.
    pub fn add(&mut self, point: P, now: Time) -> Result<(), Refusal> {
        self.claim_place()?;
        self.queue.add(point, &mut self.changes);
        self.settle(now);
        Ok(())
    }

    /// Takes in runs that have their results already, and gives the id of the first. They count
    /// towards the budget, and are all taken even if they overfill it.
    pub fn import(&mut self, points: impl IntoIterator<Item = P>, now: Time) -> RunId {
        let first = self.next_id();
        for point in points {
            self.queue.count_use(&point, Origin::Import);
            let run = self.add_run(point, Origin::Import);
            self.set_state(run, RunState::Done);
            self.imported += 1;
            self.pacing.result_arrived();
        }
        self.settle(now);
        first
    }

    /// Starts no further attempt at the points that have left the space. Those that are running
    /// may finish.
    pub fn retire(&mut self, has_left: impl Fn(&P) -> bool, now: Time) {
        self.queue.retire(&has_left);
        let unfinished = self.runs.iter().filter(|run| run.state != RunState::Done);
        self.retired = unfinished.filter(|run| has_left(&run.point)).map(|run| run.id).collect();
        for run in &self.waiting & &self.retired {
            self.set_state(run, RunState::Cancelled);
        }
        self.settle(now);
    }

    /// Gives a run up, and frees its place in the budget. A result that still arrives is kept.
    pub fn cancel(&mut self, run: RunId, now: Time) -> Result<(), Refusal> {
        match self.run(run).ok_or(Refusal::UnknownRun)?.state {
            RunState::Running | RunState::Waiting | RunState::Held => {
                self.close_run(run, RunState::Cancelled, now);
                self.settle(now);
                Ok(())
            }
            state => Err(Refusal::WrongState(state)),
        }
    }

    /// Requeues a run that failed or was cancelled, with its retries renewed.
    pub fn retry(&mut self, run: RunId, now: Time) -> Result<(), Refusal> {
        match self.run(run).ok_or(Refusal::UnknownRun)?.state {
            _ if self.retired.contains(&run) => Err(Refusal::Retired),
            RunState::Failed | RunState::Cancelled | RunState::Held => {
                self.claim_place()?;
                self.run_mut(run).failures = 0;
                self.set_state(run, RunState::Waiting);
                self.settle(now);
                Ok(())
            }
            state => Err(Refusal::WrongState(state)),
        }
    }

    /// Checks that one more run could start. If the space had been used up, it no longer is.
    fn claim_place(&mut self) -> Result<(), Refusal> {
        let promised = self.queue.added() * self.settings.replicates as usize;
        match self.stopping {
            None | Some(Finish::Exhausted) if self.places_left() > promised => {
                self.stopping = None;
                Ok(())
            }
            None | Some(Finish::Exhausted | Finish::Runs) => Err(Refusal::BudgetFull),
            Some(finish) => Err(Refusal::Stopping(finish)),
        }
    }
}
