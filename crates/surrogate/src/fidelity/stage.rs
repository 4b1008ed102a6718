//! One level, fitted: its own model and its link, mixed.

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::link::{Answer, Draw, Link, Query};
use crate::numeric::mixture::mix;
use crate::{Joint, Marginal, Posterior};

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
        let (centre, spread) = moments(values);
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

    fn is_correlated(&self) -> bool {
        self.results <= MOST_RESULTS_TO_CORRELATE
            && self.weighty_link().is_none_or(|(_, link)| link.below.is_correlated())
    }

    fn sites<'a>(&self, points: impl IntoIterator<Item = &'a Vec<f64>>) -> Vec<Site> {
        points.into_iter().map(|point| Site { level: self.level, point: point.clone() }).collect()
    }

    /// Its mean and covariance at the points of the results of the level above.
    pub(super) fn at_results_above(&self, points: &[Vec<f64>]) -> (DVector<f64>, DMatrix<f64>) {
        if self.is_correlated() {
            let Joint { mean, covariance, .. } = self.joint(&self.sites(points));
            return (mean, covariance);
        }
        let (means, variances): (Vec<_>, Vec<_>) =
            self.marginals(points).iter().map(|at| (at.mean, at.variance)).unzip();
        (means.into(), DMatrix::from_diagonal(&variances.into()))
    }

    pub(super) fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        let alone = self.alone.as_ref().map(|alone| alone.marginals(points));
        let Some((weight, link)) = self.weighty_link() else { return alone.unwrap_or_default() };
        let linked = link.marginals(points);
        let Some(alone) = alone else { return linked };
        let both = |(alone, linked)| mix([(1.0 - weight, alone), (weight, linked)].into_iter());
        alone.into_iter().zip(linked).map(both).collect()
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
    fn ask_for(&self, mut sites: Vec<Site>, results: &[Vec<f64>]) -> (Joint, DMatrix<f64>) {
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

impl Link {
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        const AT_ONCE: usize = 96;

        let below = &self.below;
        if below.is_correlated() {
            let batch = |points: &[Vec<f64>]| {
                let (joint, shared) = below.ask_for(below.sites(points), &self.results.points);
                let marginals = Vec::from_iter((0..points.len()).map(|at| joint.marginal(at)));
                self.marginals_given(points, &marginals, &shared)
            };
            return points.par_chunks(AT_ONCE).flat_map_iter(batch).collect();
        }
        let batch = |(points, marginals): (&[Vec<f64>], &[Marginal])| {
            self.marginals_given(points, marginals, &DMatrix::zeros(self.len(), points.len()))
        };
        let marginals = below.marginals(points);
        points.par_chunks(AT_ONCE).zip(marginals.par_chunks(AT_ONCE)).flat_map_iter(batch).collect()
    }

    fn marginals_given(
        &self,
        points: &[Vec<f64>],
        below: &[Marginal],
        shared: &DMatrix<f64>,
    ) -> Vec<Marginal> {
        let features: Vec<_> =
            points.iter().zip(below).map(|(point, at)| self.feature(point, at.mean)).collect();
        let queries: Vec<_> = features.iter().copied().map(Query::Own).collect();
        let answers: Vec<_> =
            self.draws.iter().map(|of| self.answer(of, &queries, shared)).collect();
        let marginal = |at: usize| {
            let of_draw = |(draw, answer): (&Draw, &Answer)| {
                let prior = self.unit.powi(2)
                    * draw.kernel.covariance(features[at], features[at]).0
                    + answer.loadings[at].powi(2) * below[at].variance;
                let variance = (prior - answer.explained.column(at).norm_squared()).max(0.0);
                let marginal =
                    Marginal { mean: answer.means[at], variance, noise: self.noise(draw) };
                (1.0 / answers.len() as f64, marginal)
            };
            mix(Vec::from_iter(self.draws.iter().zip(&answers).map(of_draw)).into_iter())
        };
        (0..points.len()).map(marginal).collect()
    }

    /// The moments of the mixture of its draws. It is the link of `level`.
    fn joint(&self, level: usize, sites: &[Site]) -> Joint {
        let lowered =
            |site: &Site| Site { level: site.level.min(self.below.level), ..site.clone() };
        let (below, shared) =
            self.below.ask_for(sites.iter().map(lowered).collect(), &self.results.points);
        let query = |at: usize| match sites[at].level == level {
            true => Query::Own(self.feature(&sites[at].point, below.mean[at])),
            false => Query::Lower(below.mean[at]),
        };
        let queries: Vec<_> = (0..sites.len()).map(query).collect();
        let answers: Vec<_> =
            self.draws.par_iter().map(|of| self.answer(of, &queries, &shared)).collect();
        let (count, share) = (sites.len(), 1.0 / answers.len() as f64);

        let loadings =
            DMatrix::from_fn(count, answers.len(), |at, draw| answers[draw].loadings[at]);
        let mut apart = DMatrix::from_fn(count, answers.len(), |at, draw| answers[draw].means[at]);
        let mean = apart.column_mean();
        apart.column_iter_mut().for_each(|mut of_draw| of_draw -= &mean);
        let mut covariance = (&loadings * loadings.transpose()).component_mul(&below.covariance);
        covariance.gemm(share, &apart, &apart.transpose(), share);
        for Answer { explained, .. } in &answers {
            covariance.gemm(-share, &explained.transpose(), explained, 1.0);
        }
        let columns =
            covariance.as_mut_slice().par_chunks_mut(count.max(1)).zip(&queries).enumerate();
        columns.for_each(|(at, (column, query))| {
            for (entry, other) in column.iter_mut().zip(&queries).skip(at) {
                if let (Query::Own(a), Query::Own(b)) = (*query, *other) {
                    let priors = self.draws.iter().map(|draw| draw.kernel.covariance(a, b).0);
                    *entry += share * self.unit.powi(2) * priors.sum::<f64>();
                }
            }
            column[at] = column[at].max(0.0);
        });
        covariance.fill_upper_triangle_with_lower_triangle();

        let own_noise = share * self.draws.iter().map(|draw| self.noise(draw)).sum::<f64>();
        let noise =
            |at: usize, _| if sites[at].level == level { own_noise } else { below.noise[at] };
        Joint { mean, covariance, noise: DVector::from_fn(count, noise) }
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

/// The mean and standard deviation, which is exactly zero of equal values.
pub(super) fn moments(values: &[f64]) -> (f64, f64) {
    let offsets = DVector::from_iterator(values.len(), values.iter().map(|at| at - values[0]));
    let size = offsets.amax().max(f64::MIN_POSITIVE);
    let scaled = offsets / size;
    (
        values[0] + size * scaled.mean(),
        size * scaled.add_scalar(-scaled.mean()).norm() / (values.len() as f64).sqrt(),
    )
}
