//! One tree of the sum, and the Metropolis–Hastings moves that redraw it.
//!
//! A node at depth `d` splits with prior probability `0.95 (1 + d)⁻²`, on any axis alike: at a
//! uniform place among its results, or between the category of one of them and the rest. No leaf is
//! empty. Tests are proposed from this prior, so their probabilities cancel in every ratio.

use std::ops::Range;

use crate::Axis;
use crate::forest::{Forest, Step, Test};
use crate::numeric::random::Random;
use crate::training::Training;

/// The share of proposals that grow a leaf, and the share that prune. The rest change a test.
const GROW_OR_PRUNE: f64 = 0.35;

#[derive(Clone, Copy, Debug)]
pub(super) struct Variances {
    /// `σ²`.
    pub(super) noise: f64,
    /// `σ_μ²`, the prior variance of a leaf's value.
    pub(super) leaf: f64,
}

impl Variances {
    /// The log likelihood of a leaf with its value integrated out, less what all trees share.
    fn ln_evidence(self, count: usize, sum: f64) -> f64 {
        let total = self.noise + count as f64 * self.leaf;
        (self.leaf * sum * sum / (self.noise * total) - (total / self.noise).ln()) / 2.0
    }

    fn draw_value(self, count: usize, sum: f64, random: &mut Random) -> f64 {
        let gain = self.leaf / (self.noise + count as f64 * self.leaf);
        gain * sum + (gain * self.noise).sqrt() * random.normal()
    }
}

#[derive(Clone, Debug, Default)]
struct Node {
    /// `None` in a leaf.
    test: Option<Test>,
    depth: u32,
    /// Its part of [`Tree::rows`].
    span: Range<usize>,
    /// Of a leaf.
    value: f64,
    /// Of a leaf, during a redraw: the sum of what the other trees leave of its results.
    sum: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tree {
    /// In prefix order, the side that passes first.
    nodes: Vec<Node>,
    /// The rows of the results, arranged so that each node's are adjacent.
    rows: Vec<u32>,
}

impl Tree {
    /// Takes up new results, and its share of their `residuals`. A split that no longer parts any
    /// becomes a leaf.
    pub(super) fn adopt(&mut self, training: &Training, residuals: &mut [f64]) {
        self.rows = (0..training.len() as u32).collect();
        let mut old = std::mem::take(&mut self.nodes).into_iter().peekable();
        let mut spans: Vec<_> = std::iter::once(0..training.len()).collect();
        while let Some(span) = spans.pop() {
            let mut node = Node { span: span.clone(), ..old.next().unwrap_or_default() };
            let middle = node.test.map(|test| self.partition(span.clone(), test, training));
            if let Some(middle) = middle.filter(|&middle| span.start < middle && middle < span.end)
            {
                spans.extend([middle..span.end, span.start..middle]);
            } else {
                node.test = None;
                while old.next_if(|below| below.depth > node.depth).is_some() {}
                self.rows[span].iter().for_each(|&row| residuals[row as usize] -= node.value);
            }
            self.nodes.push(node);
        }
    }

    /// Proposes one move and draws the leaves' values, keeping `residuals` up to date.
    pub(super) fn redraw(
        &mut self,
        training: &Training,
        residuals: &mut [f64],
        variances: Variances,
        random: &mut Random,
    ) {
        for leaf in self.nodes.iter_mut().filter(|node| node.test.is_none()) {
            let mut sum = 0.0;
            for &row in &self.rows[leaf.span.clone()] {
                let residual = &mut residuals[row as usize];
                *residual += leaf.value;
                sum += *residual;
            }
            leaf.sum = sum;
        }
        let mut mover = Mover { tree: self, training, residuals, variances, random };
        match mover.random.uniform() / GROW_OR_PRUNE {
            ..1.0 => mover.grow(),
            ..2.0 => mover.prune(),
            _ => mover.change(),
        };
        for leaf in self.nodes.iter_mut().filter(|node| node.test.is_none()) {
            let value = variances.draw_value(leaf.span.len(), leaf.sum, random);
            self.rows[leaf.span.clone()].iter().for_each(|&row| residuals[row as usize] -= value);
            leaf.value = value;
        }
    }

    pub(super) fn add_to(&self, forest: &mut Forest) {
        self.write_from(0, &mut forest.0);
        forest.0.push(Step::Add);
    }

    /// Writes a subtree, and gives the index of the node after it.
    fn write_from(&self, at: usize, steps: &mut Vec<Step>) -> usize {
        let Some(test) = self.nodes[at].test else {
            steps.push(Step::Leaf(self.nodes[at].value));
            return at + 1;
        };
        let second = self.write_from(at + 1, steps);
        let next = self.write_from(second, steps);
        steps.push(Step::Split(test));
        next
    }

