//! Which level of fidelity a point runs at, where no model says.

use emcee_space::design::farthest_first;
use emcee_space::{Fidelity, Point, Space};
use emcee_surface::{CostMap, Surface, variance};
use rand::Rng;

use crate::candidates::Taken;
use crate::designs::far_from;
use crate::weighted::WeightedSurface;
use crate::{Pick, Unfinished};

/// Without a model, the top level gets one run in this many, and those between get their share by ratios.
const RUNS_FOR_ONE_AT_THE_TOP: f64 = 16.0;
/// An offset, a multiple, and one more to say how well those fit.
pub(crate) const FEWEST_AT_THE_TOP: usize = 3;

/// How many runs each level has had, or is about to.
pub(crate) struct Census {
    counts: Vec<usize>,
}

impl Census {
    pub(crate) fn new<'p>(
        fidelity: Fidelity<'_>,
        points: impl IntoIterator<Item = &'p Point>,
    ) -> Self {
        Self { counts: fidelity.count(points) }
    }

    /// That of a campaign whose first runs are long past.
    pub(crate) fn steady(fidelity: Fidelity<'_>) -> Self {
        let mut this = Self::new(fidelity, []);
        (0..1000).for_each(|_| _ = this.next(0));
        this
    }

    /// Counts one more run, of which `to_come` follow, and gives its level: the highest that lacks its share.
    pub(crate) fn next(&mut self, to_come: usize) -> usize {
        let (top, total) = (self.counts.len() - 1, self.counts.iter().sum::<usize>() + 1 + to_come);
        let share = |level: usize| {
            let by_ratio = total as f64 / RUNS_FOR_ONE_AT_THE_TOP.powf(level as f64 / top as f64);
            let fewest = FEWEST_AT_THE_TOP * (1 + top - level);
            (by_ratio as usize / top.min(2)).max(fewest.min(total.div_ceil(top + 1)))
        };
        let level = (1..=top).rev().find(|&level| self.counts[level] < share(level)).unwrap_or(0);
        self.counts[level] += 1;
        level
    }

    /// Gives a design's points their levels. The dearest start first, and are far apart.
    pub(crate) fn deal(
        mut self,
        space: &Space,
        fidelity: Fidelity<'_>,
        design: Vec<Point>,
    ) -> Vec<Point> {
        /// Any more are spread well enough by chance.
        const MOST_SPREAD: usize = 100;

        let levels: Vec<_> = (0..design.len()).rev().map(|to_come| self.next(to_come)).collect();
        let places: Vec<_> = design.iter().map(|point| space.coordinates(point)).collect();
        let dear = levels.iter().filter(|&&level| level > 0).count().min(MOST_SPREAD);
        let mut order: Vec<_> =
            farthest_first(space, &[], &places, dear).into_iter().map(|(at, _)| at).collect();
        let rest: Vec<_> = (0..design.len()).filter(|at| !order.contains(at)).collect();
        order.extend(rest);
        levels
            .into_iter()
            .zip(order)
            .map(|(level, at)| fidelity.point_at(level, &design[at]))
            .collect()
    }

    /// The levels of the runs that are due whatever a model says, since it cannot judge a level that has too few.
    ///
    /// A lower level looks useless until it is known better than the top one. So it also keeps up with that, for
    /// as long as this costs little. `costs` has a run's at each level.
    fn owed(&self, inputs: usize, costs: &[f64]) -> impl Iterator<Item = usize> {
        /// Of what the top level has cost.
        const LITTLE: f64 = 0.04;
        const MOST_RUNS_FOR_ONE_AT_THE_TOP: f64 = 2.0;

        let top = self.counts.len() - 1;
        (0..=top).rev().flat_map(move |level| {
            let ratio = (LITTLE * costs[top] / costs[level]).min(MOST_RUNS_FOR_ONE_AT_THE_TOP);
            let keeping_up =
                if level < top { (ratio * self.counts[top] as f64) as usize } else { 0 };
            let fewest = if level == 0 { inputs + 2 } else { FEWEST_AT_THE_TOP };
            std::iter::repeat_n(level, fewest.max(keeping_up).saturating_sub(self.counts[level]))
        })
    }
}

/// The runs that some level is owed. With no model, they are all of a ranking.
pub(crate) fn space_filling(
    surface: &WeightedSurface,
    fidelity: Fidelity<'_>,
    unfinished: &Unfinished,
    depth: usize,
    rng: &mut impl Rng,
) -> Vec<Pick> {
    let (space, taken) = (surface.space(), || surface.observed().chain(unfinished.points()));
    let mut census = Census::new(fidelity, taken());
    let levels: Vec<_> = if surface.deciding().next().is_some() {
        let middle = space.coordinates(&space.middle());
        let middles: Vec<_> =
            (0..=fidelity.top()).map(|at| fidelity.place_at(at, &middle)).collect();
        census
            .owed(space.dims(), &costs(&surface.surface, fidelity, &middles))
            .take(depth)
            .collect()
    } else {
        (0..depth).map(|_| census.next(0)).collect()
    };
    let points = far_from(&Taken::at_any_level(space, taken()), levels.len(), rng);
    let pick = |(level, point): (usize, Point)| Pick {
        point: fidelity.point_at(level, &point),
        score: None,
        clearance: 0.0,
        is_repeat: false,
    };
    levels.into_iter().zip(points).map(pick).collect()
}

/// What runs at these places cost, in any unit. Where no costs are known, as from a table that has none, each
/// level is taken to cost ten times the one below.
pub(crate) fn costs(surface: &Surface, fidelity: Fidelity<'_>, places: &[Vec<f64>]) -> Vec<f64> {
    let assumed = |place: &Vec<f64>| {
        CostMap::ASSUMED_RATIO.powi(fidelity.of_place(place) as i32 - fidelity.top() as i32)
    };
    match surface.cost_map() {
        Some(map) => map.at(places).into_iter().map(|cost| map.relative(cost)).collect(),
        None => places.iter().map(assumed).collect(),
    }
}

/// The variance of values about their own level's mean. An offset between levels says nothing of how much an
/// output varies, and must not take away its say among the others.
pub(crate) fn variance_within(fidelity: Fidelity<'_>, places: &[Vec<f64>], values: &[f64]) -> f64 {
    let mut by_level = vec![Vec::new(); fidelity.levels().len()];
    places.iter().zip(values).for_each(|(at, &value)| by_level[fidelity.of_place(at)].push(value));
    let levels = by_level.iter().filter(|own| !own.is_empty());
    levels.map(|own| own.len() as f64 * variance(own)).sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dealt(counts: &[usize], runs: usize) -> Vec<usize> {
        let mut census = Census { counts: counts.to_vec() };
        (0..runs).rev().for_each(|to_come| _ = census.next(to_come));
        census.counts
    }

    #[test]
    fn a_design_is_mostly_cheap_and_has_every_level() {
        assert_eq!(dealt(&[0, 0], 20), [17, 3]);
        assert_eq!(dealt(&[0, 0], 160), [150, 10]);
        assert_eq!(dealt(&[0, 0], 2), [1, 1]);
        assert_eq!(dealt(&[0, 0, 0], 30), [21, 6, 3]);
        assert_eq!(dealt(&[40, 0], 5), [42, 3]);
    }

    #[test]
    fn a_cheap_level_keeps_up_only_while_that_costs_little() {
        let owed = |costs: [f64; 2]| Census { counts: vec![10, 50] }.owed(2, &costs).count();
        assert_eq!([[1.0, 1000.0], [1.0, 25.0], [1.0, 2.0]].map(owed), [90, 40, 0]);
    }
}
