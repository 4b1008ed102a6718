//! A binary tree of rules, stored flat so that copying and editing it allocate nothing.

use super::rule::{Cell, Rule};

/// The prior over trees of Chipman, George and McCulloch, cut off at a least size of leaf.
#[derive(Clone, Copy, Debug)]
pub(super) struct TreePrior {
    /// The probability that the root splits.
    pub(super) root_split: f64,
    /// The power of the depth by which that probability falls.
    pub(super) decay: i32,
    /// The fewest results that a split may leave on either side.
    pub(super) min_leaf: usize,
}

impl TreePrior {
    pub(super) fn new(inputs: usize) -> Self {
        Self { root_split: 0.5, decay: 2, min_leaf: (inputs + 2).max(10) }
    }

    pub(super) fn split_probability(&self, depth: usize) -> f64 {
        self.root_split / (1.0 + depth as f64).powi(self.decay)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Node<L> {
    Split(Rule),
    Leaf(L),
}

/// Nodes in preorder: a split, all of its first subtree, then all of its second. A node is known
/// by its position.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Tree<L> {
    nodes: Vec<Node<L>>,
}

impl<L> Tree<L> {
    pub(super) fn new(leaf: L) -> Self {
        Self { nodes: vec![Node::Leaf(leaf)] }
    }

    pub(super) fn nodes(&self) -> &[Node<L>] {
        &self.nodes
    }

    pub(super) fn leaves(&self) -> impl Iterator<Item = (usize, &L)> + Clone {
        self.nodes.iter().enumerate().filter_map(|(at, node)| match node {
            Node::Leaf(leaf) => Some((at, leaf)),
            Node::Split(_) => None,
        })
    }

    pub(super) fn splits(&self) -> impl Iterator<Item = (usize, Rule)> + Clone {
        self.nodes.iter().enumerate().filter_map(|(at, node)| match node {
            Node::Split(rule) => Some((at, *rule)),
            Node::Leaf(_) => None,
        })
    }

    /// The splits whose children are both leaves, with those leaves.
    pub(super) fn twigs(&self) -> impl Iterator<Item = (usize, Rule, [&L; 2])> + Clone {
        self.nodes.windows(3).enumerate().filter_map(|(at, nodes)| match nodes {
            [Node::Split(rule), Node::Leaf(first), Node::Leaf(second)] => {
                Some((at, *rule, [first, second]))
            }
            _ => None,
        })
    }

    /// The position just past the subtree at `root`.
    pub(super) fn end(&self, root: usize) -> usize {
        let (mut at, mut open) = (root, 1);
        while open > 0 {
            match self.nodes[at] {
                Node::Split(_) => open += 1,
                Node::Leaf(_) => open -= 1,
            }
            at += 1;
        }
        at
    }

    /// The split just above `child`, unless that is the root.
    pub(super) fn parent(&self, child: usize) -> Option<(usize, Rule)> {
        self.splits().find(|&(at, _)| at + 1 == child || self.end(at + 1) == child)
    }

    pub(super) fn set(&mut self, at: usize, node: Node<L>) {
        debug_assert_eq!(std::mem::discriminant(&self.nodes[at]), std::mem::discriminant(&node));
        self.nodes[at] = node;
    }

    /// Replaces the leaf at `at` with a split.
    pub(super) fn grow(&mut self, at: usize, rule: Rule, [first, second]: [L; 2]) {
        let twig = [Node::Split(rule), Node::Leaf(first), Node::Leaf(second)];
        self.nodes.splice(at..=at, twig);
    }

    /// Replaces the subtree at `root` with a leaf.
    pub(super) fn prune(&mut self, root: usize, leaf: L) {
        self.nodes.drain(root + 1..self.end(root));
        self.nodes[root] = Node::Leaf(leaf);
    }

    /// Lifts the split `child` above its `parent`, keeping the order of the leaves.
    pub(super) fn rotate(&mut self, parent: usize, child: usize) {
        if child == parent + 1 {
            let middle_subtree = self.end(child + 1);
            self.nodes[parent..middle_subtree].rotate_left(1);
        } else {
            self.nodes[parent..=child].rotate_right(1);
        }
    }

    pub(super) fn map<'a, M>(&'a self, mut convert: impl FnMut(&'a L) -> M) -> Tree<M> {
        let nodes = self.nodes.iter().map(|node| match node {
            Node::Split(rule) => Node::Split(*rule),
            Node::Leaf(leaf) => Node::Leaf(convert(leaf)),
        });
        Tree { nodes: nodes.collect() }
    }

    /// Visits each leaf with its cell.
    pub(super) fn for_each_cell(&self, mut visit: impl FnMut(&Cell, &L)) {
        let mut cell = Cell::default();
        for node in &self.nodes {
            match node {
                Node::Split(rule) => cell.0.push((*rule, true)),
                Node::Leaf(leaf) => {
                    visit(&cell, leaf);
                    while cell.0.pop_if(|(_, answer)| !*answer).is_some() {}
                    if let Some((_, answer)) = cell.0.last_mut() {
                        *answer = false;
                    }
                }
            }
        }
    }
}

impl<L: Copy> Tree<L> {
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.nodes.clone_from(&other.nodes);
    }
}