    /// Brings the rows that pass to the front of the span, and gives where they end.
    fn partition(&mut self, span: Range<usize>, test: Test, training: &Training) -> usize {
        let (along, mut middle) = (training.points.column(test.axis), span.start);
        for at in span {
            let passes = test.passes(along[self.rows[at] as usize]);
            self.rows.swap(at, middle);
            middle += usize::from(passes);
        }
        middle
    }

    fn leaves(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.nodes.len()).filter(|&at| self.nodes[at].test.is_none())
    }

    /// The nodes whose children are both leaves.
    fn twigs(&self) -> impl Iterator<Item = usize> + Clone {
        let is_twig = |three: &[Node]| {
            three[0].test.is_some() && three[1].test.is_none() && three[2].test.is_none()
        };
        self.nodes.windows(3).enumerate().filter(move |(_, three)| is_twig(three)).map(|(at, _)| at)
    }
}

/// A way to part a node's results.
struct Split {
    test: Test,
    /// The number of results and their sum, on the side that passes and on the other.
    sides: [(usize, f64); 2],
}

/// The moves. Each gives `None` if it leaves the tree as it was.
struct Mover<'a> {
    tree: &'a mut Tree,
    training: &'a Training,
    residuals: &'a [f64],
    variances: Variances,
    random: &'a mut Random,
}

