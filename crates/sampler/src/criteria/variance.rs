//! ALM and ALC: methods 1 and 2 of Yu et al. (2012), algorithm 2.

use nalgebra::DVector;

use super::Scorer;
use crate::belief::{Belief, pooled};

/// The predictive variance (ALM).
pub(super) struct Variance;

impl Scorer for Variance {
    fn ln_score(&self, beliefs: &[Belief], at: usize) -> f64 {
        pooled(beliefs, |belief| belief.variance(at)).ln()
    }

    fn seldom_rises(&self) -> bool {
        true
    }
}

/// The fall in variance, summed over the places by their masses (ALC; Gramacy and Lee 2009,
/// equations 9 and 10).
pub(super) struct Reduction<'a>(pub(super) &'a DVector<f64>);

impl Scorer for Reduction<'_> {
    fn ln_score(&self, beliefs: &[Belief], at: usize) -> f64 {
        pooled(beliefs, |belief| belief.variance_falls(at).dot(self.0)).ln()
    }

    fn seldom_rises(&self) -> bool {
        true
    }
}
