//! The budget of cost, and the time that is left.

use std::collections::HashMap;
use std::hash::Hash;
use std::time::Duration;

use super::Dispatcher;
use crate::queue::{LOOKAHEAD, Next};
use crate::{Levels, RunState, Spent, Time};

impl<P: Clone + Eq + Hash> Dispatcher<P> {
    /// Notes what an attempt or an imported run has cost.
    pub fn charge(&mut self, cost: f64, now: Time) {
        self.costs.charge(cost);
        self.settle(now);
    }

    /// Says what all the imported runs have cost, for a driver that does not [`charge`](Self::charge)
    /// them. Unlike a charge, this can be taken back.
    pub fn set_cost_of_imports(&mut self, cost: Spent, now: Time) {
        self.costs.set_imported(cost);
        self.settle(now);
    }

    /// Takes the predicted costs of the queued and [pending](Self::pending) points.
    pub fn set_prices(&mut self, prices: HashMap<P, f64>) {
        self.costs.reprice(prices, |run| &self.runs[self.unread.index(run)].point);
    }

    /// What has been charged.
    pub fn spent(&self) -> Spent {
        self.costs.spent()
    }

    /// What the running and requeued runs are expected to cost.
    pub fn committed(&self) -> f64 {
        self.costs.held()
    }

    /// The most that a ranking's points may cost, if the rest of `stop_cost` is to go on cheaper ones.
    pub fn funds(&self) -> Option<f64> {
        self.cost_left().filter(|_| self.settings.spend_rest)
    }

    /// The mean duration of the latest successful runs.
    pub fn mean_duration(&self) -> Option<Duration> {
        self.costs.usual_times().of(None)
    }

    /// When the first stop rule should be met, if today's slots stay and running runs are half done.
    pub fn time_left(&self, now: Time) -> Option<Duration> {
        let (times, running) = (self.costs.usual_times(), self.counts.of(RunState::Running) as f64);
        let seconds = |point| times.of(point).map(|time| time.as_secs_f64());
        let coming: Vec<_> = self
            .queue
            .upcoming()
            .take(LOOKAHEAD)
            .filter_map(|point| seconds(Some(point)))
            .collect();
        let a_run = if coming.is_empty() {
            seconds(None)
        } else {
            Some(coming.iter().sum::<f64>() / coming.len() as f64)
        };

        let by_runs = self.settings.stop_runs.zip(a_run).map(|(budget, a_run)| {
            let left = budget.saturating_sub(self.results()) as f64;
            a_run * (left - running / 2.0).max(0.0) / left.min(self.slots() as f64)
        });
        let by_cost = self.cost_left().zip(times.pace()).map(|(left, pace)| {
            pace * (left + self.committed() / 2.0).max(0.0) / self.slots() as f64
        });
        let estimates = by_runs
            .into_iter()
            .chain(by_cost)
            .filter_map(|seconds| Duration::try_from_secs_f64(seconds).ok());
        estimates
            .chain(self.settings.stop_time.map(|limit| limit.saturating_sub(self.elapsed(now))))
            .min()
    }

    /// The first point that the budget can pay for.
    pub(super) fn next_affordable(&self) -> Option<Next> {
        self.next_affordable_at(Levels::ALL, |_| true)
    }

    /// The first such point at one of these levels that `fits`.
    pub(super) fn next_affordable_at(
        &self,
        levels: Levels,
        fits: impl Fn(Option<&P>) -> bool,
    ) -> Option<Next> {
        let left = self.cost_left();
        let is_affordable =
            |point: Option<&P>| left.is_none_or(|left| self.costs.price(point) <= left);
        let may_go_on = self.settings.spend_rest || is_affordable(self.queue.upcoming().next());
        let is_at_level = |point: &P| self.costs.is_at(levels, point);
        self.queue
            .next(is_at_level, |point| is_affordable(point) && fits(point))
            .filter(|_| may_go_on)
    }

    /// A run that ends may leave more than it held, and a new ranking may have cheaper points.
    pub(super) fn is_out_of_funds(&self) -> bool {
        let is_final = self.open.is_empty()
            && self.waiting.is_empty()
            && !self.is_ranking()
            && !self.ranking_is_due();
        self.settings.stop_cost.is_some_and(|budget| {
            self.spent().total >= budget
                || (is_final && !self.queue.is_exhausted() && self.next_affordable().is_none())
        })
    }

    fn cost_left(&self) -> Option<f64> {
        self.settings.stop_cost.map(|budget| budget - self.spent().total - self.committed())
    }
}
