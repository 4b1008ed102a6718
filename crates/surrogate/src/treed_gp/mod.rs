//! The Bayesian treed Gaussian process and its special cases.
//!
//! A tree divides the cube into cells, and each leaf has a Gaussian process with a linear trend.
//! A [`chain`] draws trees and parameters into a [`trace`], and the [`posterior`] mixes their
//! predictions. Equations and sections are those of Gramacy and Lee (2009), "Adaptive design and
//! analysis of supercomputer experiments".

mod chain;
mod design;
mod hierarchy;
mod kernel;
mod kriging;
mod leaf;
mod model;
mod partition;
mod posterior;
mod rule;
mod settings;
mod state;
#[cfg(test)]
mod tests;
mod trace;
mod training;
mod tree;
mod trend;
mod variance;

use std::sync::Arc;

use rayon::prelude::*;

use self::chain::Chain;
use self::kernel::KernelPrior;
use self::leaf::Parameters;
use self::model::Model;
use self::posterior::Mixture;
pub use self::settings::{Family, Ranges, TreedGpSettings, TrendPrior};
use self::state::State;
use self::trace::Trace;
use self::training::Training;
use crate::numeric::random::Random;
use crate::{Data, FitError, Mcmc, Posterior, Surrogate};

/// The Bayesian treed Gaussian process of Gramacy and Lee (2009), fitted by reversible-jump MCMC.
///
/// Each fit after the first starts from the last one's tree, pruned back at random.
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

    /// Where each chain starts when there is no earlier fit to go on from.
    fn cold_states(&self, model: &mut Model, seed: u64) -> Vec<State> {
        const LINEAR_ROUNDS: Mcmc = Mcmc { burn: 1000, total: 1000, thin: 1 };

        let chains = self.settings.chains.max(1);
        if !self.settings.linear_burn_in {
            return vec![State::start(model); chains];
        }
        let kernel = std::mem::replace(&mut model.kernel, KernelPrior::LINEAR);
        let mut states = vec![State::start(model); chains];
        run_chains(model, &mut states, LINEAR_ROUNDS, !seed);
        model.kernel = kernel;
        for state in &mut states {
            state.tree = state.tree.map(|_| Parameters::start(&kernel));
        }
        states
    }

    fn remember(&mut self, posterior: Mixture, states: Vec<State>) -> Box<dyn Posterior> {
        Box::new(self.last.insert(Fit { posterior, states }).posterior.clone())
    }
}

impl Surrogate for TreedGp {
    fn fit(&mut self, data: Data<'_>, seed: u64) -> Result<Box<dyn Posterior>, FitError> {
        let mut model = Model::new(&self.settings, Training::new(data)?);
        let last = self.last.take().filter(|last| last.posterior.model.training.axes == data.axes);
        let length = self.settings.length(model.training.len(), last.is_some());
        let mut states = match last {
            Some(Fit { mut states, .. }) => {
                let mut random = Random::new(!seed, 0);
                states.iter_mut().for_each(|state| state.prune_at_random(&mut random));
                states
            }
            None => self.cold_states(&mut model, seed),
        };
        let trace = run_chains(&model, &mut states, length, seed);
        let posterior = Mixture { model: Arc::new(model), trace: Arc::new(trace) };
        Ok(self.remember(posterior, states))
    }

    /// Each chain goes on where it stopped, for as many rounds as a warm fit has after burn-in.
    fn refine(&mut self, seed: u64) -> Option<Box<dyn Posterior>> {
        let Fit { mut posterior, mut states } = self.last.take()?;
        let warm = self.settings.length(posterior.model.training.len(), true);
        let length = Mcmc { burn: 0, total: warm.total.saturating_sub(warm.burn), thin: warm.thin };
        let further = run_chains(&posterior.model, &mut states, length, seed);
        Arc::make_mut(&mut posterior.trace).append(further);
        Some(self.remember(posterior, states))
    }
}

/// Advances each state by a chain on a random stream of its own, and pools their draws.
fn run_chains(model: &Model, states: &mut [State], length: Mcmc, seed: u64) -> Trace {
    let traces = states.par_iter_mut().enumerate().map(|(index, state)| {
        let mut chain = Chain::new(model, state.clone(), Random::new(seed, index as u64));
        let trace = chain.run(length);
        *state = chain.finish();
        trace
    });
    let mut pooled = Trace::default();
    for trace in traces.collect::<Vec<_>>() {
        pooled.append(trace);
    }
    pooled
}
