//! The budget and the stop rules.

use std::hash::Hash;

use super::Dispatcher;
use crate::{Finish, Levels, Notice, RunState, Time};

impl<P: Clone + Eq + Hash> Dispatcher<P> {
    /// Why the campaign has ended, once it has.
    pub fn finished(&self) -> Option<Finish> {
        self.stopping.filter(|_| self.open.is_empty())
    }

    /// The stop rule that is met, if one is. Runs that are running may still finish.
    pub fn stopping(&self) -> Option<Finish> {
        self.stopping
    }

    /// How many more runs could be running, if there were workers for all of them.
    pub fn runs_wanted(&self) -> usize {
        match self.stopping {
            Some(_) => 0,
            None if self.paused => 0,
            None if self.next_affordable().is_none() => self.waiting.len() + self.held.len(),
            None => self.places_left().saturating_add(self.waiting.len()),
        }
    }

    /// How many of those are at these levels of fidelity, as far as the queue shows.
    pub fn runs_wanted_at(&self, levels: Levels) -> usize {
        let is_at_level = |point: &&P| self.costs.is_at(levels, point);
        let again =
            self.waiting.iter().chain(&self.held).filter_map(|&run| Some(&self.run(run)?.point));
        let new = match self.next_affordable_at(levels, |_| true) {
            Some(_) => self.queue.upcoming().filter(is_at_level).count().max(1),
            None => 0,
        };
        self.runs_wanted().min(again.filter(is_at_level).count() + new)
    }

    /// Ends the campaign now, and cancels the runs that are running.
    pub fn stop(&mut self, now: Time) {
        if self.finished().is_none() {
            self.stopping = Some(Finish::Stopped);
            while let Some(&(run, _)) = self.open.keys().next() {
                self.close_run(run, RunState::Cancelled, now);
            }
            self.settle(now);
        }
    }

    /// Takes the sampler's estimate of the error, and its criterion's bound.
    pub fn note_accuracy(&mut self, error: Option<f64>, bound: Option<f64>, now: Time) {
        self.accuracy = (error, bound);
        self.settle(now);
    }

    /// The places in the budget that no run has or holds.
    pub(super) fn places_left(&self) -> usize {
        self.settings
            .stop_runs
            .map_or(usize::MAX, |budget| budget.saturating_sub(self.places_taken()))
    }

    fn places_taken(&self) -> usize {
        self.results() + self.counts.of(RunState::Running) + self.counts.of(RunState::Waiting)
    }

    /// Draws the consequences of an event. Every event ends with this.
    pub(super) fn settle(&mut self, now: Time) {
        for run in self.health.detect_outage(now, &mut self.notices) {
            self.hold(run);
        }
        if self.stopping.is_none() {
            self.stopping = self.rule_met(now);
            self.notices
                .extend(self.stopping.filter(|_| !self.open.is_empty()).map(Notice::Draining));
        }
        // A late result for a run that had been given up, or a lowered budget, can overfill it.
        let budget =
            if self.stopping.is_some() { 0 } else { self.settings.stop_runs.unwrap_or(usize::MAX) };
        while self.places_taken() > budget
            && let Some(&run) = self.waiting.last()
        {
            self.set_state(run, RunState::Cancelled);
        }
        self.prevent_stall();
        self.elapsed_before = self.elapsed(now);
        self.counting_since = self.finished().is_none().then_some(now);
    }

    fn rule_met(&self, now: Time) -> Option<Finish> {
        let reached = |count, limit: Option<usize>| limit.is_some_and(|limit| count >= limit);
        let is_within = |value: Option<f64>, limit: Option<f64>| value.is_some() && value <= limit;
        let never_succeeded = !self.has_succeeded();
        // Quick failures come in before slow successes, so the set-up is judged only when no run
        // is left that could succeed.
        let idle = self.open.is_empty();
        let exhausted =
            idle && self.queue.is_exhausted() && self.waiting.is_empty() && self.held.is_empty();
        let has_tried = self.counts.total() > self.imported;
        if reached(self.results(), self.settings.stop_runs) {
            Some(Finish::Runs)
        } else if never_succeeded
            && ((exhausted && has_tried) || (idle && self.health.outage().is_some()))
        {
            Some(Finish::Broken)
        } else if reached(self.counts.of(RunState::Failed), self.settings.stop_failures) {
            Some(Finish::Failures)
        } else if self.settings.stop_time.is_some_and(|limit| self.elapsed(now) >= limit) {
            Some(Finish::Time)
        } else if is_within(self.accuracy.0, self.settings.stop_error) {
            Some(Finish::Error)
        } else if is_within(self.accuracy.1, self.settings.stop_tolerance) {
            Some(Finish::Tolerance)
        } else if self.is_out_of_funds() {
            Some(Finish::Cost)
        } else {
            exhausted.then_some(Finish::Exhausted)
        }
    }
}
