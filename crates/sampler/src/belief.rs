//! A joint Gaussian belief about some places, which can be conditioned on one after another.
//!
//! Conditioning a Gaussian on its own mean leaves the mean as it is and shrinks the covariance.
//! So a running point stands in with its predictive mean without any value being made up: only
//! the covariance is updated.

use emcee_surrogate::Joint;
use nalgebra::{DMatrix, DVector};

/// Variances below this share of the largest are rounding error.
const RESOLUTION: f64 = 1e-12;

/// Conditioning waits until this many points can be taken in one product of matrices.
const BACKLOG: usize = 32;

/// What is believed of one output at some places, and how much that output matters.
pub(crate) struct Belief {
    /// At every place, the running ones too.
    pub(crate) mean: DVector<f64>,
    /// The variances before any conditioning.
    pub(crate) first_variances: DVector<f64>,
    /// The covariance is `settled - backlog backlogᵀ`.
    settled: DMatrix<f64>,
    backlog: DMatrix<f64>,
    noise: DVector<f64>,
    pub(crate) weight: f64,
    floor: f64,
}

impl Belief {
    /// `weight` also takes the output's unit out of its variances. It is conditioned on the places
    /// from `first_running` on.
    pub(crate) fn new(
        Joint { mean, covariance, noise }: Joint,
        weight: f64,
        first_running: usize,
    ) -> Self {
        let floor = (RESOLUTION * covariance.diagonal().amax()).max(f64::MIN_POSITIVE);
        let mut this = Self {
            mean,
            first_variances: covariance.diagonal(),
            backlog: DMatrix::zeros(noise.len(), 0),
            settled: covariance,
            noise,
            weight,
            floor,
        };
        (first_running..this.noise.len()).for_each(|at| this.condition_on(at));
        this.settle();
        this.settled.resize_mut(first_running, first_running, 0.0);
        this.backlog = DMatrix::zeros(first_running, 0);
        this
    }

    fn settle(&mut self) {
        self.settled.gemm(-1.0, &self.backlog, &self.backlog.transpose(), 1.0);
        self.backlog = DMatrix::zeros(self.settled.nrows(), 0);
    }

    fn covariances(&self, at: usize) -> DVector<f64> {
        let mut column = self.settled.column(at).clone_owned();
        column.gemv(-1.0, &self.backlog, &self.backlog.row(at).transpose(), 1.0);
        column
    }

    /// The variance of a result at a place.
    fn result_variance(&self, at: usize) -> f64 {
        self.variance(at) + self.noise[at] + self.floor
    }

    pub(crate) fn condition_on(&mut self, at: usize) {
        let column = self.covariances(at) / self.result_variance(at).sqrt();
        self.backlog.extend(column.iter().copied());
        if self.backlog.ncols() == BACKLOG {
            self.settle();
        }
    }

    /// The predictive variance (ALM). Noise is left out, since no run can lower it.
    pub(crate) fn variance(&self, at: usize) -> f64 {
        (self.settled[(at, at)] - self.backlog.row(at).norm_squared()).max(0.0)
    }

    pub(crate) fn covariance(&self, a: usize, b: usize) -> f64 {
        self.settled[(a, b)] - self.backlog.row(a).dot(&self.backlog.row(b))
    }

    /// The fall in variance that a result `at` one place would bring at an `other`.
    pub(crate) fn variance_fall(&self, at: usize, other: usize) -> f64 {
        self.covariance(at, other).powi(2) / self.result_variance(at)
    }

    /// The fall in variance that a result would bring at each place (Yu et al. 2012, lemma 1).
    pub(crate) fn variance_falls(&self, at: usize) -> DVector<f64> {
        let (mut falls, variance) = (self.covariances(at), self.result_variance(at));
        falls.apply(|covariance| *covariance *= *covariance / variance);
        falls
    }
}

/// The weighted sum over the outputs.
pub(crate) fn pooled(beliefs: &[Belief], of: impl Fn(&Belief) -> f64) -> f64 {
    beliefs.iter().map(|belief| belief.weight * of(belief)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lemma_1_applied_one_by_one_equals_exact_conditioning() {
        let (all, free) = (80, 40);
        let place = |index: usize| (index * 37 % all) as f64;
        let prior = DMatrix::from_fn(all, all, |a, b| (-(place(a) - place(b)).powi(2) / 9.0).exp());
        let joint = Joint {
            mean: DVector::zeros(all),
            covariance: prior.clone(),
            noise: DVector::repeat(all, 0.01),
        };
        // Given all places from `first` on.
        let posterior = |first: usize| {
            let seen = all - first;
            let observed =
                prior.view((first, first), (seen, seen)) + DMatrix::identity(seen, seen) * 0.01;
            &prior
                - prior.columns(first, seen)
                    * observed.try_inverse().unwrap()
                    * prior.rows(first, seen)
        };
        let mut belief = Belief::new(joint, 1.0, free);
        belief.condition_on(free - 1);
        assert!(
            (belief.covariances(3) - posterior(free - 1).view((0, 3), (free, 1))).amax() < 1e-9
        );

        assert!((belief.covariance(3, 7) - posterior(free - 1)[(3, 7)]).abs() < 1e-9);
        let falls = (posterior(free - 1) - posterior(free - 2)).diagonal();
        assert!((belief.variance_falls(free - 2) - falls.rows(0, free)).amax() < 1e-9);
    }
}
