//! One level, fitted: its own model and its link, mixed.

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::link::Link;
use crate::numeric::mixture::mix;
use crate::{Axis, Joint, Marginal, Posterior};

/// With more results, a model's covariances take a factorisation for each question. Its error is small by
/// then, and is taken to be independent from point to point of the level above.
const MOST_RESULTS_TO_CORRELATE: usize = 1500;

/// A point without its fidelity input, at a level.
#[derive(Clone)]
pub(super) struct Site {
    pub(super) level: usize,
    pub(super) point: Vec<f64>,
}

/// It has the one model, the other, or both.
pub(super) struct Stage {
    pub(super) level: usize,
    pub(super) results: usize,
    /// The mean and standard deviation of those.
    pub(super) centre: f64,
    pub(super) spread: f64,
    pub(super) alone: Option<Arc<dyn Posterior>>,
    /// With its weight. Only the cheapest level has none.
    pub(super) link: Option<(f64, Link)>,
    pub(super) r_squared: Option<f64>,
}

impl Stage {
    pub(super) fn new(
        level: usize,
        values: &[f64],
        alone: Option<Arc<dyn Posterior>>,
        link: Option<(f64, Link)>,
    ) -> Self {
        let (centre, spread) = match &link {
            Some((_, link)) if values.is_empty() => (link.below.centre, 0.0),
            _ => mean_and_sd(values),
        };
        // Of a few results, the level below knows better how far they may spread.
        let spread = link.as_ref().map_or(spread, |(_, link)| link.unit.max(spread));
        let spread = [spread, centre.abs()].into_iter().find(|of| of.is_normal()).unwrap_or(1.0);
        let r_squared = alone.as_ref().and_then(|alone| alone.r_squared());
        Self { level, results: values.len(), centre, spread, alone, link, r_squared }
    }

    /// The link, if it has a say.
    pub(super) fn weighty_link(&self) -> Option<(f64, &Link)> {
        self.link.as_ref().filter(|(weight, _)| *weight > 0.0).map(|(weight, link)| (*weight, link))
    }

    pub(super) fn weight_alone(&self) -> f64 {
        1.0 - self.weighty_link().map_or(0.0, |(weight, _)| weight)
    }

    pub(super) fn is_correlated(&self) -> bool {
        self.results <= MOST_RESULTS_TO_CORRELATE
            && self.weighty_link().is_none_or(|(_, link)| link.below.is_correlated())
    }

