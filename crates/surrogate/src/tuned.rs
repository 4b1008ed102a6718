//! What the bootstrap needs of a regression.

use std::sync::Arc;

use crate::draws::Function;
use crate::numeric::random::Random;
use crate::training::Training;

/// A learner whose settings are chosen.
pub(crate) trait Tuned: Sync {
    /// Fits results that each count `weights` times.
    fn fit(&self, training: &Training, weights: &[f64], random: &mut Random) -> Arc<dyn Function>;
}
