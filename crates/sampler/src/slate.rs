//! What a ranking chooses among.

use std::collections::HashSet;

use emcee_space::{Fidelity, Point};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::candidates::Taken;
use crate::weighted::WeightedSurface;

#[derive(Clone, Default)]
pub(crate) struct Slate {
    pub(crate) points: Vec<Point>,
    /// How much of the space each stands for.
    pub(crate) masses: Vec<f64>,
    /// Further places to average over, with a mass of one each.
    pub(crate) reference: Vec<Vec<f64>>,
    /// So many of the last points have a result already.
    pub(crate) repeats: usize,
}

impl Slate {
    /// Ends it with points that have been run.
    pub(crate) fn with_repeats(mut self, points: Vec<Point>) -> Self {
        self.repeats = points.len();
        points.into_iter().for_each(|point| self.push(point, 0.0));
        self
    }

    pub(crate) fn push(&mut self, point: Point, mass: f64) {
        self.points.push(point);
        self.masses.push(mass);
    }

    /// Adds those of `points` that are free and new, which stand for no part of the space.
    pub(crate) fn extend(&mut self, taken: &Taken<'_>, points: Vec<Point>) {
        let known: HashSet<_> = self.points.iter().cloned().collect();
        taken.free(points).filter(|point| !known.contains(point)).for_each(|at| self.push(at, 0.0));
    }

    /// Offers each candidate at every level of fidelity, and some points that have been run at another level
    /// too. Two levels at one point show their difference most clearly.
    pub(crate) fn add_levels(
        &mut self,
        surface: &WeightedSurface,
        fidelity: Fidelity<'_>,
        taken: &Taken<'_>,
        rng: &mut impl Rng,
    ) {
        const MOST_RUN_ALREADY: usize = 60;

        let inside = surface.observed().filter(|point| surface.space().contains(point));
        let (tops, lower): (Vec<_>, Vec<_>) =
            inside.partition(|point| fidelity.of(point) == Some(fidelity.top()));
        let run =
            [tops, lower].map(|all| Vec::from_iter(all.sample(rng, MOST_RUN_ALREADY).copied()));
        let points = self.points.iter().chain(run.into_iter().flatten());
        let at_every_level = points
            .flat_map(|point| (0..=fidelity.top()).map(|level| fidelity.point_at(level, point)));
        self.extend(taken, at_every_level.collect());
    }
}