    pub(super) fn sites<'a>(&self, points: impl IntoIterator<Item = &'a Vec<f64>>) -> Vec<Site> {
        points.into_iter().map(|point| Site { level: self.level, point: point.clone() }).collect()
    }

    /// Its mean and covariance at the points of the results of the level above.
    pub(super) fn at_results_above(&self, points: &[Vec<f64>]) -> (DVector<f64>, DMatrix<f64>) {
        if self.is_correlated() && !points.is_empty() {
            let Joint { mean, covariance, .. } = self.joint(&self.sites(points));
            return (mean, covariance);
        }
        let (means, variances): (Vec<_>, Vec<_>) =
            self.marginals(points).iter().map(|at| (at.mean, at.variance)).unzip();
        (means.into(), DMatrix::from_diagonal(&variances.into()))
    }

    pub(super) fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        if points.is_empty() {
            return Vec::new();
        }
        let alone = self.alone.as_ref().map(|alone| alone.marginals(points));
        let Some((weight, link)) = self.weighty_link() else { return alone.unwrap_or_default() };
        let linked = link.marginals(points);
        let Some(alone) = alone else { return linked };
        let both = |(alone, linked)| mix([(1.0 - weight, alone), (weight, linked)].into_iter());
        alone.into_iter().zip(linked).map(both).collect()
    }

    /// Of its standardised mean, along the ordered axes.
    pub(super) fn gradients(&self, axes: &[Axis], points: &[Vec<f64>]) -> Vec<Vec<f64>> {
        /// About as far as a feature may shift.
        const STEP: f64 = 0.02;

        let mut gradients = vec![Vec::new(); points.len()];
        for axis in
            (0..axes.len()).filter(|&axis| axes[axis] == Axis::Ordered && !points.is_empty())
        {
            let [less, more] = [-STEP, STEP].map(|step| {
                let mut moved = points.to_vec();
                moved.iter_mut().for_each(|point| point[axis] += step);
                match self.alone.as_ref().filter(|_| self.weighty_link().is_none()) {
                    Some(alone) => alone.means(&moved),
                    None => self.marginals(&moved).iter().map(|at| at.mean).collect(),
                }
            });
            for (gradient, (less, more)) in gradients.iter_mut().zip(less.into_iter().zip(more)) {
                gradient.push((more - less) / self.spread / (2.0 * STEP));
            }
        }
        gradients
    }

    /// Of sites at this level and at any below it that have results.
    pub(super) fn joint(&self, sites: &[Site]) -> Joint {
        let (own, lower): (Vec<_>, Vec<_>) =
            (0..sites.len()).partition(|&at| sites[at].level == self.level);
        let mut parts = Vec::new();
        if let Some((weight, link)) = self.weighty_link() {
            parts.push((weight, link.joint(self.level, sites)));
        }
        if let Some(alone) = &self.alone {
            let mut joint = blank(sites.len());
            if !own.is_empty() {
                let points: Vec<_> = own.iter().map(|&at| sites[at].point.clone()).collect();
                place(&mut joint, &own, &alone.joint(&points));
            }
            if let Some((_, link)) = self.link.as_ref().filter(|_| !lower.is_empty()) {
                let sites: Vec<_> = lower.iter().map(|&at| sites[at].clone()).collect();
                place(&mut joint, &lower, &link.below.joint(&sites));
            }
            parts.push((self.weight_alone(), joint));
        }
        let mixed = |(weight, mut joint): (f64, Joint), (theirs, other): (f64, Joint)| {
            let apart = other.mean - &joint.mean;
            joint.covariance = joint.covariance * weight + other.covariance * theirs;
            joint.covariance.ger(weight * theirs, &apart, &apart, 1.0);
            joint.noise = joint.noise * weight + other.noise * theirs;
            joint.mean += apart * theirs;
            (1.0, joint)
        };
        parts.into_iter().reduce(mixed).map_or_else(|| blank(sites.len()), |(_, joint)| joint)
    }

    /// Its joint belief about some sites, and their covariances with itself at the `results` above it.
    pub(super) fn ask_for(
        &self,
        mut sites: Vec<Site>,
        results: &[Vec<f64>],
    ) -> (Joint, DMatrix<f64>) {
        let count = sites.len();
        if self.is_correlated() {
            sites.extend(self.sites(results));
        }
        // A ranking asks about each point at every level, and all of those come down to the same site.
        let (mut distinct, mut rows) = (Vec::new(), HashMap::new());
        let row = |site: Site| {
            let key = (site.level, Vec::from_iter(site.point.iter().map(|at| at.to_bits())));
            *rows.entry(key).or_insert_with(|| {
                distinct.push(site);
                distinct.len() - 1
            })
        };
        let rows: Vec<_> = sites.into_iter().map(row).collect();
        let ((asked, of_results), all) = (rows.split_at(count), self.joint(&distinct));
        let columns = all.covariance.select_columns(asked);
        let shared = columns.select_rows(of_results).resize_vertically(results.len(), 0.0);
        let (mean, noise) = (all.mean.select_rows(asked), all.noise.select_rows(asked));
        (Joint { mean, covariance: columns.select_rows(asked), noise }, shared)
    }
}

fn blank(count: usize) -> Joint {
    let zeros = DVector::zeros(count);
    Joint { mean: zeros.clone(), covariance: DMatrix::zeros(count, count), noise: zeros }
}

/// Puts a `part` at these rows of a `whole`.
fn place(whole: &mut Joint, rows: &[usize], part: &Joint) {
    for (from, &to) in rows.iter().enumerate() {
        (whole.mean[to], whole.noise[to]) = (part.mean[from], part.noise[from]);
        for (&row, &entry) in rows.iter().zip(&part.covariance.column(from)) {
            whole.covariance[(row, to)] = entry;
        }
    }
}

/// The mean and standard deviation, which is exactly zero of equal values. Both are NaN of none.
pub(super) fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    if values.is_empty() {
        return (f64::NAN, f64::NAN);
    }
    let offsets = DVector::from_iterator(values.len(), values.iter().map(|at| at - values[0]));
    let size = offsets.amax().max(f64::MIN_POSITIVE);
    let scaled = offsets / size;
    (
        values[0] + size * scaled.mean(),
        size * scaled.add_scalar(-scaled.mean()).norm() / (values.len() as f64).sqrt(),
    )
}
