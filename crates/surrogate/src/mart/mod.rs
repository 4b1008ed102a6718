//! Multiple additive regression trees: stochastic gradient boosting of the squared error.

mod bins;
mod booster;

use std::sync::Arc;

use rayon::prelude::*;

use self::booster::Booster;
use crate::draws::Function;
use crate::numeric::random::Random;
use crate::training::Training;
use crate::tuned::Tuned;

const DEPTHS: [usize; 4] = [1, 2, 3, 5];
const FOLDS: usize = 4;
/// Cross-validation scores the sum after every stage of so many trees.
const STAGE: usize = 25;
const MOST_STAGES: usize = 40;
/// It gives up after so many stages that each fail to lower the error by [`WORTHWHILE`] of it.
const PATIENCE: usize = 3;
const WORTHWHILE: f64 = 2e-3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mart {
    depth: usize,
    trees: usize,
}

impl Mart {
    /// Chooses the depth and the number of trees by cross-validation.
    pub(crate) fn tune(training: &Training, random: &mut Random) -> Self {
        let (folds, seed) = (training.folds(FOLDS, random), random.seed());
        let trials: Vec<_> =
            DEPTHS.par_iter().map(|&depth| Self::validate(depth, &folds, seed)).collect();
        let best = trials.into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
        best.map_or(Self { depth: 1, trees: STAGE }, |(mart, _)| mart)
    }

    /// The best number of trees of this depth, and its error.
    fn validate(depth: usize, folds: &[(Training, Training)], seed: u64) -> (Self, f64) {
        let random = &mut Random::new(seed, 0);
        let start = |(fitted, held): &(Training, Training)| {
            (Booster::new(fitted, &vec![1.0; fitted.len()], depth), vec![0.0; held.len()])
        };
        let mut runs: Vec<_> = folds.iter().map(start).collect();
        let (mut best_stage, mut least) = (0, f64::INFINITY);
        for stage in 1..=MOST_STAGES {
            let mut error = 0.0;
            for ((booster, predictions), (_, held)) in runs.iter_mut().zip(folds) {
                let added = booster.grow(STAGE, random).at(&held.points);
                predictions.iter_mut().zip(added).for_each(|(sum, added)| *sum += added);
                error += held.squared_error(predictions);
            }
            if error < (1.0 - WORTHWHILE) * least {
                (best_stage, least) = (stage, error);
            } else if stage >= best_stage + PATIENCE {
                break;
            }
        }
        (Self { depth, trees: best_stage * STAGE }, least)
    }
}

impl Tuned for Mart {
    fn fit(&self, training: &Training, weights: &[f64], random: &mut Random) -> Arc<dyn Function> {
        Arc::new(Booster::new(training, weights, self.depth).grow(self.trees, random))
    }
}
