//! What runs have cost, and what the unfinished ones are expected to.

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;
use std::time::Duration;

use crate::{RunId, Spent};

/// How many of the latest successes say how long a run takes.
const KEPT: usize = 100;
/// Predicted costs say how long a run takes once they have been compared with this many that did.
const FEWEST_PACES: usize = 5;

pub(crate) struct Costs<P> {
    charged: Spent,
    imported: Spent,
    /// The predicted costs of the points that the latest ranking knew of.
    prices: HashMap<P, f64>,
    /// The runs that hold a share of the budget, with their prices.
    holds: HashMap<RunId, Option<f64>>,
    /// The sum of those prices, and how many are missing.
    held: (f64, usize),
    durations: VecDeque<f64>,
    /// Seconds taken over predicted cost, which takes in the cost's unit and the prediction's error.
    paces: VecDeque<f64>,
}

impl<P: Eq + Hash> Costs<P> {
    pub(crate) fn new(spent: Spent) -> Self {
        Self {
            charged: spent,
            imported: Spent::default(),
            prices: HashMap::new(),
            holds: HashMap::new(),
            held: (0.0, 0),
            durations: VecDeque::new(),
            paces: VecDeque::new(),
        }
    }

    pub(crate) fn spent(&self) -> Spent {
        let Self { charged, imported, .. } = self;
        Spent {
            total: charged.total + imported.total,
            dearest: charged.dearest.max(imported.dearest),
        }
    }

    pub(crate) fn charge(&mut self, cost: f64) {
        self.charged =
            Spent { total: self.charged.total + cost, dearest: self.charged.dearest.max(cost) };
    }

    pub(crate) fn set_imported(&mut self, imported: Spent) {
        self.imported = imported;
    }

    /// What the unfinished runs are expected to cost.
    pub(crate) fn held(&self) -> f64 {
        self.held.0.max(0.0) + self.held.1 as f64 * self.spent().dearest
    }

    /// Without a prediction, a point is taken to cost as much as any has.
    pub(crate) fn price(&self, point: Option<&P>) -> f64 {
        point.and_then(|point| self.prices.get(point)).copied().unwrap_or(self.spent().dearest)
    }

    /// Has a run hold its point's price, or with `None` nothing.
    pub(crate) fn hold(&mut self, run: RunId, point: Option<&P>) {
        let price = point.map(|point| self.prices.get(point).copied());
        let before = match price {
            Some(price) => self.holds.insert(run, price),
            None => self.holds.remove(&run),
        };
        self.held.0 += price.flatten().unwrap_or(0.0) - before.flatten().unwrap_or(0.0);
        self.held.1 =
            self.held.1 + usize::from(price == Some(None)) - usize::from(before == Some(None));
    }

    pub(crate) fn reprice<'a>(&mut self, prices: HashMap<P, f64>, point_of: impl Fn(RunId) -> &'a P)
    where
        P: 'a,
    {
        (self.prices, self.held) = (prices, (0.0, 0));
        for run in std::mem::take(&mut self.holds).into_keys() {
            self.hold(run, Some(point_of(run)));
        }
    }

    pub(crate) fn note_duration(&mut self, point: Option<&P>, duration: Duration) {
        let seconds = duration.as_secs_f64();
        let pace = point.and_then(|point| self.prices.get(point)).map(|price| seconds / price);
        for (latest, value) in [(&mut self.durations, Some(seconds)), (&mut self.paces, pace)] {
            latest.extend(value.filter(|value| value.is_finite()));
            latest.drain(..latest.len().saturating_sub(KEPT));
        }
    }

    /// How long runs take on average.
    pub(crate) fn usual_times(&self) -> Timetable<'_, P> {
        self.timetable(|values| {
            Some(values.iter().sum::<f64>() / values.len() as f64).filter(|_| !values.is_empty())
        })
    }

    /// How long the quickest of the latest runs took.
    pub(crate) fn shortest_time(&self) -> Option<Duration> {
        Duration::try_from_secs_f64(self.durations.iter().copied().reduce(f64::min)?).ok()
    }

    /// A tenth more than nine runs in ten take.
    pub(crate) fn safe_times(&self) -> Timetable<'_, P> {
        self.timetable(|values| {
            let rank = (values.len() * 9).div_ceil(10).checked_sub(1)?;
            Some(1.1 * *Vec::from(values.clone()).select_nth_unstable_by(rank, f64::total_cmp).1)
        })
    }

    fn timetable(&self, statistic: fn(&VecDeque<f64>) -> Option<f64>) -> Timetable<'_, P> {
        let pace = statistic(&self.paces).filter(|_| self.paces.len() >= FEWEST_PACES);
        Timetable { prices: &self.prices, pace, unpriced: statistic(&self.durations) }
    }
}

/// How long a run at each point takes.
pub(crate) struct Timetable<'a, P> {
    prices: &'a HashMap<P, f64>,
    /// The seconds that a unit of cost takes.
    pub(crate) pace: Option<f64>,
    unpriced: Option<f64>,
}

impl<P: Eq + Hash> Timetable<'_, P> {
    /// `None` until a run has succeeded.
    pub(crate) fn of(&self, point: Option<&P>) -> Option<Duration> {
        let priced = point.and_then(|point| Some(self.prices.get(point)? * self.pace?));
        priced
            .or(self.unpriced)
            .map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    }
}
