//! One level as a function of the one below.
//!
//! The level below is itself uncertain. Its error `e` reaches this level times the slope `s` of the link,
//! so the prior covariance is `k(x, x') + s(x) s(x') cov(e(x), e(x'))`. Conditioning on that is exact for a
//! linear link, wherever the two levels' points lie, and holds to first order for a curved one.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::chain::{self, Chains, Evidence, JITTER, Solved};
use super::kernel::{Feature, Kernel};
use super::stage::{Stage, mean_and_sd};
use super::trials::Results;
use crate::FitError;
use crate::numeric::random::Random;

/// It takes the latest results, and at most so many. A level that has more can stand alone.
const MOST_RESULTS: usize = 600;

pub(super) struct Link {
    pub(super) below: Arc<Stage>,
    pub(super) results: Results,
    /// This level's output is `centre + unit * standardised`.
    centre: f64,
    pub(super) unit: f64,
    evidence: Evidence,
    pub(super) draws: Vec<Draw>,
}

/// The link at one draw of its hyperparameters.
pub(super) struct Draw {
    pub(super) normals: Vec<f64>,
    pub(super) kernel: Kernel,
    /// The weights of the mean that the slopes are taken from, and those slopes at the results.
    pilot: DVector<f64>,
    slopes: DVector<f64>,
    solved: Solved,
}

/// A place that the link is asked about.
#[derive(Clone, Copy)]
pub(super) enum Query<'a> {
    Own(Feature<'a>),
    /// At a lower level, whose mean there this is. The link's results tell something of that too.
    Lower(f64),
}

/// What one draw says of some queries, in the output's unit.
pub(super) struct Answer {
    pub(super) means: DVector<f64>,
    /// The multiple of the error of the level below that reaches each.
    pub(super) loadings: DVector<f64>,
    /// Its transpose times itself is the covariance that the link's results explain.
    pub(super) explained: DMatrix<f64>,
}

impl Link {
    pub(super) fn fit(
        results: &Results,
        below: Arc<Stage>,
        chains: &mut Chains,
        random: &mut Random,
    ) -> Result<Self, FitError> {
        let latest = results.select(results.len().saturating_sub(MOST_RESULTS)..results.len());
        let counts = [results.len(), below.results];
        Self::new(latest, below, |evidence| chains.draw(evidence, counts, random))
            .ok_or(FitError::NotFinite)
    }

    /// `None` if no draw gives the results a likelihood.
    pub(super) fn new(
        results: Results,
        below: Arc<Stage>,
        draws: impl FnOnce(&Evidence) -> Vec<Vec<f64>>,
    ) -> Option<Self> {
        /// Levels whose results spread alike within this factor are expected to agree.
        const ALIKE: f64 = 3.0;

        let (means, covariance) = below.at_results_above(&results.points);
        let own_spread = mean_and_sd(&results.values).1;
        let ratio = own_spread / mean_and_sd(means.as_slice()).1;
        let excess = if ratio > 0.0 { ratio / ratio.clamp(1.0 / ALIKE, ALIKE) } else { 1.0 };
        // The level below may be all but constant at these points.
        let unit = (below.spread * excess).min(below.spread.max(ALIKE * own_spread));
        let standard = means.add_scalar(-below.centre) / below.spread;
        let rests = DVector::from_column_slice(&results.values) - &standard * unit;
        let centre = if rests.is_empty() { below.centre } else { rests.mean() };
        let evidence = Evidence {
            axes: results.axes.clone(),
            points: results.points.clone(),
            below: standard,
            covariance: covariance / below.spread / below.spread,
            gradients: below.gradients(&results.axes, &results.points),
            origin: -below.centre / below.spread,
            residuals: rests.add_scalar(-centre) / unit,
            variances: DVector::from_column_slice(&results.variances) / unit / unit,
        };
        let draws = draws(&evidence).into_iter().filter_map(|of| Draw::new(&evidence, of));
        let draws = Some(Vec::from_iter(draws)).filter(|draws| !draws.is_empty())?;
        Some(Self { below, results, centre, unit, evidence, draws })
    }

