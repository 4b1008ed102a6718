//! The moves between trees: grow, prune, change, swap and rotate.
//!
//! Each edits the proposed tree and returns the logarithm of its share of the acceptance ratio:
//! the density of proposing the reverse over that of proposing it, with the prior of any leaf that
//! it adds or removes. `None` means that the move cannot be made.

use std::mem;

use super::Chain;
use crate::Axis;
use crate::treed_gp::leaf::{Context, Leaf};
use crate::treed_gp::rule::Rule;
use crate::treed_gp::tree::{Node, Tree};
use crate::treed_gp::variance::Deviations;

/// Where a new leaf's kernel comes from. Growing and pruning choose alike, so each kind of birth
/// is a reversible pair of moves by itself.
#[derive(Clone, Copy)]
enum Birth {
    /// Suits a leaf unlike its sibling.
    FromPrior,
    /// Suits an exact simulator, whose tiny nugget the prior would never propose.
    NearSibling,
}

impl Chain<'_> {
    pub(super) fn try_move(&mut self) {
        self.proposed.tree.copy_from(&self.current.tree);
        let ln_ratio = match self.context.random.uniform() {
            ..0.2 => self.grow(),
            ..0.4 => self.prune(),
            ..0.8 => self.change(),
            _ => self.swap_or_rotate(),
        };
        let Some(ln_ratio) = ln_ratio.filter(|&ratio| ratio > f64::NEG_INFINITY) else {
            return;
        };
        if self.proposed.partition.arrange(&self.proposed.tree, self.context.model).is_err() {
            return;
        }
        self.refit_changed_leaves();
        let gain = self.ln_posterior(&self.proposed) - self.ln_posterior(&self.current);
        if self.context.random.accepts(ln_ratio + gain) {
            mem::swap(&mut self.current, &mut self.proposed);
        }
    }

    /// Splits a leaf. One child keeps its parameters and the other draws new ones.
    fn grow(&mut self) -> Option<f64> {
        let (node, &heir) = self.context.random.choose(self.current.tree.leaves())?;
        let newborn = self.copy_to_vacant_slot(heir);
        let birth = self.choose_birth();

        let Context { model, shared, random, .. } = &mut self.context;
        let rows = self.current.partition.rows(node);
        let rule = Rule::draw(&model.training, rows, random)?;
        let parameters = &mut self.leaves[newborn].parameters;
        match birth {
            Birth::FromPrior => model.kernel.draw(&mut parameters.kernel, random),
            Birth::NearSibling => model.kernel.draw_near(&mut parameters.kernel, random),
        }
        if let Some(hierarchy) = &shared.hierarchy {
            parameters.spread = hierarchy.spread.draw(Deviations::default(), random);
        }
        let children = if random.chance(0.5) { [heir, newborn] } else { [newborn, heir] };
        self.proposed.tree.grow(node, rule, children);

        let ln_rule = rule.ln_prior(&model.training, rows);
        Some(ln_choices(&self.proposed.tree) - ln_rule + self.ln_birth(birth, newborn, heir))
    }

    /// Joins two sibling leaves under the parameters of either.
    fn prune(&mut self) -> Option<f64> {
        let birth = self.choose_birth();
        let Context { model, random, .. } = &mut self.context;
        let (node, rule, [&first, &second]) = random.choose(self.current.tree.twigs())?;
        let [heir, lost] = if random.chance(0.5) { [first, second] } else { [second, first] };
        self.proposed.tree.prune(node, heir);

        let ln_rule = rule.ln_prior(&model.training, self.current.partition.rows(node));
        Some(ln_rule - ln_choices(&self.current.tree) - self.ln_birth(birth, lost, heir))
    }

    /// Shifts a split's threshold or, less often, draws its rule afresh.
    fn change(&mut self) -> Option<f64> {
        let Context { model, random, .. } = &mut self.context;
        let training = &model.training;
        let (node, old) = random.choose(self.current.tree.splits())?;
        let rows = self.current.partition.rows(node);
        let (new, ln_ratio) = if random.chance(0.25) {
            let new = Rule::draw(training, rows, random)?;
            (new, old.ln_prior(training, rows) - new.ln_prior(training, rows))
        } else if old.axis == Axis::Ordered {
            (old.shifted(training, rows, random), 0.0)
        } else {
            return None;
        };
        self.proposed.tree.set(node, Node::Split(new));
        Some(ln_ratio)
    }

    /// Exchanges the rules of a split and its parent. Two thresholds on one axis would then leave
    /// a leaf empty, so they rotate, which keeps every cell as it is.
    fn swap_or_rotate(&mut self) -> Option<f64> {
        let (child, lower) = self.context.random.choose(self.current.tree.splits().skip(1))?;
        let (parent, upper) = self.current.tree.parent(child)?;
        if lower.column == upper.column && lower.axis == Axis::Ordered {
            self.proposed.tree.rotate(parent, child);
        } else {
            self.proposed.tree.set(parent, Node::Split(lower));
            self.proposed.tree.set(child, Node::Split(upper));
        }
        Some(0.0)
    }

    fn choose_birth(&mut self) -> Birth {
        if self.context.random.chance(0.5) { Birth::FromPrior } else { Birth::NearSibling }
    }

    /// The prior density of a new leaf's kernel over the density of proposing it.
    fn ln_birth(&self, birth: Birth, newborn: usize, sibling: usize) -> f64 {
        let kernel = |slot: usize| &self.leaves[slot].parameters.kernel;
        match birth {
            Birth::FromPrior => 0.0,
            Birth::NearSibling => {
                self.context.model.kernel.ln_prior_over_near(kernel(newborn), kernel(sibling))
            }
        }
    }

    /// Works out the evidence of each proposed leaf that is new or holds other results than before.
    fn refit_changed_leaves(&mut self) {
        for node in 0..self.proposed.tree.nodes().len() {
            let Node::Leaf(mut slot) = self.proposed.tree.nodes()[node] else {
                continue;
            };
            if uses(&self.current.tree, slot) {
                if self.leaves[slot].rows() == self.proposed.partition.rows(node) {
                    continue;
                }
                slot = self.copy_to_vacant_slot(slot);
                self.proposed.tree.set(node, Node::Leaf(slot));
            }
            self.leaves[slot].assign(self.proposed.partition.rows(node), &mut self.context);
        }
    }

    /// Copies a leaf's parameters to a slot that neither tree uses, and returns that slot.
    fn copy_to_vacant_slot(&mut self, source: usize) -> usize {
        let vacant =
            |&slot: &usize| !uses(&self.current.tree, slot) && !uses(&self.proposed.tree, slot);
        let slot = (0..self.leaves.len()).find(vacant).unwrap_or_else(|| {
            self.leaves.push(Leaf::default());
            self.leaves.len() - 1
        });
        let mut parameters = mem::take(&mut self.leaves[slot].parameters);
        parameters.inherit(&self.leaves[source].parameters);
        self.leaves[slot].parameters = parameters;
        slot
    }
}

/// The number of leaves that could have grown into `grown`, over the number of ways to prune it.
fn ln_choices(grown: &Tree<usize>) -> f64 {
    ((grown.leaves().count() - 1) as f64 / grown.twigs().count() as f64).ln()
}

fn uses(tree: &Tree<usize>, slot: usize) -> bool {
    tree.leaves().any(|(_, &used)| used == slot)
}
