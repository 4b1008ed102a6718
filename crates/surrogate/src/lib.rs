//! Surrogate models of one output over the unit cube.
//!
//! A [`Surrogate`] is fitted to [`Data`] and gives a [`Posterior`]. It keeps whatever makes its
//! next fit quicker, so a campaign holds one for each output.
//!
//! ```
//! use emcee_surrogate::{Axis, Data, Kriging, Surrogate};
//!
//! let points: Vec<_> = (0..12).map(|i| vec![f64::from(i) / 11.0]).collect();
//! let values: Vec<_> = points.iter().map(|x| (3.0 * x[0]).sin()).collect();
//! let data = Data { axes: &[Axis::Ordered], points: &points, values: &values };
//!
//! let at_half = Kriging::default().fit(data, 1)?.predict(&[vec![0.5]])[0];
//! assert!((at_half.mean - 1.5f64.sin()).abs() < 1e-4);
//! # Ok::<(), emcee_surrogate::FitError>(())
//! ```

mod bart;
mod blend;
mod bootstrap;
mod draws;
mod fidelity;
mod forest;
mod gp;
mod mars;
mod mart;
mod numeric;
mod restore;
mod saved;
mod svr;
mod training;
mod treed_gp;
mod tuned;

use nalgebra::{DMatrix, DVector};

pub use crate::bart::Bart;
pub use crate::blend::Blend;
pub use crate::bootstrap::{Bootstrap, Learner};
pub use crate::fidelity::MultiFidelity;
pub use crate::gp::{Classifier, Kriging, Smoother};
pub use crate::saved::{InvalidModel, PointTable, SavedModel};
pub use crate::svr::SvrParameters;
pub use crate::treed_gp::{Family, Ranges, TreedGp, TreedGpSettings, TrendPrior};

/// How the values of one coordinate relate to each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    /// Numbers in `[0, 1]`, where near values give near outputs.
    Ordered,
    /// Labels of categories, which are only ever compared for equality.
    Unordered,
}

/// The results of one output.
#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    /// One for each coordinate.
    pub axes: &'a [Axis],
    /// Points of the unit cube. They may repeat.
    pub points: &'a [Vec<f64>],
    /// The output at each point, in any unit.
    pub values: &'a [f64],
}

impl Data<'_> {
    /// The most categories, over all inputs, of a model that gives each a coordinate of its own.
    const MOST_CATEGORIES: usize = 256;

    /// The distinct coordinates on one axis, in order.
    fn labels(&self, axis: usize) -> Vec<f64> {
        let mut labels: Vec<_> =
            self.points.iter().filter_map(|at| at.get(axis)).copied().collect();
        labels.sort_by(f64::total_cmp);
        labels.dedup();
        labels
    }

    /// Refuses more categories than such a model could fit in a bearable time.
    pub fn check_categories(&self) -> Result<(), FitError> {
        let unordered = (0..self.axes.len()).filter(|&axis| self.axes[axis] == Axis::Unordered);
        match unordered.map(|axis| self.labels(axis).len()).sum() {
            ..=Self::MOST_CATEGORIES => Ok(()),
            _ => Err(FitError::TooManyCategories),
        }
    }

    fn check_variances(&self, variances: &[f64]) -> Result<(), FitError> {
        if variances.len() != self.values.len() {
            return Err(FitError::Mismatched);
        }
        let are_sound = variances.iter().all(|variance| (0.0..f64::INFINITY).contains(variance));
        are_sound.then_some(()).ok_or(FitError::NotFinite)
    }

    /// Refuses results that no model could fit.
    fn check(&self) -> Result<(), FitError> {
        let fits_axes = |point: &Vec<f64>| point.len() == self.axes.len();
        if self.points.len() != self.values.len() || !self.points.iter().all(fits_axes) {
            return Err(FitError::Mismatched);
        }
        if self.values.is_empty() {
            return Err(FitError::NoData);
        }
        let mut numbers = self.points.iter().flatten().chain(self.values);
        let is_in_reach = |value: &f64| (value - self.values[0]).is_finite();
        if !numbers.all(|number| number.is_finite()) || !self.values.iter().all(is_in_reach) {
            return Err(FitError::NotFinite);
        }
        Ok(())
    }
}

