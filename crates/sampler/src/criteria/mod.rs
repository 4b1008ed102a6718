//! What makes a candidate worth running. The criteria here score candidates from a model's beliefs;
//! those that split regions are in [`shapes`](crate::shapes).

mod contour;
mod eigf;
mod frontier;
mod improvement;
mod lower;
mod slope;
mod variance;

use emcee_space::Point;
use nalgebra::DVector;

pub(crate) use self::improvement::best_results;
use crate::Criterion;
use crate::belief::Belief;
use crate::weighted::{Fit, REFERENCE_PLACES, WeightedSurface};

/// A criterion at work on one batch.
pub(crate) trait Scorer {
    /// The logarithm of a candidate's score.
    fn ln_score(&self, beliefs: &[Belief], at: usize) -> f64;

    /// The same of a run elsewhere, which would settle this `share` of the candidate's variance and give no
    /// result there.
    fn ln_score_of_share(&self, beliefs: &[Belief], at: usize, share: f64) -> f64 {
        self.ln_score(beliefs, at) + share.ln()
    }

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
    pub(crate) surface: &'a WeightedSurface,
    /// The candidates, then any further places to average over, then the running points.
    pub(crate) places: &'a [Vec<f64>],
    pub(crate) candidates: usize,
    /// The share of the space that each place but the running ones stands for.
    pub(crate) masses: &'a DVector<f64>,
    /// With a fidelity input: for each place, that of its point at the top level, if that is among them.
    pub(crate) tops: Option<&'a [Option<usize>]>,
}

/// `beliefs` has one for each [deciding](WeightedSurface::deciding) fit, and there is at least one.
pub(crate) fn scorer<'a>(field: Field<'a>, beliefs: &[Belief]) -> Box<dyn Scorer + 'a> {
    let of_top = top_level_scorer(field, beliefs);
    // An average over the space is over the top level, whatever the level of the candidate.
    match field.tops.filter(|_| !field.surface.settings.criterion.averages_over_space()) {
        Some(tops) => Box::new(lower::AnyLevel { of_top, tops }),
        None => of_top,
    }
}

fn top_level_scorer<'a>(field: Field<'a>, beliefs: &[Belief]) -> Box<dyn Scorer + 'a> {
    match field.surface.settings.criterion {
        Criterion::Alc | Criterion::Calibration => Box::new(variance::Reduction(field.masses)),
        Criterion::Eigf => Box::new(eigf::Eigf::new(field)),
        Criterion::Slope | Criterion::SlopeNocoef => Box::new(slope::Slope::new(field)),
        of if of.is_optimising() => Box::new(improvement::Improvement::new(field.surface)),
        Criterion::Contour => Box::new(contour::Contour::new(field, &beliefs[0])),
        _ => Box::new(variance::Variance),
    }
}

/// The logarithm of the criterion at each place by itself, or of what is most like it among those
/// that need no covariance.
pub(crate) fn ln_scores_alone(surface: &WeightedSurface, places: &[Vec<f64>]) -> Vec<f64> {
    match surface.settings.criterion {
        Criterion::Eigf => eigf::ln_scores_alone(surface, places),
        of if of.is_optimising() => improvement::ln_scores_alone(surface, places),
        Criterion::Contour => contour::ln_scores_alone(surface, places),
        _ => surface.pool(places, |_, _, at| at.variance).into_iter().map(f64::ln).collect(),
    }
}

/// The criterion at each point by itself, blind to running points. `None` if it has no value at a
/// single point.
pub(crate) fn at_each(surface: &WeightedSurface, points: &[Point]) -> Option<Vec<f64>> {
    let (criterion, places) = (surface.settings.criterion, surface.places(points));
    if !criterion.uses_covariance()
        || criterion.needs_midpoints()
        || criterion == Criterion::Calibration
    {
        return None;
    }
    let mut scores = vec![0.0; points.len()];
    if criterion == Criterion::Alc {
        let reference = surface.even_places(REFERENCE_PLACES);
        for Fit { posterior, weight, .. } in surface.deciding() {
            let falls = posterior.variance_reduction(&places, &reference);
            scores.iter_mut().zip(falls).for_each(|(score, fall)| *score += weight * fall);
        }
    } else if surface.deciding().next().is_some() {
        scores = ln_scores_alone(surface, &places).into_iter().map(f64::exp).collect();
    }
    let worths = surface.worths(&places, &surface.chances_of_failure(&places), None);
    Some(scores.iter().zip(worths).map(|(score, worth)| score * worth).collect())
}

/// The weighted sum of a local and a global term. Equal weights give the plain sum.
fn balance(local_weight: f64, local: f64, global: f64) -> f64 {
    2.0 * (local_weight * local + (1.0 - local_weight) * global)
}
