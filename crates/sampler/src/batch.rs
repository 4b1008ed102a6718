//! Greedy choice of a batch, in which each pick conditions the rest.
//!
//! Conditioning a Gaussian on its own mean leaves the mean as it is and shrinks the covariance.
//! So a running point stands in with its predictive mean without any value being made up: only
//! the covariance is updated.

use std::ops::Range;

use emcee_surrogate::Joint;

/// Variances below this share of the largest are rounding error.
const RESOLUTION: f64 = 1e-12;

/// What is believed of one output at some places, and how much that output matters.
pub(crate) struct Belief {
    joint: Joint,
    weight: f64,
    floor: f64,
}

impl Belief {
    /// `weight` also takes the output's unit out of its variances.
    pub(crate) fn new(joint: Joint, weight: f64) -> Self {
        let floor = (RESOLUTION * joint.covariance.diagonal().amax()).max(f64::MIN_POSITIVE);
        Self { joint, weight, floor }
    }

    /// The variance of a result at a place.
    fn result_variance(&self, at: usize) -> f64 {
        self.joint.covariance[(at, at)].max(0.0) + self.joint.noise[at] + self.floor
    }

    fn condition_on(&mut self, at: usize) {
        let column = self.joint.covariance.column(at).clone_owned();
        let scale = -1.0 / self.result_variance(at);
        self.joint.covariance.ger(scale, &column, &column, 1.0);
    }

    /// The predictive variance (ALM). Noise is left out, since no run can lower it.
    pub(crate) fn variance(&self, at: usize) -> f64 {
        self.joint.covariance[(at, at)].max(0.0)
    }

    /// The mean fall in variance over `reference` that a result would bring (ALC; Gramacy and Lee
    /// 2009, equations 9 and 10).
    pub(crate) fn variance_reduction(&self, at: usize, reference: Range<usize>) -> f64 {
        let covariances = self.joint.covariance.view_range(reference.clone(), at);
        covariances.norm_squared() / self.result_variance(at) / reference.len() as f64
    }
}

/// Conditions on the places in `running`, then picks up to `count` of `candidates` by the
/// weighted sum of `criterion` over the outputs. With `conditioning`, each pick conditions the
/// rest. Ends early if nothing is left to learn.
pub(crate) fn pick(
    beliefs: &mut [Belief],
    running: Range<usize>,
    candidates: Range<usize>,
    count: usize,
    conditioning: bool,
    criterion: impl Fn(&Belief, usize) -> f64,
) -> Vec<(usize, f64)> {
    for at in running {
        beliefs.iter_mut().for_each(|belief| belief.condition_on(at));
    }
    let mut left: Vec<usize> = candidates.collect();
    let mut picks = Vec::new();
    while picks.len() < count {
        let score =
            |at| beliefs.iter().map(|belief| belief.weight * criterion(belief, at)).sum::<f64>();
        let scores =
            left.iter().map(|&at| score(at)).enumerate().filter(|&(_, score)| score.is_normal());
        let Some((index, score)) = scores.max_by(|a, b| a.1.total_cmp(&b.1)) else {
            break;
        };
        let at = left.swap_remove(index);
        if conditioning {
            beliefs.iter_mut().for_each(|belief| belief.condition_on(at));
        }
        picks.push((at, score));
    }
    picks
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn conditioning_one_by_one_equals_conditioning_at_once() {
        let prior = DMatrix::from_fn(8, 8, |a, b| (-(a.abs_diff(b).pow(2) as f64) / 9.0).exp());
        let joint = Joint {
            mean: DVector::zeros(8),
            covariance: prior.clone(),
            noise: DVector::repeat(8, 0.01),
        };
        let mut belief = Belief::new(joint, 1.0);
        let posterior = |seen: usize| {
            let observed = prior.view((0, 0), (seen, seen)) + DMatrix::identity(seen, seen) * 0.01;
            &prior - prior.columns(0, seen) * observed.try_inverse().unwrap() * prior.rows(0, seen)
        };
        (0..2).for_each(|at| belief.condition_on(at));
        assert!((&belief.joint.covariance - posterior(2)).amax() < 1e-9);

        let fall = (posterior(2) - posterior(3)).diagonal().rows(3, 5).mean();
        assert!((belief.variance_reduction(2, 3..8) - fall).abs() < 1e-9);
    }
}
