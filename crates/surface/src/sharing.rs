//! Lets many outputs share a few full fits.
//!
//! What is hard to predict in one output of a solver is mostly hard in others too. So a few outputs
//! lead, and are fitted as usual. Each of the rest is a sum of multiples of those, which takes in its
//! hard part, and of one cheap Gaussian process for what remains.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use emcee_surrogate::{Joint, Marginal, Posterior, Region};
use nalgebra::{DMatrix, DVector};

use crate::pilot::{self, Pilot};
use crate::{Dataset, Definition, Model, variance};

/// Up to this many outputs each get a full fit.
const MOST_UNSHARED: usize = 12;
const MOST_LEADERS: usize = 5;

/// How an output follows the leaders.
#[derive(Clone, Debug, Default)]
pub(crate) struct Following {
    /// Each leader's index among the outputs, with its multiple.
    pub(crate) multiples: Vec<(usize, f64)>,
    /// The variance of their sum's error, over what it would be if their errors were independent.
    pub(crate) overlap: f64,
}

/// The outputs that may share, if there are enough of them.
fn candidates(definition: &Definition, dataset: &Dataset) -> Vec<usize> {
    let records = || dataset.fitted().iter().map(|&row| &dataset.records()[row]);
    let is_plain = |&index: &usize| {
        let output = &definition.outputs[index];
        output.form.is_none()
            && !output.has_own_fit
            && records().all(|record| record.has(index) && record.standard_error(index).is_none())
    };
    let plain: Vec<_> = (0..definition.outputs.len()).filter(is_plain).collect();
    let is_shared =
        definition.model == Model::Auto && plain.len() > MOST_UNSHARED && records().len() > 1;
    if is_shared { plain } else { Vec::new() }
}

/// For each output, how it follows the leaders, if it does.
pub(crate) fn plan(definition: &Definition, dataset: &Dataset) -> Vec<Option<Following>> {
    let (outputs, mut plan) =
        (candidates(definition, dataset), vec![None; definition.outputs.len()]);
    if outputs.is_empty() {
        return plan;
    }
    let (order, distinct) =
        pilot::deal(&Vec::from_iter(dataset.places().iter().map(Vec::as_slice)), definition.seed);
    let of_run = |&at: &usize| (dataset.fitted()[at], dataset.places()[at].clone());
    let (rows, places): (Vec<_>, Vec<_>) = order[..distinct].iter().map(of_run).unzip();
    let (mut values, mut spreads) = (DMatrix::zeros(distinct, outputs.len()), Vec::new());
    for (mut column, &output) in values.column_iter_mut().zip(&outputs) {
        let own = DVector::from(dataset.values(definition, output, &rows));
        let spread = Some(variance(own.as_slice()).sqrt()).filter(|spread| spread.is_normal());
        if let Some(spread) = spread {
            column.copy_from(&(own.add_scalar(-own.mean()) / spread));
        }
        spreads.push(spread.unwrap_or(0.0));
    }
    let errors = Pilot::new(&definition.axes(), &places, &values).errors(&values);
    let leaders = leaders(errors.clone());
    for at in (0..outputs.len()).filter(|at| !leaders.contains(at)) {
        let Following { multiples, overlap } = regress(&errors, &leaders, at).unwrap_or_default();
        let in_units = |(leader, multiple): (usize, f64)| {
            (outputs[leader], multiple * spreads[at] / spreads[leader])
        };
        plan[outputs[at]] =
            Some(Following { multiples: multiples.into_iter().map(in_units).collect(), overlap });
    }
    plan
}

/// Takes one column after another, each the one that explains most of what is left of all.
fn leaders(mut errors: DMatrix<f64>) -> Vec<usize> {
    let (negligible, mut leaders) = (1e-6 * errors.norm_squared(), Vec::new());
    while leaders.len() < MOST_LEADERS {
        let products = errors.tr_mul(&errors);
        let explained = |&at: &usize| products.column(at).norm_squared() / products[(at, at)];
        let open = (0..errors.ncols()).filter(|&at| products[(at, at)] > negligible);
        let Some(best) = open.max_by(|a, b| explained(a).total_cmp(&explained(b))) else { break };
        let direction = errors.column(best) / products[(best, best)];
        errors.ger(-1.0, &direction, &products.column(best), 1.0);
        leaders.push(best);
    }
    leaders
}

