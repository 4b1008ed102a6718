//! A position of the chain, apart from any results: what one fit hands to the next.

use super::hierarchy::Hierarchy;
use super::model::Model;
use super::parameters::Parameters;
use super::partition::{Partition, Starved};
use super::settings::TrendPrior;
use super::tree::Tree;
use super::variance::VariancePrior;
use crate::numeric::random::Random;

/// The priors that the leaves share, and learn together.
#[derive(Clone, Debug)]
pub(super) struct Shared {
    /// The prior of `σ²`.
    pub(super) variance: VariancePrior,
    /// The prior of `β`, unless that is flat.
    pub(super) hierarchy: Option<Hierarchy>,
}

#[derive(Clone, Debug)]
pub(super) struct State {
    pub(super) tree: Tree<Parameters>,
    pub(super) shared: Shared,
}

impl State {
    /// Where a cold chain starts: one leaf.
    pub(super) fn start(model: &Model) -> Self {
        let hierarchical = model.trend_prior == TrendPrior::Hierarchical;
        Self {
            tree: Tree::new(Parameters::start(&model.kernel)),
            shared: Shared {
                variance: VariancePrior::OF_OUTPUT,
                hierarchy: hierarchical.then(|| Hierarchy::new(model.terms.len())),
            },
        }
    }

    /// The state with its tree cut back at a random split (section 3.5), unless it has none.
    pub(super) fn pruned_at_random(&self, random: &mut Random) -> Option<Self> {
        let (split, _) = random.choose(self.tree.splits())?;
        let mut pruned = self.clone();
        pruned.collapse(split);
        Some(pruned)
    }

    /// Makes the state a possible one under `model`, whose results may be new to it, and returns
    /// their partition.
    pub(super) fn conform(&mut self, model: &Model) -> Partition {
        // A new category adds a term to the trend.
        if let Some(hierarchy) = &mut self.shared.hierarchy
            && hierarchy.centre.len() != model.terms.len()
        {
            *hierarchy = Hierarchy::new(model.terms.len());
        }
        let mut partition = Partition::default();
        while let Err(Starved(split)) = partition.arrange(&self.tree, model) {
            self.collapse(split);
        }
        partition
    }

    /// Replaces a subtree with its leaf of greatest variance, which best stands for all of it.
    fn collapse(&mut self, root: usize) {
        let subtree = root..self.tree.end(root);
        let leaves = self.tree.leaves().filter(|(at, _)| subtree.contains(at));
        let heir = leaves.map(|(_, leaf)| leaf).max_by(|a, b| a.variance.total_cmp(&b.variance));
        if let Some(heir) = heir.cloned() {
            self.tree.prune(root, heir);
        }
    }
}
