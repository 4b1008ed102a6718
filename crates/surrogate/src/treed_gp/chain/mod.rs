//! The reversible-jump Markov chain over trees and their leaves.

mod moves;
#[cfg(test)]
mod tests;

use super::leaf::{Context, Leaf, Workspace};
use super::model::Model;
use super::partition::Partition;
use super::state::State;
use super::trace::Trace;
use super::tree::Tree;
use crate::numeric::random::Random;

/// A tree whose leaves are slots of [`Chain::leaves`], with the results that reach each node.
struct Layout {
    tree: Tree<usize>,
    partition: Partition,
}

pub(super) struct Chain<'a> {
    context: Context<'a>,
    current: Layout,
    /// The layout that a move edits. It shares the slots of the leaves that the move leaves alone.
    proposed: Layout,
    /// A slot that neither layout uses waits, with its buffers, to be used again.
    leaves: Vec<Leaf>,
}

impl<'a> Chain<'a> {
    pub(super) fn new(model: &'a Model, mut state: State, random: Random) -> Self {
        let partition = state.conform(model);
        let mut context =
            Context { model, shared: state.shared, workspace: Workspace::default(), random };
        let mut leaves = Vec::new();
        let tree = state.tree.map(|parameters| {
            let mut leaf = Leaf::default();
            leaf.parameters.clone_from(parameters);
            leaves.push(leaf);
            leaves.len() - 1
        });
        for (node, &slot) in tree.leaves() {
            leaves[slot].assign(partition.rows(node), &mut context);
        }
        Self {
            context,
            proposed: Layout { tree: tree.clone(), partition: Partition::default() },
            current: Layout { tree, partition },
            leaves,
        }
    }

    /// Runs rounds that are not kept, and returns the mean log posterior of their second half.
    pub(super) fn burn_in(&mut self, rounds: usize) -> f64 {
        (0..rounds / 2).for_each(|_| self.round());
        let scores = (rounds / 2..rounds).map(|_| {
            self.round();
            self.ln_posterior(&self.current)
        });
        scores.sum::<f64>() / rounds.div_ceil(2) as f64
    }

    /// Guesses each leaf's kernel, then runs rounds that leave the tree as it is.
    pub(super) fn tune_leaves(&mut self, rounds: usize) {
        for (_, &slot) in self.current.tree.leaves() {
            self.leaves[slot].guess_kernel(&mut self.context);
        }
        (0..rounds).for_each(|_| self.update_leaves());
    }

    /// Keeps one in `thin` of the next rounds: the last one, if that would be none.
    pub(super) fn sample(&mut self, rounds: usize, thin: usize) -> Trace {
        let mut trace = Trace::default();
        for round in 1..=rounds {
            self.round();
            if round.is_multiple_of(thin.max(1)) {
                self.keep(&mut trace);
            }
        }
        if trace.draws == 0 {
            self.keep(&mut trace);
        }
        trace
    }

    /// Proposes one change to the tree, then updates every leaf and the priors that they share.
    fn round(&mut self) {
        if self.context.model.tree.is_some() {
            self.try_move();
        }
        self.update_leaves();
    }

    fn update_leaves(&mut self) {
        for (_, &slot) in self.current.tree.leaves() {
            self.leaves[slot].update(&mut self.context);
        }

        let Context { shared, workspace, random, .. } = &mut self.context;
        let leaves = self.current.tree.leaves().map(|(_, &slot)| &self.leaves[slot].parameters);
        shared.variance.learn(leaves.clone().map(|leaf| leaf.variance), random);
        if let Some(hierarchy) = &mut shared.hierarchy {
            hierarchy.learn(leaves, &mut workspace.hierarchy, random);
        }
        for (_, &slot) in self.current.tree.leaves() {
            self.leaves[slot].reweigh(&mut self.context);
        }
    }

    /// Stops the chain, and gives back what it takes to go on.
    pub(super) fn finish(self) -> State {
        State {
            tree: self.current.tree.map(|&slot| self.leaves[slot].parameters.clone()),
            shared: self.context.shared,
        }
    }

    fn keep(&self, trace: &mut Trace) {
        let tree = self.current.tree.map(|&slot| &self.leaves[slot].parameters);
        trace.push(&tree, &self.context.shared, self.ln_posterior(&self.current));
    }

    /// The density of a tree given its leaves' parameters, up to a constant.
    fn ln_posterior(&self, layout: &Layout) -> f64 {
        let evidence = layout.tree.leaves().map(|(_, &slot)| self.leaves[slot].ln_evidence);
        layout.partition.ln_prior + evidence.sum::<f64>()
    }
}
