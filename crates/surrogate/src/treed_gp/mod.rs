//! The Bayesian treed Gaussian process and its special cases.
//!
//! A tree divides the cube into cells, and each leaf has a Gaussian process with a linear trend.
//! A [`chain`] draws trees and parameters into a [`trace`], and the [`posterior`] mixes their
//! predictions. Equations and sections are those of Gramacy and Lee (2009), "Adaptive design and
//! analysis of supercomputer experiments".

mod burn_in;
mod chain;
mod design;
mod hierarchy;
mod kept;
mod kernel;
mod kriging;
mod leaf;
mod model;
mod parameters;
mod partition;
mod posterior;
mod rule;
mod saving;
mod settings;
mod state;
#[cfg(test)]
mod tests;
mod trace;
mod tree;
mod trend;
mod variance;

use std::sync::Arc;

use rayon::prelude::*;

use self::burn_in::BurnIn;
use self::chain::Chain;
pub(crate) use self::model::MOST_RESULTS;
use self::model::Model;
use self::posterior::Mixture;
pub(crate) use self::posterior::restore;
pub use self::settings::{Family, Ranges, TreedGpSettings, TrendPrior};
use self::state::State;
use self::trace::Trace;
use crate::numeric::random::Random;
use crate::training::Training;
use crate::{Data, FitError, Mcmc, Posterior, Surrogate};

/// The Bayesian treed Gaussian process of Gramacy and Lee (2009), fitted by reversible-jump MCMC.
///
/// Each fit after the first goes on from the last one's tree, unless a rival start finds a more
/// probable one during burn-in.
///
/// ```
/// use emcee_surrogate::{Axis, Data, Surrogate, TreedGp, TreedGpSettings};
///
/// let points: Vec<_> = (0..40).map(|i| vec![f64::from(i) / 39.0]).collect();
/// let values: Vec<_> = points.iter().map(|x| if x[0] < 0.5 { x[0] } else { 3.0 }).collect();
/// let data = Data { axes: &[Axis::Ordered], points: &points, values: &values };
///
/// let posterior = TreedGp::new(TreedGpSettings::default()).fit(data, 1)?;
/// assert_eq!(posterior.regions().len(), 2);
/// assert!((posterior.predict(&[vec![0.55]])[0].mean - 3.0).abs() < 0.01);
/// # Ok::<(), emcee_surrogate::FitError>(())
/// ```
#[derive(Clone, Debug)]
pub struct TreedGp {
    settings: TreedGpSettings,
    last: Option<Fit>,
}

/// The draws so far, and where each chain stopped.
#[derive(Clone, Debug)]
struct Fit {
    posterior: Mixture,
    states: Vec<State>,
}

impl TreedGp {
    /// A model that has seen no results.
    pub fn new(settings: TreedGpSettings) -> Self {
        Self { settings, last: None }
    }

    /// Runs each chain on a random stream of its own, from where `start` puts it, and adds the
    /// draws of the rounds that follow burn-in to `trace`. Returns where each chain stopped.
    fn run_chains<'a>(
        &self,
        length: Mcmc,
        seed: u64,
        trace: &mut Trace,
        start: impl Fn(usize, Random) -> Chain<'a> + Sync,
    ) -> Vec<State> {
        let chains = (0..self.settings.chains.max(1)).into_par_iter().map(|index| {
            let mut chain = start(index, Random::new(seed, index as u64));
            let draws = chain.sample(length.total.saturating_sub(length.burn), length.thin);
            (draws, chain.finish())
        });
        let (draws, states): (Vec<_>, _) = chains.unzip();
        draws.into_iter().for_each(|draws| trace.append(draws));
        states
    }

    fn remember(&mut self, posterior: Mixture, states: Vec<State>) -> Box<dyn Posterior> {
        Box::new(self.last.insert(Fit { posterior, states }).posterior.clone())
    }
}

impl Surrogate for TreedGp {
    fn fit(&mut self, data: Data<'_>, seed: u64) -> Result<Box<dyn Posterior>, FitError> {
        Model::check_size(self.settings.family, data)?;
        let model = Model::new(&self.settings, Training::new(data)?);
        let last = self.last.take().filter(|last| last.posterior.model.training.axes == data.axes);
        let length = self.settings.length(model.training.len(), last.is_some());
        let burn_in = BurnIn {
            model: &model,
            rounds: length.burn.min(length.total),
            linear: self.settings.linear_burn_in && model.tree.is_some(),
        };
        let mut trace = Trace::default();
        let states = self.run_chains(length, seed, &mut trace, |index, mut random| match &last {
            Some(last) => burn_in.warm(&last.states[index], &mut random),
            None => burn_in.cold(&mut random),
        });
        let posterior = Mixture::new(model.into(), trace);
        Ok(self.remember(posterior, states))
    }

    fn sample_size(&self) -> usize {
        /// Each round of a chain with no kernel costs a pass over the results.
        const OF_LINEAR_LEAVES: usize = 100_000;

        // A model with a kernel refuses what it cannot fit, so that none takes a sample for the whole.
        if Model::has_kernel(self.settings.family) { usize::MAX } else { OF_LINEAR_LEAVES }
    }

    /// Each chain goes on where it stopped, for as many rounds as a warm fit has after burn-in.
    fn refine(&mut self, seed: u64) -> Option<Box<dyn Posterior>> {
        let Fit { posterior: Mixture { model, trace, .. }, states } = self.last.take()?;
        let mut trace = Arc::unwrap_or_clone(trace);
        let length = self.settings.length(model.training.len(), true);
        let resume = |index: usize, random| Chain::new(&model, states[index].clone(), random);
        let states = self.run_chains(length, seed, &mut trace, resume);
        Some(self.remember(Mixture::new(model, trace), states))
    }
}
