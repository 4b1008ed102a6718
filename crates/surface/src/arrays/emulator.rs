//! A model of a whole array on the unit cube: a reduction, and a model of each coefficient.

use std::sync::Arc;

use emcee_surrogate::{Joint, Marginal, Posterior, Region};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::reduction::{Reduction, mean};

/// It works on the output's scale, in multiples of `unit`.
pub(crate) struct Emulator {
    pub(crate) reduction: Reduction,
    pub(crate) coefficients: Vec<Coefficient>,
    pub(crate) unit: f64,
    /// Multiplies every variance.
    pub(crate) calibration: f64,
    /// Of the runs' arrays, on average over the positions.
    pub(crate) total_variance: f64,
}

pub(crate) struct Coefficient {
    pub(crate) posterior: Arc<dyn Posterior>,
    /// The mean square change of the array for a change of 1 in it.
    pub(crate) importance: f64,
    /// Its mean square error, roughly.
    pub(crate) error: f64,
}

impl Emulator {
    /// For each place, what a `question` gives for each coefficient.
    pub(super) fn ask<T: Copy + Send>(
        &self,
        places: &[Vec<f64>],
        question: impl Fn(&dyn Posterior, &[Vec<f64>]) -> Vec<T> + Sync,
    ) -> Vec<Vec<T>> {
        let answers: Vec<_> =
            self.coefficients.par_iter().map(|of| question(&*of.posterior, places)).collect();
        (0..places.len()).map(|row| answers.iter().map(|of| of[row]).collect()).collect()
    }

    /// At each place, the variance of the array on average over its positions.
    pub(super) fn mean_variances(&self, places: &[Vec<f64>]) -> Vec<f64> {
        let left_out = mean(self.reduction.basis.left_out.iter().copied());
        let sum = |marginals: Vec<Marginal>| {
            let terms = marginals
                .iter()
                .zip(&self.coefficients)
                .map(|(at, of)| of.importance * at.variance);
            self.calibration * (left_out + terms.sum::<f64>())
        };
        self.ask(places, |posterior, places| posterior.marginals(places))
            .into_iter()
            .map(sum)
            .collect()
    }
}

/// A whole array as one number, for a criterion to rank points by. Its covariance is the array's, on
/// average over the positions and as a share of the runs' variance. Its mean is the leading coefficient's.
pub(super) struct Pooled {
    /// Each with its weight in the covariance, the leading one first.
    terms: Vec<(f64, Arc<dyn Posterior>)>,
    /// Gives the leading coefficient's values the variance 1.
    scale: f64,
}

impl Pooled {
    /// `places` are those of the runs. `None` if all their arrays are the same.
    pub(super) fn of(emulator: &Emulator, places: &[Vec<f64>]) -> Option<Self> {
        /// The others add too little to change a ranking.
        const MOST_TERMS: usize = 12;

        let spread = |of: &Coefficient| {
            crate::variance(&of.posterior.means(&places[..places.len().min(200)]))
        };
        let mut all: Vec<_> = emulator.coefficients.iter().map(|of| (of, spread(of))).collect();
        let leading = (0..all.len()).max_by(|&a, &b| {
            let explained = |at: usize| all[at].0.importance * all[at].1;
            explained(a).total_cmp(&explained(b))
        })?;
        all.swap(0, leading);
        all[1..].sort_by(|(a, _), (b, _)| {
            (b.importance * b.error).total_cmp(&(a.importance * a.error))
        });
        let share = emulator.calibration / emulator.total_variance;
        let term = |(of, _): &(&Coefficient, f64)| (share * of.importance, of.posterior.clone());
        let scale = Some(all[0].1.sqrt().recip()).filter(|scale| scale.is_finite())?;
        Some(Self { terms: all.iter().take(MOST_TERMS).map(term).collect(), scale })
    }
}

impl Posterior for Pooled {
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        let mut sums = vec![Marginal { mean: 0.0, variance: 0.0, noise: 0.0 }; points.len()];
        for (index, (weight, posterior)) in self.terms.iter().enumerate() {
            for (sum, at) in sums.iter_mut().zip(posterior.marginals(points)) {
                sum.mean += if index == 0 { self.scale * at.mean } else { 0.0 };
                sum.variance += weight * at.variance;
                sum.noise += weight * at.noise;
            }
        }
        sums
    }

    fn means(&self, points: &[Vec<f64>]) -> Vec<f64> {
        self.terms[0].1.means(points).iter().map(|mean| self.scale * mean).collect()
    }

    fn joint(&self, points: &[Vec<f64>]) -> Joint {
        let count = points.len();
        let (mut covariance, mut noise) = (DMatrix::zeros(count, count), DVector::zeros(count));
        for (weight, posterior) in &self.terms {
            let joint = posterior.joint(points);
            covariance += joint.covariance * *weight;
            noise += joint.noise * *weight;
        }
        Joint { mean: self.means(points).into(), covariance, noise }
    }

    fn regions(&self) -> Vec<Region> {
        self.terms[0].1.regions()
    }
}
