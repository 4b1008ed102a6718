//! What runs have cost, and what the unfinished ones are expected to.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::hash::Hash;
use std::time::Duration;

use crate::levels::LevelOf;
use crate::{Levels, RunId, Spent};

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
    level_of: LevelOf<P>,
    /// By level, since a cheap one's many runs say nothing of how long a dear one's take.
    latest: BTreeMap<usize, Latest>,
}

#[derive(Default)]
struct Latest {
    durations: VecDeque<f64>,
    /// Seconds taken over predicted cost, which takes in the cost's unit and the prediction's error.
    paces: VecDeque<f64>,
}

impl<P: Eq + Hash> Costs<P> {
    pub(crate) fn new(spent: Spent, level_of: LevelOf<P>) -> Self {
        Self {
            charged: spent,
            imported: Spent::default(),
            prices: HashMap::new(),
            holds: HashMap::new(),
            held: (0.0, 0),
            level_of,
            latest: BTreeMap::new(),
        }
    }

    pub(crate) fn is_at(&self, levels: Levels, point: &P) -> bool {
        levels == Levels::ALL || levels.has((self.level_of)(point))
    }

    pub(crate) fn spent(&self) -> Spent {
        let Self { charged, imported, .. } = self;
        Spent {
            total: charged.total + imported.total,
            dearest: charged.dearest.max(imported.dearest),
        }
    }

    pub(crate) fn charged_and_imported(&self) -> (Spent, Spent) {
        (self.charged, self.imported)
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

    pub(crate) fn note_duration(&mut self, point: &P, duration: Duration) {
        let seconds = duration.as_secs_f64();
        let pace = self.prices.get(point).map(|price| seconds / price);
        let Latest { durations, paces } = self.latest.entry((self.level_of)(point)).or_default();
        for (latest, value) in [(durations, Some(seconds)), (paces, pace)] {
            latest.extend(value.filter(|value| value.is_finite()));
            latest.drain(..latest.len().saturating_sub(KEPT));
        }
    }

    /// How long runs take on average.
    pub(crate) fn usual_times(&self) -> Timetable<'_, P> {
        self.timetable(Levels::ALL, |values| {
            Some(values.iter().sum::<f64>() / values.len() as f64).filter(|_| !values.is_empty())
        })
    }

    /// How long the quickest of the latest runs at these levels took.
    pub(crate) fn shortest_time(&self, levels: Levels) -> Option<Duration> {
        let durations = self.latest_at(levels).flat_map(|(_, latest)| &latest.durations);
        Duration::try_from_secs_f64(durations.copied().reduce(f64::min)?).ok()
    }

    /// A tenth more than nine runs in ten take, at each of these levels.
    pub(crate) fn safe_times(&self, levels: Levels) -> Timetable<'_, P> {
        self.timetable(levels, |values| {
            let rank = (values.len() * 9).div_ceil(10).checked_sub(1)?;
            Some(1.1 * *Vec::from(values.clone()).select_nth_unstable_by(rank, f64::total_cmp).1)
        })
    }

    fn latest_at(&self, levels: Levels) -> impl Iterator<Item = (&usize, &Latest)> {
        self.latest.iter().filter(move |(level, _)| levels.has(**level))
    }

    fn timetable(
        &self,
        levels: Levels,
        statistic: fn(&VecDeque<f64>) -> Option<f64>,
    ) -> Timetable<'_, P> {
        let times = |(&level, Latest { durations, paces }): (&usize, &Latest)| {
            let pace = statistic(paces).filter(|_| paces.len() >= FEWEST_PACES);
            Some((level, Times { pace, unpriced: statistic(durations)? }))
        };
        Timetable { costs: self, by_level: self.latest_at(levels).filter_map(times).collect() }
    }
}

/// How long a run at each point takes.
pub(crate) struct Timetable<'a, P> {
    costs: &'a Costs<P>,
    by_level: BTreeMap<usize, Times>,
}

struct Times {
    /// The seconds that a unit of cost takes.
    pace: Option<f64>,
    unpriced: f64,
}

impl<P: Eq + Hash> Timetable<'_, P> {
    /// `None` until a run at its level has succeeded. A point that is not known yet may be at the slowest.
    pub(crate) fn of(&self, point: Option<&P>) -> Option<Duration> {
        let seconds = match point {
            Some(point) => {
                let times = self.by_level.get(&(self.costs.level_of)(point))?;
                let priced = self.costs.prices.get(point).zip(times.pace);
                priced.map_or(times.unpriced, |(price, pace)| price * pace)
            }
            None => self.by_level.values().map(|times| times.unpriced).reduce(f64::max)?,
        };
        Some(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    }

    /// The seconds that a unit of cost takes, at the highest level where that is known.
    pub(crate) fn pace(&self) -> Option<f64> {
        self.by_level.values().rev().find_map(|times| times.pace)
    }
}
