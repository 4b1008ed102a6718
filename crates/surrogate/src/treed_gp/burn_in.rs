//! How a chain finds the posterior before its draws count.
//!
//! A tree and its leaves' kernels adapt to each other, and a poor pair can then hold a chain for
//! thousands of rounds. So rival starts share the burn-in, and the most probable one goes on.

use super::chain::Chain;
use super::kernel::KernelPrior;
use super::leaf::Parameters;
use super::model::Model;
use super::state::State;
use crate::numeric::random::Random;

/// Where a chain comes from.
#[derive(Clone, Copy)]
pub(super) enum Start<'a> {
    /// No earlier fit. Rivals differ in their random numbers alone.
    Cold(&'a State),
    /// The end of an earlier fit. Its rival has the tree pruned back at random.
    Warm(&'a State),
}

impl Start<'_> {
    /// Spends `rounds` on the rivals, and returns the best.
    pub(super) fn burn_in<'m>(
        self,
        model: &'m Model,
        rounds: usize,
        random: &mut Random,
    ) -> Chain<'m> {
        const LEAST_COLD_ROUNDS: usize = 400;
        const MOST_COLD_RIVALS: usize = 4;

        let (Self::Cold(first) | Self::Warm(first)) = self;
        let others = match self {
            Self::Cold(_) => {
                vec![first.clone(); (rounds / LEAST_COLD_ROUNDS).clamp(1, MOST_COLD_RIVALS) - 1]
            }
            Self::Warm(_) => first.pruned_at_random(random).into_iter().collect(),
        };
        let share = rounds / (1 + others.len());
        // A split that is made before the kernel suits the results is made for the wrong reason.
        let tuning = if matches!(self, Self::Cold(_)) { share / 5 } else { 0 };
        let mut run = |state| {
            let mut chain = Chain::new(model, state, random.fork());
            chain.tune_leaves(tuning);
            (chain.burn_in(share - tuning), chain)
        };
        let first = run(first.clone());
        let better = |best: (f64, _), next: (f64, _)| if next.0 > best.0 { next } else { best };
        others.into_iter().map(run).fold(first, better).1
    }
}

/// The tree that a treed linear model finds, with a fresh kernel in each leaf (section 3.5).
pub(super) fn linear_start(model: &mut Model, random: Random) -> State {
    const ROUNDS: usize = 1000;

    let kernel = std::mem::replace(&mut model.kernel, KernelPrior::LINEAR);
    let mut chain = Chain::new(model, State::start(model), random);
    chain.burn_in(ROUNDS);
    let State { tree, shared } = chain.finish();
    model.kernel = kernel;
    State { tree: tree.map(|_| Parameters::start(&kernel)), shared }
}
