//! What is kept of a fitted model. These types are a file format: see docs/surface-file.md.
//!
//! They hold numbers only, and apart from the models' working types, so that those may change
//! freely. A released name or meaning here never changes: a new need gets a new variant.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

/// A fitted model as plain data, from [`Posterior::save`](crate::Posterior::save).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct SavedModel(pub(crate) State);

/// The distinct points of the unit cube that some [`SavedModel`]s refer to by their rows.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct PointTable {
    points: Vec<Vec<f64>>,
    #[serde(skip)]
    rows: HashMap<Vec<u64>, usize>,
}

/// A saved model does not make sense, and so was not written by [`Posterior::save`](crate::Posterior::save).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidModel(pub(crate) &'static str);

pub(crate) fn require(holds: bool, otherwise: &'static str) -> Result<(), InvalidModel> {
    holds.then_some(()).ok_or(InvalidModel(otherwise))
}

impl PointTable {
    /// The row of each point, which is added if it is new.
    pub(crate) fn insert(&mut self, points: impl IntoIterator<Item = Vec<f64>>) -> Vec<usize> {
        let row = |point: Vec<f64>| {
            *self.rows.entry(point.iter().map(|at| at.to_bits()).collect()).or_insert_with(|| {
                self.points.push(point);
                self.points.len() - 1
            })
        };
        points.into_iter().map(row).collect()
    }

