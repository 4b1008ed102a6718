//! Draws a link's hyperparameters from their posterior.
//!
//! A handful of results cannot fix them, and a model at the mode would be far too sure of itself.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::kernel::{Feature, Kernel, Likeness};
use crate::Axis;
use crate::numeric::random::Random;

/// Of a point's prior variance. It keeps the covariance positive definite under rounding.
pub(super) const JITTER: f64 = 1e-11;

/// A level's results, standardised, beside what the level below says of their points.
pub(super) struct Evidence {
    pub(super) axes: Vec<Axis>,
    pub(super) points: Vec<Vec<f64>>,
    /// The mean of the level below (`z`), and its covariance.
    pub(super) below: DVector<f64>,
    pub(super) covariance: DMatrix<f64>,
    pub(super) gradients: Vec<Vec<f64>>,
    pub(super) origin: f64,
    /// The results, less `z`.
    pub(super) residuals: DVector<f64>,
    /// The variances that the simulator reported.
    pub(super) variances: DVector<f64>,
}

/// The results' covariance under one kernel, factorised.
pub(super) struct Solved {
    /// The lower Cholesky factor `L`.
    pub(super) factor: DMatrix<f64>,
    /// `L⁻¹` times the residuals.
    pub(super) whitened: DVector<f64>,
}

impl Solved {
    fn ln_likelihood(&self) -> f64 {
        -self.whitened.norm_squared() / 2.0 - self.factor.diagonal().map(f64::ln).sum()
    }

    /// The mean at a point is its covariances with the results, times these.
    pub(super) fn weights(&self) -> DVector<f64> {
        self.factor.tr_solve_lower_triangular_unchecked(&self.whitened)
    }
}

impl Evidence {
    pub(super) fn len(&self) -> usize {
        self.points.len()
    }

    pub(super) fn feature(&self, row: usize) -> Feature<'_> {
        Feature { point: &self.points[row], below: self.below[row], gradient: &self.gradients[row] }
    }

    pub(super) fn kernel(&self, normals: &[f64]) -> Kernel {
        Kernel::new(&self.axes, self.origin, normals)
    }

    /// Of each result with itself and each later one.
    pub(super) fn likenesses(&self, kernel: &Kernel) -> Vec<Likeness> {
        let pairs = (0..self.len()).flat_map(|a| (a..self.len()).map(move |b| (a, b)));
        pairs.map(|(a, b)| kernel.correlation.between(self.feature(a), self.feature(b))).collect()
    }

    /// The level below may be wrong at the results' points, and its error reaches each result times that
    /// one's slope. `None` if the covariance is not positive definite.
    pub(super) fn solve(
        &self,
        kernel: &Kernel,
        likenesses: &[Likeness],
        slopes: &DVector<f64>,
        jitter: f64,
    ) -> Option<Solved> {
        let (count, doubt) = (self.len(), kernel.doubt * kernel.doubt);
        let mut covariance = DMatrix::zeros(count, count);
        let pairs = (0..count).flat_map(|a| (a..count).map(move |b| (b, a)));
        for (at @ (b, a), &likeness) in pairs.zip(likenesses) {
            covariance[at] = kernel.between(self.feature(a), self.feature(b), likeness).0
                + doubt * slopes[a] * slopes[b] * self.covariance[at];
        }
        for at in 0..count {
            covariance[(at, at)] +=
                jitter * covariance[(at, at)] + kernel.noise + self.variances[at];
        }
        let factor = covariance.cholesky()?.unpack_dirty();
        let whitened = factor.solve_lower_triangular_unchecked(&self.residuals);
        Some(Solved { factor, whitened }).filter(|solved| solved.ln_likelihood().is_finite())
    }

    /// At each result, the derivative in `z` of the mean that has these `weights`.
    pub(super) fn slopes(&self, kernel: &Kernel, weights: &DVector<f64>) -> DVector<f64> {
        DVector::from_fn(self.len(), |row, _| {
            let rates = (0..self.len())
                .map(|other| kernel.covariance(self.feature(row), self.feature(other)).1);
            slope(rates, weights)
        })
    }

    /// Every `stride`th result.
    fn thinned(&self, stride: usize) -> Self {
        let rows: Vec<_> = (0..self.len()).step_by(stride).collect();
        Self {
            axes: self.axes.clone(),
            points: rows.iter().map(|&row| self.points[row].clone()).collect(),
            below: self.below.select_rows(&rows),
            covariance: self.covariance.select_rows(&rows).select_columns(&rows),
            gradients: rows.iter().map(|&row| self.gradients[row].clone()).collect(),
            origin: self.origin,
            residuals: self.residuals.select_rows(&rows),
            variances: self.variances.select_rows(&rows),
        }
    }
}

/// The derivative of a mean in `z`, from those of its covariances with the results.
pub(super) fn slope(rates: impl Iterator<Item = f64>, weights: &DVector<f64>) -> f64 {
    /// A straight line stands for a steeper curve only very near to its point.
    const STEEPEST: f64 = 10.0;

    let slope = 1.0 + rates.zip(weights).map(|(rate, weight)| rate * weight).sum::<f64>();
    slope.clamp(-STEEPEST, STEEPEST)
}

/// The last draws of a link's hyperparameters, as standard normals. A few more results move their posterior
/// little, so the chains go on from there, and start afresh only now and then.
#[derive(Default)]
pub(super) struct Chains {
    draws: Vec<Vec<f64>>,
    /// How many results the level and the one below it had at the last fresh start.
    started_with: [usize; 2],
}