/// `None` unless the leaders' errors explain most of this column's.
fn regress(errors: &DMatrix<f64>, leaders: &[usize], follower: usize) -> Option<Following> {
    const MOST_UNEXPLAINED: f64 = 0.5;

    let (theirs, own) = (errors.select_columns(leaders), errors.column(follower));
    let products = theirs.tr_mul(&theirs);
    let multiples = products.clone().cholesky()?.solve(&theirs.tr_mul(&own));
    let (explained, spare) = (&theirs * &multiples, own.len().saturating_sub(leaders.len()) as f64);
    let is_useful = (own - &explained).norm_squared() * (own.len() as f64)
        < MOST_UNEXPLAINED * spare * own.norm_squared();
    is_useful.then(|| Following {
        overlap: explained.norm_squared()
            / multiples.component_mul(&multiples).dot(&products.diagonal()),
        multiples: leaders.iter().copied().zip(multiples.iter().copied()).collect(),
    })
}

/// A leader's model, which remembers its latest answers, since each follower asks the same.
pub(crate) struct Leader {
    pub(crate) posterior: Arc<dyn Posterior>,
    marginals: Memo<Vec<Marginal>>,
    means: Memo<Vec<f64>>,
    joints: Memo<Joint>,
}

impl Leader {
    pub(crate) fn new(posterior: Arc<dyn Posterior>) -> Arc<Self> {
        Arc::new(Self {
            posterior,
            marginals: Memo::new(4),
            means: Memo::new(64),
            joints: Memo::new(1),
        })
    }
}

/// The latest few answers, by a hash of their places.
struct Memo<T>(Mutex<VecDeque<(u64, Arc<T>)>>, usize);

impl<T> Memo<T> {
    fn new(capacity: usize) -> Self {
        Self(Mutex::default(), capacity)
    }

    /// No lock is held during the `work`, whose threads may come back here.
    fn get(&self, places: &[Vec<f64>], work: impl FnOnce(&[Vec<f64>]) -> T) -> Arc<T> {
        let (mut hasher, kept) =
            (DefaultHasher::new(), || self.0.lock().unwrap_or_else(PoisonError::into_inner));
        places.iter().flatten().for_each(|at| hasher.write_u64(at.to_bits()));
        let key = hasher.finish();
        if let Some((_, answer)) = kept().iter().find(|(of, _)| *of == key) {
            return answer.clone();
        }
        let answer = Arc::new(work(places));
        let mut kept = kept();
        kept.push_front((key, answer.clone()));
        kept.truncate(self.1);
        answer
    }
}

/// The model of an output that follows leaders.
pub(crate) struct Follower {
    pub(crate) leaders: Vec<(f64, Arc<Leader>)>,
    pub(crate) overlap: f64,
    pub(crate) remainder: Arc<dyn Posterior>,
}

impl Posterior for Follower {
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        let mut sums = self.remainder.marginals(points);
        for (multiple, leader) in &self.leaders {
            let theirs = leader.marginals.get(points, |points| leader.posterior.marginals(points));
            for (sum, at) in sums.iter_mut().zip(theirs.iter()) {
                sum.mean += multiple * at.mean;
                sum.variance += self.overlap * multiple * multiple * at.variance;
                sum.noise += self.overlap * multiple * multiple * at.noise;
            }
        }
        sums
    }

    fn means(&self, points: &[Vec<f64>]) -> Vec<f64> {
        let mut sums = self.remainder.means(points);
        for (multiple, leader) in &self.leaders {
            let theirs = leader.means.get(points, |points| leader.posterior.means(points));
            sums.iter_mut().zip(theirs.iter()).for_each(|(sum, mean)| *sum += multiple * mean);
        }
        sums
    }

    fn joint(&self, points: &[Vec<f64>]) -> Joint {
        let mut sum = self.remainder.joint(points);
        for (multiple, leader) in &self.leaders {
            let theirs = leader.joints.get(points, |points| leader.posterior.joint(points));
            sum.mean += &theirs.mean * *multiple;
            sum.covariance += &theirs.covariance * (self.overlap * multiple * multiple);
            sum.noise += &theirs.noise * (self.overlap * multiple * multiple);
        }
        sum
    }

    fn regions(&self) -> Vec<Region> {
        self.remainder.regions()
    }
}
