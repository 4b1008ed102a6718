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

use self::burn_in::{Start, linear_start};
use self::chain::Chain;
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
/// Each fit after the first goes on from the last one's tree, or from that tree pruned back at
/// random if this grows into a better one.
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
        let state = |index| match self.settings.linear_burn_in {
            true => linear_start(model, Random::new(!seed, index)),
            false => State::start(model),
        };
        (0..self.settings.chains.max(1) as u64).map(state).collect()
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
        let warm = last.is_some();
        let mut states =
            last.map_or_else(|| self.cold_states(&mut model, seed), |last| last.states);
        let trace = run_chains(&mut states, length, seed, |state, mut random| {
            let start = if warm { Start::Warm(state) } else { Start::Cold(state) };
            start.burn_in(&model, length.burn.min(length.total), &mut random)
        });
        let posterior = Mixture { model: Arc::new(model), trace: Arc::new(trace) };
        Ok(self.remember(posterior, states))
    }

    /// Each chain goes on where it stopped, for as many rounds as a warm fit has after burn-in.
    fn refine(&mut self, seed: u64) -> Option<Box<dyn Posterior>> {
        let Fit { mut posterior, mut states } = self.last.take()?;
        let model = &posterior.model;
        let length = self.settings.length(model.training.len(), true);
        let resume = |state: &State, random| Chain::new(model, state.clone(), random);
        let further = run_chains(&mut states, length, seed, resume);
        Arc::make_mut(&mut posterior.trace).append(further);
        Some(self.remember(posterior, states))
    }
}

/// Starts a chain from each state on a random stream of its own, runs the rounds of `length` that
/// follow burn-in, and pools their draws.
fn run_chains<'a>(
    states: &mut [State],
    length: Mcmc,
    seed: u64,
    start: impl Fn(&State, Random) -> Chain<'a> + Sync,
) -> Trace {
    let traces = states.par_iter_mut().enumerate().map(|(index, state)| {
        let mut chain = start(state, Random::new(seed, index as u64));
        let trace = chain.sample(length.total.saturating_sub(length.burn), length.thin);
        *state = chain.finish();
        trace
    });
    let mut pooled = Trace::default();
    for trace in traces.collect::<Vec<_>>() {
        pooled.append(trace);
    }
    pooled
}