    pub(super) fn len(&self) -> usize {
        self.results.len()
    }

    /// The error with which it predicts one of its results from those before some batch. Both are
    /// counted back from the end, and the last result is 1. `None` if it has too few of those.
    pub(super) fn error_ahead(&self, result: usize, batch: usize) -> Option<f64> {
        let (row, known) = (self.len().checked_sub(result)?, self.len().checked_sub(batch)?);
        let error = |Draw { solved: Solved { factor, whitened }, .. }: &Draw| {
            (known..=row).map(|at| factor[(row, at)] * whitened[at]).sum::<f64>()
        };
        (known > 0).then(|| {
            self.unit * self.draws.iter().map(error).sum::<f64>() / self.draws.len() as f64
        })
    }

    /// A point at which the level below has this `mean`, and this of its [`gradients`](Stage::gradients).
    pub(super) fn feature<'a>(
        &self,
        point: &'a [f64],
        mean: f64,
        gradient: &'a [f64],
    ) -> Feature<'a> {
        Feature { point, below: (mean - self.below.centre) / self.below.spread, gradient }
    }

    /// The variance that noise adds to a result, at one draw.
    pub(super) fn noise(&self, draw: &Draw) -> f64 {
        let reported = self.evidence.variances.sum() / self.len().max(1) as f64;
        self.unit * self.unit * (draw.kernel.noise + reported)
    }

    /// `shared` has a column for each query: the covariance of the level below there with itself at each of
    /// the link's results.
    pub(super) fn answer(
        &self,
        draw: &Draw,
        queries: &[Query<'_>],
        shared: &DMatrix<f64>,
    ) -> Answer {
        let Draw { kernel, pilot, slopes, solved, .. } = draw;
        let by_slope = kernel.doubt / self.below.spread;
        let (mut means, mut loadings) =
            (DVector::zeros(queries.len()), DVector::zeros(queries.len()));
        let (mut cross, mut rates) =
            (DMatrix::zeros(self.len(), queries.len()), vec![0.0; self.len()]);
        for (at, (query, mut column)) in queries.iter().zip(cross.column_iter_mut()).enumerate() {
            (means[at], loadings[at]) = match *query {
                Query::Lower(mean) => (mean, 1.0),
                Query::Own(feature) => {
                    for (row, rate) in rates.iter_mut().enumerate() {
                        (column[row], *rate) =
                            kernel.covariance(feature, self.evidence.feature(row));
                    }
                    column *= self.unit;
                    let slope = chain::slope(rates.iter().copied(), pilot);
                    (self.centre + self.unit * feature.below, self.unit * by_slope * slope)
                }
            };
            column.cmpy(loadings[at] * by_slope, slopes, &shared.column(at), 1.0);
        }
        solved.factor.solve_lower_triangular_unchecked_mut(&mut cross);
        Answer { means: means + cross.tr_mul(&solved.whitened), loadings, explained: cross }
    }
}

impl Draw {
    /// The slopes come from the mean, which depends on them, so they are found in a few rounds.
    fn new(evidence: &Evidence, normals: Vec<f64>) -> Option<Self> {
        const ROUNDS: usize = 2;

        let kernel = evidence.kernel(&normals);
        let likenesses = evidence.likenesses(&kernel);
        let solve = |slopes: &DVector<f64>| {
            let mut jitters = std::iter::successors(Some(JITTER), |of| Some(100.0 * of)).take(5);
            jitters.find_map(|jitter| evidence.solve(&kernel, &likenesses, slopes, jitter))
        };
        let (mut pilot, mut slopes) = (DVector::zeros(0), DVector::repeat(evidence.len(), 1.0));
        for _ in 0..ROUNDS {
            pilot = solve(&slopes)?.weights();
            slopes = evidence.slopes(&kernel, &pilot);
        }
        Some(Self { solved: solve(&slopes)?, normals, kernel, pilot, slopes })
    }
}