    /// The points of `rows`, of which there must be one at least, each with `inputs` coordinates.
    pub(crate) fn get(&self, rows: &[usize], inputs: usize) -> Result<Vec<Vec<f64>>, InvalidModel> {
        let is_sound =
            |point: &&Vec<f64>| point.len() == inputs && point.iter().all(|at| at.is_finite());
        let points = rows.iter().map(|&row| self.points.get(row).filter(is_sound).cloned());
        let points = points.collect::<Option<Vec<_>>>().filter(|points| !points.is_empty());
        points.ok_or(InvalidModel("a model's points are missing"))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum State {
    Gp(Gp),
    /// The classifier's latent process, then the process on each side of the jump.
    Jump(Box<[Gp; 3]>),
    Switch(Box<Switch>),
    Ensemble(Ensemble),
    Treed(Treed),
    Draws(Draws),
    Levels(Levels),
}

/// A model of each level of fidelity that has results, from the cheapest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Levels {
    /// The axis that holds the level. The points of the models within lack it.
    pub(crate) input: usize,
    pub(crate) count: usize,
    pub(crate) levels: Vec<Level>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Level {
    pub(crate) level: usize,
    pub(crate) results: usize,
    /// These standardise it for the level above.
    pub(crate) centre: f64,
    pub(crate) spread: f64,
    pub(crate) r_squared: Option<f64>,
    /// Of its own results. It has the weight that the link leaves.
    pub(crate) alone: Option<State>,
    pub(crate) link: Option<Link>,
}

/// A level as a function of the one below.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Link {
    pub(crate) weight: f64,
    pub(crate) rows: Vec<usize>,
    pub(crate) values: Vec<f64>,
    pub(crate) variances: Vec<f64>,
    /// Of its hyperparameters, as standard normals.
    pub(crate) draws: Vec<Vec<f64>>,
}

/// A Gaussian process at fixed hyperparameters.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Gp {
    pub(crate) correlation: Correlation,
    pub(crate) varying_variance: bool,
    pub(crate) varying_length_scales: bool,
    pub(crate) warped_inputs: bool,
    pub(crate) fronts: usize,
    #[serde(default)]
    pub(crate) kinks: usize,
    pub(crate) additive: bool,
    pub(crate) noisy: bool,
    pub(crate) heteroscedastic: bool,
    pub(crate) warped_output: bool,
    #[serde(default)]
    pub(crate) power_of_output: bool,
    #[serde(default)]
    pub(crate) product: bool,
    #[serde(default)]
    pub(crate) ridges: usize,
    /// The prior variance of the constant trend.
    pub(crate) constant_variance: f64,
    pub(crate) hyperparameters: Vec<f64>,
    pub(crate) rows: Vec<usize>,
    pub(crate) values: Vec<f64>,
    /// The variance of each value, if the process is a classifier's.
    pub(crate) variances: Option<Vec<f64>>,
    /// The same, if the simulator reported it.
    #[serde(default)]
    pub(crate) reported_variances: Option<Vec<f64>>,
    /// Which of its results are inducing points, if it has any.
    #[serde(default)]
    pub(crate) inducing: Vec<usize>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Correlation {
    Gaussian,
    Matern52,
    Matern32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Switch {
    pub(crate) thresholds: Vec<Threshold>,
    /// The process within all the thresholds, then that beyond any.
    pub(crate) sides: [Gp; 2],
}

/// A value of one input that lies between those of the nearest results on its two sides.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Threshold {
    pub(crate) input: usize,
    pub(crate) inside: f64,
    pub(crate) outside: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Ensemble {
    pub(crate) components: Vec<Component>,
    /// Multiplies every covariance but the noise.
    pub(crate) calibration: f64,
    /// A partition of the cube, for pictures and candidates.
    pub(crate) regions: Vec<Vec<Extent>>,
    /// Of its predictions of results that it had not seen, if it made enough.
    #[serde(default)]
    pub(crate) r_squared: Option<f64>,
    /// Of the logarithm of the variance that the simulator reports, if it does.
    #[serde(default)]
    pub(crate) reported_noise: Option<Box<Gp>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Component {
    pub(crate) name: String,
    pub(crate) weight: f64,
    pub(crate) model: State,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Extent {
    Between(f64, f64),
    Only(f64),
    Except(Vec<f64>),
}

/// The draws of a treed Gaussian process, leaf by leaf.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Treed {
    pub(crate) rows: Vec<usize>,
    /// The output is `offset + scale * value`.
    pub(crate) values: Vec<f64>,
    pub(crate) offset: f64,
    pub(crate) scale: f64,
    pub(crate) trend: Vec<TrendTerm>,
    pub(crate) draws: usize,
    pub(crate) most_probable_draw: Option<usize>,
    pub(crate) leaves: Vec<Leaf>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum TrendTerm {
    Constant,
    Slope(usize),
    /// An input, and the coordinate of one of its categories.
    Category(usize, f64),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Leaf {
    /// Each split above it: the input, the threshold or category, and whether its points pass.
    pub(crate) splits: Vec<(usize, f64, bool)>,
    /// `d` for each input or for all, and `None` where that is linear.
    pub(crate) squared_length_scales: Vec<Option<f64>>,
    pub(crate) nugget: f64,
    pub(crate) trend_prior: Option<TrendPrior>,
    pub(crate) first_draw: usize,
    /// `σ²` in each of the successive draws that have this leaf.
    pub(crate) variances: Vec<f64>,
}

/// `β ~ N(centre, σ² spread precision⁻¹)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TrendPrior {
    pub(crate) centre: Vec<f64>,
    pub(crate) precision: Vec<f64>,
    pub(crate) spread: f64,
}

/// A sample of functions. The output is `offset + scale * function`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Draws {
    /// Gives the mean, in place of the draws' average.
    pub(crate) centre: Option<Function>,
    pub(crate) draws: Vec<Function>,
    pub(crate) offset: f64,
    pub(crate) scale: f64,
    pub(crate) noise_variance: f64,
    /// Adds to each variance.
    #[serde(default)]
    pub(crate) squared_bias: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Function {
    /// A sum of trees, each in postfix order. A leaf and a split each take the next of `numbers`.
    Trees { steps: Vec<u32>, numbers: Vec<f64> },
    /// Each term's coefficient, and its factors with their inputs.
    Spline(Vec<(f64, Vec<(usize, Factor)>)>),
    /// `bias + Σ coefficient exp(-gamma |x - point|²)`.
    Kernels { gamma: f64, rows: Vec<usize>, coefficients: Vec<f64>, bias: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Factor {
    /// The coordinate itself.
    Linear,
    /// `max(0, sign (x - knot))`, but for a cubic from `knot - below` to `knot + above`.
    Hinge { sign: f64, knot: f64, below: f64, above: f64 },
    /// 1 in this category, and 0 in the others.
    Category(f64),
}
