//! Bayesian additive regression trees (Chipman, George and McCulloch, 2010), by backfitting MCMC.
//!
//! The output is a sum of many small [`tree`]s, plus normal noise. Each round redraws the noise's
//! variance, and then every tree given the residuals of the others.

mod tree;

use std::sync::Arc;

use self::tree::{Tree, Variances};
use crate::draws::{Draws, Function};
use crate::forest::Forest;
use crate::numeric::random::Random;
use crate::training::Training;
use crate::{Axis, Data, FitError, Kriging, Mcmc, Posterior, Surrogate};

/// `m`.
const TREES: usize = 200;
/// The prior standard deviation of the sum, for an output of range 1: `0.5 / k`, with `k = 2`.
const PRIOR_SD: f64 = 0.25;
/// The degrees of freedom `ν` of the noise's prior.
const FREEDOM: f64 = 3.0;
/// The 10% quantile of `χ²(ν)`: the noise is below the results' spread with probability 0.9.
const CHI_SQUARED_Q10: f64 = 0.584_374;
const MOST_RESULTS: usize = 20_000;
/// Bounds the memory of a posterior, however long the chain.
const MOST_DRAWS: usize = 1000;

/// A Bayesian sum of trees. Each fit continues the chain of the last.
#[derive(Debug)]
pub struct Bart {
    mcmc: Option<Mcmc>,
    /// The last fit's axes and number of results, and where its chain ended.
    axes: Vec<Axis>,
    results: usize,
    trees: Vec<Tree>,
}

impl Bart {
    /// With `None` the chain suits the fit: shorter when warm, and shorter for many results.
    pub fn new(mcmc: Option<Mcmc>) -> Self {
        Self { mcmc, axes: Vec::new(), results: 0, trees: Vec::new() }
    }

    fn chain_length(&self, results: usize) -> Mcmc {
        let is_warm = results <= 2 * self.results;
        let shortening = results.div_ceil(2000).min(4);
        let burn = if is_warm { 200 } else { 1000 } / shortening;
        self.mcmc.unwrap_or(Mcmc { burn, total: burn + 1000 / shortening, thin: 4 })
    }

    fn forest(&self) -> Arc<dyn Function> {
        let mut forest = Forest::default();
        self.trees.iter().for_each(|tree| tree.add_to(&mut forest));
        forest.0.shrink_to_fit();
        Arc::new(forest)
    }
}

impl Surrogate for Bart {
    fn sample_size(&self) -> usize {
        MOST_RESULTS
    }

    fn fit(&mut self, data: Data<'_>, seed: u64) -> Result<Box<dyn Posterior>, FitError> {
        let random = &mut Random::new(seed, 0);
        let training = Training::new(data)?.thinned(MOST_RESULTS, random);
        if training.is_constant() {
            // The priors take their scale from the spread of the results.
            return Kriging::default().fit(data, seed);
        }
        if self.trees.is_empty() || self.axes != data.axes {
            (self.axes, self.results) = (data.axes.to_vec(), 0);
            self.trees = vec![Tree::default(); TREES];
        }
        let Mcmc { burn, total, thin } = self.chain_length(training.len());
        let total = total.max(1);
        let thin = thin.max(total.saturating_sub(burn).div_ceil(MOST_DRAWS)).max(1);
        self.results = training.len();

        let mut residuals = training.values.clone();
        self.trees.iter_mut().for_each(|tree| tree.adopt(&training, &mut residuals));
        let squares = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
        let count = training.len() as f64;
        let prior_squares = CHI_SQUARED_Q10 * squares(&training.values) / count;
        let (mut draws, mut noises) = (Vec::new(), 0.0);
        for round in 0..total {
            let rate = (prior_squares + squares(&residuals)) / 2.0;
            let noise = random.gamma((FREEDOM + count) / 2.0, rate).recip();
            let variances = Variances { noise, leaf: PRIOR_SD * PRIOR_SD / TREES as f64 };
            for tree in &mut self.trees {
                tree.redraw(&training, &mut residuals, variances, random);
            }
            // Counted from the end, so that the last round is always kept.
            let left = total - 1 - round;
            if left == 0 || (round >= burn && left.is_multiple_of(thin)) {
                draws.push(self.forest());
                noises += noise;
            }
        }
        let noise = noises / draws.len() as f64;
        Ok(Box::new(Draws::new(&training, None, draws, noise)))
    }
}
