//! What makes a candidate worth running. The criteria here score candidates from a model's beliefs;
//! those that split regions are in [`shapes`](crate::shapes).

mod contour;
mod eigf;
mod improvement;
mod slope;
mod variance;

use nalgebra::DVector;

pub(crate) use self::improvement::best_results;
use crate::batch::Belief;
use crate::{Named, Surface};

/// What makes a candidate worth running.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criterion {
    /// It lowers the predictive variance most, on average over the space.
    #[default]
    Alc,
    /// Its own predictive variance is largest.
    Alm,
    /// It is expected to differ most from the nearest result.
    Eigf,
    /// The slope is expected to change most there.
    Slope,
    /// The same, without the division by distances that crowds the runs.
    SlopeNocoef,
    /// It is farthest from the other points. No model is fitted.
    SpaceFilling,
    /// It is expected to improve most on the least result.
    Minimize,
    /// It is expected to improve most on the greatest result.
    Maximize,
    /// It tells most of where the output crosses a level.
    Contour,
    /// It halves the region in which a monotone output could stray most.
    Monotone,
    /// It narrows down the one minimum, and then does the same on each side of that.
    SingleMinimum,
    /// It halves the region in which an output of bounded slope could stray most.
    Lipschitz,
    /// It splits the region over which the model's mean varies most.
    Spread,
}

impl Named for Criterion {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("alc", Self::Alc),
        ("alm", Self::Alm),
        ("eigf", Self::Eigf),
        ("slope", Self::Slope),
        ("slope-nocoef", Self::SlopeNocoef),
        ("space-filling", Self::SpaceFilling),
        ("monotone", Self::Monotone),
        ("single-minimum", Self::SingleMinimum),
        ("lipschitz", Self::Lipschitz),
        ("spread", Self::Spread),
        ("minimize", Self::Minimize),
        ("maximize", Self::Maximize),
        ("contour", Self::Contour),
    ];
}

impl Criterion {
    /// Whether it rests on what the user declares of the output's shape, and on no model.
    pub fn is_declared_shape(self) -> bool {
        matches!(self, Self::Monotone | Self::SingleMinimum | Self::Lipschitz)
    }

    /// Whether it seeks the best point.
    pub fn is_optimising(self) -> bool {
        matches!(self, Self::Minimize | Self::Maximize)
    }

    /// Whether one output decides, and not all by their weights.
    pub fn is_about_one_output(self) -> bool {
        self.is_declared_shape()
            || self.is_optimising()
            || matches!(self, Self::Contour | Self::Spread)
    }

    /// Whether it needs a surrogate.
    pub fn uses_model(self) -> bool {
        self != Self::SpaceFilling && !self.is_declared_shape()
    }

    /// Whether it needs a surrogate's covariance.
    pub fn uses_covariance(self) -> bool {
        self.uses_model() && self != Self::Spread
    }

    pub(crate) fn averages_over_space(self) -> bool {
        matches!(self, Self::Alc | Self::Contour)
    }

    pub(crate) fn needs_midpoints(self) -> bool {
        matches!(self, Self::Slope | Self::SlopeNocoef)
    }

    /// The power of the cost that divides a score. ALM's is a variance, and it is the standard
    /// deviation that is weighed against the cost.
    pub(crate) fn cost_power(self) -> f64 {
        if self == Self::Alm { 2.0 } else { 1.0 }
    }
}

/// A criterion at work on one batch.
pub(crate) trait Scorer {
    /// The logarithm of a candidate's score.
    fn ln_score(&self, beliefs: &[Belief], at: usize) -> f64;

    /// A running or picked place counts as a result from now on, with its mean for a value.
    fn stand_in(&mut self, _beliefs: &[Belief], _at: usize) {}

    /// Comes before each round of scores.
    fn prepare(&mut self, _beliefs: &[Belief]) {}

    /// Whether a pick seldom raises another candidate's score.
    fn seldom_rises(&self) -> bool {
        false
    }
}

/// The places that the beliefs are about.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub(crate) surface: &'a Surface,
    /// The candidates, then any further places to average over, then the running points.
    pub(crate) places: &'a [Vec<f64>],
    pub(crate) candidates: usize,
    /// The share of the space that each place but the running ones stands for.
    pub(crate) masses: &'a DVector<f64>,
}

/// `beliefs` has one for each [deciding](Surface::deciding) fit, and there is at least one.
pub(crate) fn scorer<'a>(field: Field<'a>, beliefs: &[Belief]) -> Box<dyn Scorer + 'a> {
    match field.surface.settings.criterion {
        Criterion::Alc => Box::new(variance::Reduction(field.masses)),
        Criterion::Eigf => Box::new(eigf::Eigf::new(field)),
        Criterion::Slope | Criterion::SlopeNocoef => Box::new(slope::Slope::new(field)),
        Criterion::Minimize | Criterion::Maximize => {
            Box::new(improvement::Improvement::new(field.surface))
        }
        Criterion::Contour => Box::new(contour::Contour::new(field, &beliefs[0])),
        _ => Box::new(variance::Variance),
    }
}

/// The logarithm of the criterion at each place by itself, or of what is most like it among those
/// that need no covariance.
pub(crate) fn ln_scores_alone(surface: &Surface, places: &[Vec<f64>]) -> Vec<f64> {
    match surface.settings.criterion {
        Criterion::Eigf => eigf::ln_scores_alone(surface, places),
        Criterion::Minimize | Criterion::Maximize => improvement::ln_scores_alone(surface, places),
        Criterion::Contour => contour::ln_scores_alone(surface, places),
        _ => surface.pool(places, |_, _, at| at.variance).into_iter().map(f64::ln).collect(),
    }
}

/// The weighted sum of a local and a global term. Equal weights give the plain sum.
fn balance(local_weight: f64, local: f64, global: f64) -> f64 {
    2.0 * (local_weight * local + (1.0 - local_weight) * global)
}
