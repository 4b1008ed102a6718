//! All levels together, on the cube that has the fidelity for one of its axes.

use std::sync::Arc;

use super::stage::{Site, Stage};
use crate::{Axis, Joint, Marginal, PointTable, Posterior, Region, SavedModel};

/// The axis that holds the level.
#[derive(Clone, Copy)]
pub(super) struct LevelAxis {
    pub(super) index: usize,
    pub(super) levels: usize,
}

impl LevelAxis {
    /// What is left of `all` without this axis. `None` if it is not among them, or is the only one.
    pub(super) fn others<T: Copy>(self, all: &[T]) -> Option<Vec<T>> {
        (self.index < all.len() && all.len() > 1)
            .then(|| [&all[..self.index], &all[self.index + 1..]].concat())
    }

    pub(super) fn site(self, point: &[f64]) -> Site {
        let level = (point[self.index] * self.levels as f64) as usize;
        Site { level: level.min(self.levels - 1), point: self.others(point).unwrap_or_default() }
    }
}

pub(crate) struct Stack {
    pub(super) axis: LevelAxis,
    others: Vec<Axis>,
    /// From the cheapest, less any level that has no results when a higher one has. The last is `highest`.
    pub(super) stages: Vec<Arc<Stage>>,
    highest: Arc<Stage>,
}

impl Stack {
    pub(super) fn new(axis: LevelAxis, others: Vec<Axis>, stages: Vec<Arc<Stage>>) -> Option<Self> {
        Some(Self { highest: stages.last()?.clone(), axis, others, stages })
    }

    fn stage(&self, level: usize) -> Option<&Stage> {
        self.stages.iter().find(|stage| stage.level == level).map(|stage| &**stage)
    }

    /// A level that is left out is like the top one, give or take all that that varies.
    fn ignorance(&self) -> f64 {
        self.highest.spread.powi(2)
    }
}

impl Posterior for Stack {
    /// Each level is predicted from its own results and those below it.
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        let mut by_level = vec![(Vec::new(), Vec::new()); self.axis.levels];
        for (row, site) in points.iter().map(|point| self.axis.site(point)).enumerate() {
            by_level[site.level].0.push(row);
            by_level[site.level].1.push(site.point);
        }
        let mut marginals = vec![Marginal { mean: 0.0, variance: 0.0, noise: 0.0 }; points.len()];
        for (level, (rows, points)) in by_level.into_iter().enumerate() {
            let (stage, ignorance) =
                self.stage(level).map_or((&*self.highest, self.ignorance()), |own| (own, 0.0));
            for (row, at) in rows.into_iter().zip(stage.marginals(&points)) {
                marginals[row] = Marginal { variance: at.variance + ignorance, ..at };
            }
        }
        marginals
    }

    /// All points are conditioned on the results up to the highest of their levels.
    fn joint(&self, points: &[Vec<f64>]) -> Joint {
        let mut sites: Vec<_> = points.iter().map(|point| self.axis.site(point)).collect();
        let unknown: Vec<_> =
            (0..sites.len()).filter(|&at| self.stage(sites[at].level).is_none()).collect();
        unknown.iter().for_each(|&at| sites[at].level = self.highest.level);
        let highest = sites.iter().map(|site| site.level).max().and_then(|level| self.stage(level));
        let mut joint = highest.unwrap_or(&self.highest).joint(&sites);
        unknown.iter().for_each(|&at| joint.covariance[(at, at)] += self.ignorance());
        joint
    }

    fn regions(&self) -> Vec<Region> {
        vec![crate::whole_cube(self.others.len() + 1)]
    }

    fn members(&self) -> Vec<(&'static str, f64)> {
        let Stage { alone, .. } = &*self.highest;
        let mut members = alone.as_ref().map(|alone| alone.members()).unwrap_or_default();
        if members.is_empty() && alone.is_some() {
            members.push(("top-level-alone", 1.0));
        }
        members.iter_mut().for_each(|(_, weight)| *weight *= self.highest.weight_alone());
        members.extend(self.highest.weighty_link().map(|(weight, _)| ("lower-levels", weight)));
        members
    }

    fn r_squared(&self) -> Option<f64> {
        self.highest.r_squared
    }

    fn has_slope(&self) -> bool {
        self.stages.iter().flat_map(|stage| &stage.alone).all(|alone| alone.has_slope())
    }

    fn save(&self, table: &mut PointTable) -> Option<SavedModel> {
        super::saving::save(self, table)
    }
}