impl Mover<'_> {
    fn grow(&mut self) -> Option<()> {
        let at = self.random.choose(self.tree.leaves())?;
        let split = self.propose(at, self.tree.nodes[at].sum)?;
        // The leaf becomes a twig, and its parent may cease to be one.
        let others = self.tree.twigs().filter(|twig| !(twig + 1..=twig + 2).contains(&at)).count();
        let choices = self.tree.leaves().count() as f64 / (others + 1) as f64;
        self.random.accepts(self.ln_odds(at, split.sides) + choices.ln()).then(|| {
            self.tree.nodes.splice(at + 1..at + 1, [Node::default(), Node::default()]);
            self.apply(at, split);
        })
    }

    fn prune(&mut self) -> Option<()> {
        let at = self.random.choose(self.tree.twigs())?;
        let sides = self.sides(at);
        let choices = self.tree.twigs().count() as f64 / (self.tree.leaves().count() - 1) as f64;
        self.random.accepts(choices.ln() - self.ln_odds(at, sides)).then(|| {
            self.tree.nodes.drain(at + 1..at + 3);
            (self.tree.nodes[at].test, self.tree.nodes[at].sum) = (None, sides[0].1 + sides[1].1);
        })
    }

    fn change(&mut self) -> Option<()> {
        let at = self.random.choose(self.tree.twigs())?;
        let sides = self.sides(at);
        let split = self.propose(at, sides[0].1 + sides[1].1)?;
        let ln_ratio = self.ln_evidence(split.sides) - self.ln_evidence(sides);
        self.random.accepts(ln_ratio).then(|| self.apply(at, split))
    }

    fn sides(&self, twig: usize) -> [(usize, f64); 2] {
        [1, 2].map(|child| &self.tree.nodes[twig + child]).map(|leaf| (leaf.span.len(), leaf.sum))
    }

    fn ln_evidence(&self, sides: [(usize, f64); 2]) -> f64 {
        sides.iter().map(|&(count, sum)| self.variances.ln_evidence(count, sum)).sum()
    }

    /// The log posterior odds of a node with these two leaves, against a leaf in its place.
    fn ln_odds(&self, at: usize, sides: [(usize, f64); 2]) -> f64 {
        let depth = self.tree.nodes[at].depth;
        let [splits, child_splits] = [1, 2].map(|step| 0.95 / f64::from(depth + step).powi(2));
        let prior = splits * (1.0 - child_splits).powi(2) / (1.0 - splits);
        let whole = self.variances.ln_evidence(sides[0].0 + sides[1].0, sides[0].1 + sides[1].1);
        prior.ln() + self.ln_evidence(sides) - whole
    }

    fn propose(&mut self, at: usize, total: f64) -> Option<Split> {
        let rows = &self.tree.rows[self.tree.nodes[at].span.clone()];
        let axis = self.random.index(self.training.axes.len())?;
        let along = self.training.points.column(axis);
        let test = match self.training.axes[axis] {
            Axis::Ordered => {
                let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
                for place in rows.iter().map(|&row| along[row as usize]) {
                    low = if place < low { place } else { low };
                    high = if place > high { place } else { high };
                }
                Test::at_most(axis, low + (high - low) * self.random.uniform())
            }
            Axis::Unordered => {
                Test::equal_to(axis, along[rows[self.random.index(rows.len())?] as usize])
            }
        };
        let (mut count, mut sum) = (0, 0.0);
        for &row in rows {
            let passes = test.passes(along[row as usize]);
            count += usize::from(passes);
            // A mask, since a branch here could not be predicted.
            let mask = u64::from(passes).wrapping_neg();
            sum += f64::from_bits(self.residuals[row as usize].to_bits() & mask);
        }
        let sides = [(count, sum), (rows.len() - count, total - sum)];
        (0 < count && count < rows.len()).then_some(Split { test, sides })
    }

    /// Makes the two nodes after this one the leaves of a split.
    fn apply(&mut self, at: usize, Split { test, sides }: Split) {
        let Node { span, depth, .. } = self.tree.nodes[at].clone();
        let middle = self.tree.partition(span.clone(), test, self.training);
        let leaf = |span, sum| Node { test: None, depth: depth + 1, span, value: 0.0, sum };
        self.tree.nodes[at].test = Some(test);
        self.tree.nodes[at + 1] = leaf(span.start..middle, sides[0].1);
        self.tree.nodes[at + 2] = leaf(middle..span.end, sides[1].1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Data;
    use crate::draws::Function;

    fn training(places: &[f64], values: &[f64]) -> Training {
        let points: Vec<_> = places.iter().map(|&place| vec![place]).collect();
        Training::new(Data { axes: &[Axis::Ordered], points: &points, values }).unwrap()
    }

    /// Three results allow five trees, whose posterior can be written down.
    #[test]
    fn the_chain_visits_each_tree_as_often_as_its_posterior_says() {
        const ROUNDS: usize = 400_000;

        let training = training(&[0.0, 0.3, 1.0], &[0.0, 0.2, 1.0]);
        let variances = Variances { noise: 0.2, leaf: 0.3 };
        let leaf = |rows: Range<usize>, depth: i32| {
            let (count, values) = (rows.len(), &training.values[rows]);
            let covariance = nalgebra::DMatrix::identity(count, count) * variances.noise;
            let covariance = covariance.add_scalar(variances.leaf);
            let values = nalgebra::DVector::from_column_slice(values);
            let squares = values.dot(&covariance.clone().cholesky().unwrap().solve(&values));
            let stays = 1.0 - 0.95 / f64::from(1 + depth).powi(2);
            stays * (-squares / 2.0).exp() / covariance.determinant().sqrt()
        };
        let (first, second, again) = (0.95 * 0.3, 0.95 * 0.7, 0.95 / 4.0);
        let expected = [
            leaf(0..3, 0),
            first * leaf(0..1, 1) * leaf(1..3, 1),
            second * leaf(0..2, 1) * leaf(2..3, 1),
            first * again * leaf(0..1, 1) * leaf(1..2, 2) * leaf(2..3, 2),
            second * again * leaf(0..1, 2) * leaf(1..2, 2) * leaf(2..3, 1),
        ];

        let (mut tree, mut residuals) = (Tree::default(), training.values.clone());
        let (random, mut visits) = (&mut Random::new(1, 0), [0.0; 5]);
        tree.adopt(&training, &mut residuals);
        for _ in 0..ROUNDS {
            tree.redraw(&training, &mut residuals, variances, random);
            let passing = tree.nodes.get(1).map_or(0, |node| node.span.len());
            visits[passing + if tree.nodes.len() == 5 { 2 } else { 0 }] += 1.0 / ROUNDS as f64;
        }
        for (share, weight) in visits.iter().zip(expected) {
            assert!((share - weight / expected.iter().sum::<f64>()).abs() < 0.01, "{visits:?}");
        }
    }

    #[test]
    fn the_residuals_stay_those_of_the_tree_when_the_results_change() {
        let (mut tree, random) = (Tree::default(), &mut Random::new(2, 0));
        for count in [40, 5, 60, 2] {
            let places: Vec<_> = (0..count).map(|_| random.uniform()).collect();
            let training = training(&places, &places);
            let mut residuals = training.values.clone();
            tree.adopt(&training, &mut residuals);
            for _ in 0..300 {
                let mut forest = Forest::default();
                tree.add_to(&mut forest);
                for (row, fitted) in forest.at(&training.points).iter().enumerate() {
                    assert!((fitted + residuals[row] - training.values[row]).abs() < 1e-12);
                }
                let variances = Variances { noise: 1e-3, leaf: 0.1 };
                tree.redraw(&training, &mut residuals, variances, random);
            }
        }
    }
}
