//! How a chain finds the posterior before its draws count.
//!
//! A tree and its leaves' kernels adapt to each other, and a poor pair can then hold a chain for
//! thousands of rounds. So rival starts share the burn-in, and the most probable one goes on.

use super::chain::Chain;
use super::kernel::KernelPrior;
use super::model::Model;
use super::parameters::Parameters;
use super::state::State;
use crate::numeric::random::Random;

/// Where a rival starts.
#[derive(Clone)]
enum Start {
    At(State),
    /// The tree that a treed linear model finds (section 3.5). It has too many leaves, which is the
    /// easier fault to mend: a prune keeps a kernel that fits, but a split has to guess one.
    LinearTree,
}

/// The burn-in of one fit.
#[derive(Clone, Copy)]
pub(super) struct BurnIn<'a> {
    pub(super) model: &'a Model,
    /// The rounds of all rivals together.
    pub(super) rounds: usize,
    /// Whether a rival may start from a linear tree.
    pub(super) linear: bool,
}

impl<'a> BurnIn<'a> {
    /// Burns in a chain that has no earlier fit to go on from.
    pub(super) fn cold(self, random: &mut Random) -> Chain<'a> {
        const LEAST_ROUNDS: usize = 400;

        let root = Start::At(State::start(self.model));
        let usual = if self.linear { Start::LinearTree } else { root.clone() };
        let others = [root, usual.clone(), usual.clone()];
        let count = (self.rounds / LEAST_ROUNDS).saturating_sub(1).min(others.len());
        self.contest(usual, &others[..count], random)
    }

    /// Burns in a chain from the end of the last fit, against one rival that starts over in part or
    /// in whole. Successive fits then do not all stay in one mode of the posterior.
    pub(super) fn warm(self, last: &State, random: &mut Random) -> Chain<'a> {
        let rival = match last.pruned_at_random(random) {
            Some(pruned) if !self.linear || random.chance(0.5) => Some(Start::At(pruned)),
            _ => self.linear.then_some(Start::LinearTree),
        };
        self.contest(Start::At(last.clone()), rival.as_slice(), random)
    }

    fn contest(self, first: Start, others: &[Start], random: &mut Random) -> Chain<'a> {
        let rounds = self.rounds / (1 + others.len());
        let mut best = self.run(first, rounds, random);
        for start in others {
            let rival = self.run(start.clone(), rounds, random);
            if rival.0 > best.0 {
                best = rival;
            }
        }
        best.1
    }

    /// Runs one rival, and scores it.
    fn run(self, start: Start, rounds: usize, random: &mut Random) -> (f64, Chain<'a>) {
        match start {
            Start::At(state) => {
                let mut chain = Chain::new(self.model, state, random.fork());
                (chain.burn_in(rounds), chain)
            }
            Start::LinearTree => {
                let mut chain = Chain::new(self.model, self.linear_tree(random), random.fork());
                // Its splits would be pruned for the faults of kernels that are still to be learnt.
                let tuning = rounds / 3;
                chain.tune_leaves(tuning);
                (chain.burn_in(rounds - tuning), chain)
            }
        }
    }

    fn linear_tree(self, random: &mut Random) -> State {
        const ROUNDS: usize = 500;
        /// With fewer, planes through the results of a wiggly patch would leave nothing for a kernel.
        const RESULTS_PER_TERM: usize = 4;

        let mut linear = Model { kernel: KernelPrior::LINEAR, ..self.model.clone() };
        if let Some(prior) = &mut linear.tree {
            prior.min_leaf = prior.min_leaf.max(RESULTS_PER_TERM * linear.terms.len());
        }
        let mut chain = Chain::new(&linear, State::start(&linear), random.fork());
        chain.burn_in(ROUNDS);
        let State { tree, shared } = chain.finish();
        State { tree: tree.map(|_| Parameters::start(&self.model.kernel)), shared }
    }
}
