//! Greedy choice of a batch, in which each pick conditions the rest.
//!
//! Conditioning a Gaussian on its own mean leaves the mean as it is and shrinks the covariance.
//! So a running point stands in with its predictive mean without any value being made up: only
//! the covariance is updated.

use emcee_surrogate::Joint;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// Variances below this share of the largest are rounding error.
const RESOLUTION: f64 = 1e-12;

/// Conditioning waits until this many points can be taken in one product of matrices.
const BACKLOG: usize = 32;

/// What is believed of one output at some places, and how much that output matters.
pub(crate) struct Belief {
    /// The covariance is `settled - backlog backlogᵀ`.
    settled: DMatrix<f64>,
    backlog: DMatrix<f64>,
    noise: DVector<f64>,
    weight: f64,
    floor: f64,
}

impl Belief {
    /// `weight` also takes the output's unit out of its variances. It is conditioned on the places
    /// from `first_running` on.
    pub(crate) fn new(
        Joint { covariance, noise, .. }: Joint,
        weight: f64,
        first_running: usize,
    ) -> Self {
        let floor = (RESOLUTION * covariance.diagonal().amax()).max(f64::MIN_POSITIVE);
        let mut this = Self {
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

    fn condition_on(&mut self, at: usize) {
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

    /// The fall in variance that a result would bring, summed over the first places by their `masses`
    /// (ALC; Gramacy and Lee 2009, equations 9 and 10).
    pub(crate) fn variance_reduction(&self, at: usize, masses: &DVector<f64>) -> f64 {
        let covariances = self.covariances(at);
        covariances.component_mul(&covariances).dot(masses) / self.result_variance(at)
    }
}

/// Picks up to `count` of the first places, one for each of `discounts`, by the weighted sum of
/// `criterion` over the outputs. With `conditioning`, each pick conditions the rest. Ends early if
/// nothing is left to learn.
pub(crate) fn pick(
    beliefs: &mut [Belief],
    discounts: &[f64],
    count: usize,
    conditioning: bool,
    criterion: impl Fn(&Belief, usize) -> f64,
) -> Vec<(usize, f64)> {
    /// Conditioning seldom raises a score, so only those that might be best are worked out afresh.
    /// Every so many picks all are, for the exceptions.
    const FULL_ROUND: usize = 8;

    let mut left: Vec<_> = (0..discounts.len()).map(|at| (at, 0.0)).collect();
    let mut picks = Vec::new();
    while picks.len() < count {
        let mut best = 0.0;
        for (at, score) in &mut left {
            if *score < best && picks.len() % FULL_ROUND != 0 {
                break;
            }
            let pooled: f64 =
                beliefs.iter().map(|belief| belief.weight * criterion(belief, *at)).sum();
            *score = Some(discounts[*at] * pooled).filter(|score| score.is_normal()).unwrap_or(0.0);
            best = score.max(best);
        }
        if best == 0.0 {
            break;
        }
        left.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (at, score) = left.remove(0);
        if conditioning {
            beliefs.par_iter_mut().for_each(|belief| belief.condition_on(at));
        }
        picks.push((at, score));
    }
    picks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conditioning_one_by_one_equals_conditioning_at_once() {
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

        let fall = (posterior(free - 1) - posterior(free - 2)).diagonal().rows(0, free).sum();
        assert!(
            (belief.variance_reduction(free - 2, &DVector::repeat(free, 1.0)) - fall).abs() < 1e-9
        );
    }
}