/// What is believed of the output at one point, apart from the simulator's noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prediction {
    /// The posterior mean.
    pub mean: f64,
    /// The posterior standard deviation.
    pub sd: f64,
    /// The 5% quantile.
    pub q05: f64,
    /// The 95% quantile.
    pub q95: f64,
}

/// The first two moments of the output at one point.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Marginal {
    /// The posterior mean.
    pub mean: f64,
    /// The posterior variance, without noise.
    pub variance: f64,
    /// The variance that noise would add to a result.
    pub noise: f64,
}

impl Prediction {
    /// That of a normal distribution.
    pub fn normal(mean: f64, variance: f64) -> Self {
        const Q95: f64 = 1.644_853_626_951_472;
        let sd = variance.sqrt();
        Self { mean, sd, q05: mean - Q95 * sd, q95: mean + Q95 * sd }
    }
}

/// The first two moments of the output at `m` points, in the output's unit.
#[derive(Clone, Debug)]
pub struct Joint {
    /// The `m` posterior means.
    pub mean: DVector<f64>,
    /// The `m × m` posterior covariance, without noise.
    pub covariance: DMatrix<f64>,
    /// The variance that noise would add to a result at each point.
    pub noise: DVector<f64>,
}

impl Joint {
    fn marginal(&self, at: usize) -> Marginal {
        Marginal { mean: self.mean[at], variance: self.covariance[(at, at)], noise: self.noise[at] }
    }
}

/// The part of one axis that a [`Region`] covers.
#[derive(Clone, Debug, PartialEq)]
pub enum Extent {
    /// From the first number to the second.
    Between(f64, f64),
    /// This category alone.
    Only(f64),
    /// Every category but these.
    Except(Vec<f64>),
}

/// One cell of a model's partition of the cube: an extent for each axis.
pub type Region = Vec<Extent>;

fn whole_cube(axes: usize) -> Region {
    vec![Extent::Between(0.0, 1.0); axes]
}

/// Why a fit gave no posterior.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FitError {
    /// There is nothing to fit.
    #[error("there are no results to fit")]
    NoData,
    /// The points, values and axes differ in number.
    #[error("each result needs one value, and one coordinate for each axis")]
    Mismatched,
    /// A number is NaN or infinite, or the values are too far apart to subtract.
    #[error("a result is not a finite number")]
    NotFinite,
    /// The model's time and memory would grow out of bounds.
    #[error("this model fits at most {} results; `auto` has no such limit", treed_gp::MOST_RESULTS)]
    TooManyResults,
    /// The same of the categories that the results have, over all inputs.
    #[error(
        "this model fits at most {} categories in all; `gp` and `bart` have no such limit",
        Data::MOST_CATEGORIES
    )]
    TooManyCategories,
}

