//! What a run costs, as a second surrogate predicts it.

use std::sync::Arc;

use emcee_surrogate::{Data, Posterior, Smoother, Surrogate};

use crate::{Dataset, Definition, Record};

/// With fewer results than this, nothing is predicted.
const FEWEST: usize = 3;
/// Cost is rough and matters roughly, so a fit takes an even sample of at most this many results.
const MOST: usize = 200;
/// A prediction stays within this factor of the costs that have been seen.
const REACH: f64 = 4.0;

/// What a run costs, over the unit cube. It is the logarithm that is fitted, so no prediction is negative.
#[derive(Clone)]
pub struct CostMap {
    /// `None` if all results cost the same.
    pub(crate) posterior: Option<Arc<dyn Posterior>>,
    /// The least and the greatest cost so far.
    pub(crate) range: (f64, f64),
    /// How many results there were.
    pub(crate) results: usize,
}

impl CostMap {
    pub(crate) fn fit(
        model: &mut Smoother,
        definition: &Definition,
        dataset: &Dataset,
    ) -> Option<Self> {
        let placed = |Record { result, .. }: &Record| {
            let cost = result.cost?;
            Some((definition.space.place_in_reach(&result.point)?, cost))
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
        Some(Self { posterior, range: (cheapest, dearest), results: dataset.records().len() })
    }

    /// The cost at each place.
    pub fn at(&self, places: &[Vec<f64>]) -> Vec<f64> {
        let (cheapest, dearest) = self.range;
        let Some(posterior) = &self.posterior else { return vec![dearest; places.len()] };
        posterior
            .means(places)
            .iter()
            .map(|mean| mean.exp().clamp(cheapest / REACH, dearest * REACH))
            .collect()
    }

    /// A cost as a share of the greatest so far: exactly 1, if all are the same.
    pub fn relative(&self, cost: f64) -> f64 {
        if self.posterior.is_some() { cost / self.range.1 } else { 1.0 }
    }
}