impl Chains {
    /// More results leave less doubt of the hyperparameters, and make each draw dearer to ask, so they get fewer.
    pub(super) fn draw(
        &mut self,
        evidence: &Evidence,
        results: [usize; 2],
        random: &mut Random,
    ) -> Vec<Vec<f64>> {
        const MOST_RESULTS: usize = 100;
        const BURN_IN: usize = 20;
        const SWEEPS_BETWEEN_DRAWS: usize = 3;

        let middle = vec![0.0; Kernel::size(evidence.axes.len())];
        let (chains, draws) = match evidence.len() {
            0 => return vec![middle],
            1..=40 => (4, 4),
            41..=150 => (2, 3),
            _ => (2, 1),
        };
        let evidence = &evidence.thinned(evidence.len().div_ceil(MOST_RESULTS));
        let mut all: Vec<_> = if self.can_go_on(results, middle.len()) {
            let starts = self.draws.iter().cycle().take(chains * draws);
            let starts: Vec<_> = starts.map(|start| (start.clone(), random.fork())).collect();
            let go_on = |(start, mut random)| Chain::new(evidence, start).after(1, &mut random);
            starts.into_par_iter().map(go_on).collect()
        } else {
            self.started_with = results;
            let run = |mut random: Random| {
                let mut chain = Chain::new(evidence, middle.clone());
                chain.after(BURN_IN, &mut random);
                Vec::from_iter((0..draws).map(|_| chain.after(SWEEPS_BETWEEN_DRAWS, &mut random)))
            };
            let streams: Vec<_> = (0..chains).map(|_| random.fork()).collect();
            streams.into_par_iter().flat_map_iter(run).collect()
        };
        // Sound draws are within about this of the best. One further down is stuck in a poor mode.
        let reach = middle.len() as f64;
        let best = all.iter().map(|(height, _)| *height).fold(f64::NEG_INFINITY, f64::max);
        all.retain(|(height, _)| *height >= best - reach);
        self.draws = all.into_iter().map(|(_, normals)| normals).collect();
        self.draws.clone()
    }

    /// Whether neither level has lost results since the last fresh start, or gained a quarter.
    fn can_go_on(&self, results: [usize; 2], size: usize) -> bool {
        let is_near = |(now, then): (usize, usize)| then <= now && 4 * now < 5 * then;
        self.draws.first().is_some_and(|draw| draw.len() == size)
            && results.into_iter().zip(self.started_with).all(is_near)
    }
}

struct Chain<'a> {
    evidence: &'a Evidence,
    normals: Vec<f64>,
    likenesses: Vec<Likeness>,
    /// They follow the chain between sweeps.
    slopes: DVector<f64>,
    ln_likelihood: f64,
}

impl<'a> Chain<'a> {
    fn new(evidence: &'a Evidence, normals: Vec<f64>) -> Self {
        Self {
            likenesses: evidence.likenesses(&evidence.kernel(&normals)),
            slopes: DVector::repeat(evidence.len(), 1.0),
            ln_likelihood: f64::NEG_INFINITY,
            evidence,
            normals,
        }
    }

    /// Where it is after so many `sweeps`, and the logarithm of the posterior density there.
    fn after(&mut self, sweeps: usize, random: &mut Random) -> (f64, Vec<f64>) {
        (0..sweeps).for_each(|_| self.sweep(random));
        let ln_prior = -self.normals.iter().map(|at| at * at).sum::<f64>() / 2.0;
        (self.ln_likelihood + ln_prior, self.normals.clone())
    }

    fn sweep(&mut self, random: &mut Random) {
        let kernel = self.evidence.kernel(&self.normals);
        if let Some(solved) = self.evidence.solve(&kernel, &self.likenesses, &self.slopes, JITTER) {
            self.slopes = self.evidence.slopes(&kernel, &solved.weights());
        }
        self.set(0, self.normals[0]);
        (0..self.normals.len()).for_each(|index| self.update(index, random));
    }

    /// Elliptical slice sampling (Murray, Adams and MacKay 2010), which has nothing to tune.
    fn update(&mut self, index: usize, random: &mut Random) {
        /// The bracket has then shrunk to nothing.
        const MOST_TRIES: usize = 40;

        let (old, other) = (self.normals[index], random.normal());
        let threshold = self.ln_likelihood - random.exponential(1.0);
        let mut angle = TAU * random.uniform();
        let (mut least, mut most) = (angle - TAU, angle);
        for _ in 0..MOST_TRIES {
            if self.set(index, old * angle.cos() + other * angle.sin()) > threshold {
                return;
            }
            *(if angle < 0.0 { &mut least } else { &mut most }) = angle;
            angle = least + (most - least) * random.uniform();
        }
        self.set(index, old);
    }

    /// Moves one hyperparameter, and gives the logarithm of the likelihood there.
    fn set(&mut self, index: usize, normal: f64) -> f64 {
        self.normals[index] = normal;
        let kernel = self.evidence.kernel(&self.normals);
        if Kernel::is_of_correlation(index) {
            self.likenesses = self.evidence.likenesses(&kernel);
        }
        let solved = self.evidence.solve(&kernel, &self.likenesses, &self.slopes, JITTER);
        self.ln_likelihood = solved.map_or(f64::NEG_INFINITY, |solved| solved.ln_likelihood());
        self.ln_likelihood
    }
}
