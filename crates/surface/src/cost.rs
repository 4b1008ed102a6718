//! What a run costs, as a second surrogate predicts it.

use std::sync::Arc;

use emcee_space::{Space, Value};
use emcee_surrogate::{Data, Posterior, Smoother, Surrogate};

use crate::{Dataset, Definition, Record};

/// With fewer results than this, nothing is predicted.
const FEWEST: usize = 3;
/// Cost is rough and matters roughly, so a fit takes an even sample of at most this many results.
const MOST: usize = 200;
/// A prediction stays within this factor of the costs that have been seen.
const REACH: f64 = 4.0;

/// What a run costs, over the unit cube. It is the logarithm that is fitted, so no prediction is negative.
///
/// With a fidelity input, its model and its range are of each cost over the usual one at its level.
#[derive(Clone)]
pub struct CostMap {
    /// `None` if all results cost the same.
    pub(crate) posterior: Option<Arc<dyn Posterior>>,
    /// The least and the greatest cost so far.
    pub(crate) range: (f64, f64),
    /// How many results there were.
    pub(crate) results: usize,
    pub(crate) levels: Option<Arc<LevelCosts>>,
}

/// The usual cost at each level of fidelity.
pub(crate) struct LevelCosts {
    space: Space,
    usual: Vec<f64>,
    /// For each, whether that comes from runs of its own.
    is_known: Vec<bool>,
}

impl LevelCosts {
    /// The medians. `None` with no fidelity input, or no cost above zero.
    pub(crate) fn of(space: &Space, dataset: &Dataset) -> Option<Arc<Self>> {
        let fidelity = space.fidelity()?;
        let mut costs = vec![Vec::new(); fidelity.levels().len()];
        for Record { result, .. } in dataset.records() {
            if let Some((level, cost)) =
                fidelity.of(&result.point).zip(result.cost.filter(|&cost| cost > 0.0))
            {
                costs[level].push(cost);
            }
        }
        costs.iter_mut().for_each(|costs| costs.sort_by(f64::total_cmp));
        let usual = |level: usize| {
            let known = (0..costs.len()).filter(|&known| !costs[known].is_empty());
            let nearest = known.min_by_key(|known| known.abs_diff(level))?;
            let ratio = CostMap::ASSUMED_RATIO.powi(level as i32 - nearest as i32);
            Some(ratio * costs[nearest][costs[nearest].len() / 2])
        };
        let usual = (0..costs.len()).map(usual).collect::<Option<_>>()?;
        let is_known = costs.iter().map(|costs| !costs.is_empty()).collect();
        Some(Arc::new(Self { usual, is_known, space: space.clone() }))
    }

    fn at(levels: Option<&Self>, place: &[f64]) -> f64 {
        levels.and_then(|of| Some(of.usual[of.space.fidelity()?.of_place(place)])).unwrap_or(1.0)
    }
}

impl CostMap {
    /// Until its own cost is known, a level of fidelity is taken to cost this many times the one below.
    pub const ASSUMED_RATIO: f64 = 10.0;

    pub(crate) fn fit(
        model: &mut Smoother,
        definition: &Definition,
        dataset: &Dataset,
    ) -> Option<Self> {
        let levels = LevelCosts::of(&definition.space, dataset);
        let placed = |Record { result, .. }: &Record| {
            let place = definition.space.place_in_reach(&result.point)?;
            let cost = result.cost? / LevelCosts::at(levels.as_deref(), &place);
            Some((place, cost))
        };
        let known: Vec<_> = dataset.records().iter().filter_map(placed).collect();
        let axes = &definition.axes();
        let costs = || known.iter().map(|&(_, cost)| cost);
        let dearest = costs().reduce(f64::max).filter(|_| known.len() >= FEWEST)?;
        // A run that cost nothing has no logarithm.
        let cheapest = costs().filter(|&cost| cost > 0.0).fold(dearest, f64::min);
        let stride = known.len().div_ceil(MOST);
        let sample = known.into_iter().rev().step_by(stride);
        let (points, values): (Vec<_>, Vec<_>) =
            sample.map(|(place, cost)| (place, cost.max(cheapest).ln())).unzip();
        // It has a seed of its own, so that the campaign's other random choices do not depend on it.
        let posterior = match cheapest < dearest {
            true => Some(
                model
                    .fit(Data { axes, points: &points, values: &values }, points.len() as u64)
                    .ok()?
                    .into(),
            ),
            false => None,
        };
        Some(Self {
            posterior,
            range: (cheapest, dearest),
            results: dataset.records().len(),
            levels,
        })
    }

    /// The cost at each place.
    pub fn at(&self, places: &[Vec<f64>]) -> Vec<f64> {
        let (cheapest, dearest) = self.range;
        let within_reach = |mean: f64| mean.exp().clamp(cheapest / REACH, dearest * REACH);
        let costs = match &self.posterior {
            Some(posterior) => posterior.means(places).into_iter().map(within_reach).collect(),
            None => vec![dearest; places.len()],
        };
        let levels = self.levels.as_deref();
        costs.into_iter().zip(places).map(|(cost, at)| cost * LevelCosts::at(levels, at)).collect()
    }

    /// Whether its cost at a point is more than a guess, as it is not at a level of fidelity with no cost yet.
    pub fn knows(&self, point: &[Value]) -> bool {
        let at_level = |of: &LevelCosts| Some(of.is_known[of.space.fidelity()?.of(point)?]);
        self.levels.as_deref().is_none_or(|levels| at_level(levels) == Some(true))
    }

    /// A cost as a share of the greatest so far: exactly 1, if all are the same.
    pub fn relative(&self, cost: f64) -> f64 {
        match &self.levels {
            Some(levels) => cost / self.range.1 / levels.usual.iter().copied().fold(0.0, f64::max),
            None if self.posterior.is_some() => cost / self.range.1,
            None => 1.0,
        }
    }
}
