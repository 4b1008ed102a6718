//! What a link believes: the moments of the mixture of its draws.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::link::{Answer, Draw, Link, Query};
use super::stage::Site;
use crate::numeric::mixture::mix;
use crate::{Joint, Marginal};

impl Link {
    pub(super) fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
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
        let gradients = self.below.gradients(&self.results.axes, points);
        let feature = |at: usize| self.feature(&points[at], below[at].mean, &gradients[at]);
        let features: Vec<_> = (0..points.len()).map(feature).collect();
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

    /// It is the link of `level`.
    pub(super) fn joint(&self, level: usize, sites: &[Site]) -> Joint {
        let lowered =
            |site: &Site| Site { level: site.level.min(self.below.level), ..site.clone() };
        let (below, shared) =
            self.below.ask_for(sites.iter().map(lowered).collect(), &self.results.points);
        let own: Vec<_> = (0..sites.len()).filter(|&at| sites[at].level == level).collect();
        let points: Vec<_> = own.iter().map(|&at| sites[at].point.clone()).collect();
        let gradients = self.below.gradients(&self.results.axes, &points);
        let mut queries: Vec<_> = below.mean.iter().copied().map(Query::Lower).collect();
        for (&at, gradient) in own.iter().zip(&gradients) {
            queries[at] = Query::Own(self.feature(&sites[at].point, below.mean[at], gradient));
        }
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
