//! Grows one tree after another, each on the residuals of a random half of the results.

use super::bins::Bins;
use crate::draws::Function;
use crate::forest::{Forest, Step};
use crate::numeric::matrix::Matrix;
use crate::numeric::random::Random;
use crate::training::Training;

/// The share of each tree that is added to the sum.
const SHRINKAGE: f64 = 0.05;
/// A tree sees at most so many results, which are plenty for so few leaves.
const LARGEST_BAG: usize = 1000;
/// A leaf holds a tenth of its tree's results, or this many if that is fewer.
const LEAST_LEAF: usize = 5;

/// Of some results.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    weight: f64,
    /// Weighted.
    residuals: f64,
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.weight += other.weight;
        self.residuals += other.residuals;
    }
}

pub(super) struct Booster {
    points: Matrix,
    bins: Vec<Bins>,
    depth: usize,
    /// One for each result.
    tallies: Vec<Tally>,
    /// The rows, with the last bag first.
    rows: Vec<u32>,
    histogram: Vec<Tally>,
    /// The constant that the sum starts from, until a forest has taken it.
    start: Option<f64>,
}

impl Booster {
    pub(super) fn new(training: &Training, weights: &[f64], depth: usize) -> Self {
        let results = || weights.iter().zip(&training.values);
        let mean = results().map(|(weight, value)| weight * value).sum::<f64>()
            / weights.iter().sum::<f64>();
        let tally =
            |(&weight, value): (&f64, &f64)| Tally { weight, residuals: weight * (value - mean) };
        Self {
            points: training.points.clone(),
            bins: (0..training.axes.len()).map(|axis| Bins::new(training, axis)).collect(),
            depth,
            tallies: results().map(tally).collect(),
            rows: (0..training.len() as u32).collect(),
            histogram: Vec::new(),
            start: Some(mean),
        }
    }

    /// The next so many trees of the sum.
    pub(super) fn grow(&mut self, trees: usize, random: &mut Random) -> Forest {
        let mut forest = Forest::default();
        forest
            .0
            .extend(self.start.take().into_iter().flat_map(|mean| [Step::Leaf(mean), Step::Add]));
        let (mut rows, mut tree) = (std::mem::take(&mut self.rows), Forest::default());
        let bag = rows.len().div_ceil(2).min(LARGEST_BAG);
        let least_weight = (bag / 10).clamp(1, LEAST_LEAF) as f64;
        for _ in 0..trees {
            for at in 0..bag {
                let other = at + random.index(rows.len() - at).unwrap_or(0);
                rows.swap(at, other);
            }
            tree.0.clear();
            self.write_node(&mut rows[..bag], self.depth, least_weight, &mut tree.0);
            tree.0.push(Step::Add);
            for (tally, value) in self.tallies.iter_mut().zip(tree.at(&self.points)) {
                tally.residuals -= tally.weight * value;
            }
            forest.0.extend(&tree.0);
        }
        self.rows = rows;
        forest
    }

    fn write_node(&mut self, rows: &mut [u32], depth: usize, least: f64, steps: &mut Vec<Step>) {
        let mut total = Tally::default();
        rows.iter().for_each(|&row| total += self.tallies[row as usize]);
        let may_split = depth > 0 && rows.len() > 1 && total.weight >= 2.0 * least;
        let Some((axis, test)) = may_split.then(|| self.best_split(rows, total, least)).flatten()
        else {
            steps.push(Step::Leaf(SHRINKAGE * total.residuals / total.weight));
            return;
        };
        let mut middle = 0;
        for at in 0..rows.len() {
            let passes = self.bins[axis].passes(rows[at], test);
            rows.swap(at, middle);
            middle += usize::from(passes);
        }
        let (passed, failed) = rows.split_at_mut(middle);
        self.write_node(passed, depth - 1, least, steps);
        self.write_node(failed, depth - 1, least, steps);
        steps.push(Step::Split(self.bins[axis].tests[test]));
    }

    /// The axis and test that lower the squared error most, and leave `least` weight on each side.
    fn best_split(&mut self, rows: &[u32], total: Tally, least: f64) -> Option<(usize, usize)> {
        let mean = total.residuals / total.weight;
        let (mut best, mut best_gain) = (None, 0.0);
        for (axis, bins) in self.bins.iter().enumerate() {
            self.histogram.clear();
            self.histogram.resize(bins.tests.len() + 1, Tally::default());
            let histogram = &mut self.histogram[..];
            for &row in rows {
                histogram[bins.of_row[row as usize] as usize] += self.tallies[row as usize];
            }
            let mut passed = Tally::default();
            for (test, &bin) in histogram[..bins.tests.len()].iter().enumerate() {
                if !bins.is_ordered {
                    passed = Tally::default();
                }
                passed += bin;
                let others = total.weight - passed.weight;
                let excess = (passed.residuals - mean * passed.weight).powi(2);
                let gain = excess / (passed.weight * others);
                if gain > best_gain && passed.weight >= least && others >= least {
                    // Every test up to the next result parts them alike: take the middle one.
                    let gap = histogram[test + 1..].iter().take_while(|bin| bin.weight == 0.0);
                    let shift = if bins.is_ordered { gap.count() / 2 } else { 0 };
                    (best, best_gain) = (Some((axis, test + shift)), gain);
                }
            }
        }
        best
    }
}