/// A model of one output, with the state that warms its next fit.
pub trait Surrogate: Send {
    /// Fits the model. The outcome depends on `data`, `seed` and the earlier fits alone.
    fn fit(&mut self, data: Data<'_>, seed: u64) -> Result<Box<dyn Posterior>, FitError>;

    /// As [`fit`](Self::fit), given the variance of each result's noise, which is zero where it is not
    /// known. They are ignored unless the model [takes](Self::takes_noise) them.
    fn fit_noisy(
        &mut self,
        data: Data<'_>,
        _variances: &[f64],
        seed: u64,
    ) -> Result<Box<dyn Posterior>, FitError> {
        self.fit(data, seed)
    }

    /// Whether [`fit_noisy`](Self::fit_noisy) uses the variances.
    fn takes_noise(&self) -> bool {
        false
    }

    /// The most results that are worth its time. Of more, it should be given a sample.
    fn sample_size(&self) -> usize {
        100_000
    }

    /// Works further on the data of the last fit, and gives a posterior of all the work so far.
    /// `None` if there was no fit, or the model has nothing to add.
    fn refine(&mut self, _seed: u64) -> Option<Box<dyn Posterior>> {
        None
    }

    /// What it has learnt that a fit to the same results would not find again, if anything.
    fn memory(&self) -> Option<serde_json::Value> {
        None
    }

    /// Takes up a [`memory`](Self::memory) before a first fit. One of another model's is ignored.
    fn recall(&mut self, _memory: &serde_json::Value) {}
}

/// A fitted model.
pub trait Posterior: Send + Sync {
    /// Predicts each point by itself, in time and memory linear in their number.
    ///
    /// By default the output is taken to be normal.
    fn predict(&self, points: &[Vec<f64>]) -> Vec<Prediction> {
        self.marginals(points).iter().map(|at| Prediction::normal(at.mean, at.variance)).collect()
    }

    /// The diagonal of [`Self::joint`], in time and memory linear in the number of points.
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        const AT_ONCE: usize = 128;

        let diagonal = |joint: Joint| (0..joint.mean.len()).map(move |at| joint.marginal(at));
        points.chunks(AT_ONCE).flat_map(|points| diagonal(self.joint(points))).collect()
    }

    /// The means alone, which is quicker for very many points.
    fn means(&self, points: &[Vec<f64>]) -> Vec<f64> {
        self.predict(points).iter().map(|prediction| prediction.mean).collect()
    }

    /// A rougher posterior that is quicker to ask and good enough to draw, if the model has one.
    fn sketch(&self) -> Option<Box<dyn Posterior>> {
        None
    }

    /// Predicts the points together.
    fn joint(&self, points: &[Vec<f64>]) -> Joint;

    /// For each candidate, how far a result there is expected to lower the variance at the
    /// reference points, on average: the ALC criterion of Gramacy and Lee (2009), equation 10.
    ///
    /// By default the output is taken to be normal, with the moments of [`Self::joint`].
    fn variance_reduction(&self, candidates: &[Vec<f64>], reference: &[Vec<f64>]) -> Vec<f64> {
        const AT_ONCE: usize = 1024;

        if candidates.len() > AT_ONCE {
            return candidates
                .chunks(AT_ONCE)
                .flat_map(|some| self.variance_reduction(some, reference))
                .collect();
        }
        let joint = self.joint(&[candidates, reference].concat());
        let reduction = |candidate: usize| {
            let variance = joint.covariance[(candidate, candidate)] + joint.noise[candidate];
            let shared = joint.covariance.view_range(candidates.len().., candidate);
            if variance > 0.0 && !reference.is_empty() {
                (shared / variance.sqrt()).norm_squared() / reference.len() as f64
            } else {
                0.0
            }
        };
        (0..candidates.len()).map(reduction).collect()
    }

    /// The most probable partition of the cube; one region if the model makes none.
    fn regions(&self) -> Vec<Region>;

    /// If it is a blend, the members that have a say, with their weights.
    fn members(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// The share of the variance that it explained in results that it had not yet seen, if it keeps such
    /// a record.
    fn r_squared(&self) -> Option<f64> {
        None
    }

    /// Whether the mean has a slope. That of a sum of flat steps has none.
    fn has_slope(&self) -> bool {
        true
    }

    /// The model as plain data, with its points in `table`. `None` if it cannot be saved.
    fn save(&self, _table: &mut PointTable) -> Option<SavedModel> {
        None
    }
}

/// The length of a Markov chain, in rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mcmc {
    /// Rounds discarded at the start (`B`).
    pub burn: usize,
    /// All rounds, the discarded ones too (`T`).
    pub total: usize,
    /// One round in this many is kept (`E`).
    pub thin: usize,
}

/// Runs the model that the guide for contributors writes.
#[cfg(doctest)]
#[doc = include_str!("../../../CONTRIBUTING.md")]
struct Guide;
