//! The results that reach each node of a tree, and the tree's prior given them.

use std::ops::Range;

use super::model::Model;
use super::tree::{Node, Tree};

/// A split that leaves too few results on one side, by its position in the tree.
#[derive(Debug)]
pub(super) struct Starved(pub(super) usize);

/// The rows of the results, arranged so that those of any node are adjacent.
#[derive(Debug, Default)]
pub(super) struct Partition {
    rows: Vec<usize>,
    /// The part of `rows` that reaches each node.
    spans: Vec<Range<usize>>,
    /// The density of the tree and its rules.
    pub(super) ln_prior: f64,
    /// Subtrees that wait their turn, each with its depth.
    pending: Vec<(Range<usize>, usize)>,
    second_child: Vec<usize>,
}

impl Partition {
    /// Sends the results down `tree`. After an error the partition is of no use.
    pub(super) fn arrange<L>(&mut self, tree: &Tree<L>, model: &Model) -> Result<(), Starved> {
        let training = &model.training;
        self.rows.clear();
        self.rows.extend(0..training.len());
        self.spans.clear();
        self.ln_prior = 0.0;
        self.pending.clear();
        self.pending.push((0..training.len(), 0));

        while let Some((span, depth)) = self.pending.pop() {
            let at = self.spans.len();
            self.spans.push(span.clone());
            let Some(prior) = model.tree else { continue };
            let split_probability = prior.split_probability(depth);
            let Node::Split(rule) = &tree.nodes()[at] else {
                self.ln_prior += (1.0 - split_probability).ln();
                continue;
            };
            let coordinates = training.points.column(rule.column);
            let middle = self.divide(span.clone(), |row| rule.holds(coordinates[row]));
            if (middle - span.start).min(span.end - middle) < prior.min_leaf {
                return Err(Starved(at));
            }
            self.ln_prior += split_probability.ln() + rule.ln_prior(training, self.rows(at));
            self.pending.push((middle..span.end, depth + 1));
            self.pending.push((span.start..middle, depth + 1));
        }
        Ok(())
    }

    /// The rows that reach a node. Those of a leaf are in ascending order.
    pub(super) fn rows(&self, node: usize) -> &[usize] {
        &self.rows[self.spans[node].clone()]
    }

    /// Moves the rows that pass `test` to the front of `span`, stably, and returns where they end.
    fn divide(&mut self, span: Range<usize>, test: impl Fn(usize) -> bool) -> usize {
        self.second_child.resize(span.len(), 0);
        let (mut middle, mut failed) = (span.start, 0);
        // Writing to both sides and advancing one spares a branch that cannot be predicted.
        for at in span.clone() {
            let row = self.rows[at];
            let passes = test(row);
            self.rows[middle] = row;
            self.second_child[failed] = row;
            middle += usize::from(passes);
            failed += usize::from(!passes);
        }
        self.rows[middle..span.end].copy_from_slice(&self.second_child[..failed]);
        middle
    }
}
