//! The expected improvement for global fit (Frazier and Notz, equation 15): the squared difference
//! between the mean and the nearest result, plus the variance.

use super::{Field, Scorer, balance};
use crate::belief::Belief;
use crate::weighted::WeightedSurface;

pub(super) struct Eigf<'a> {
    field: Field<'a>,
    /// For each candidate, the squared distance to the nearest result, and each output there.
    nearest: Vec<(f64, Vec<f64>)>,
}

impl<'a> Eigf<'a> {
    pub(super) fn new(field: Field<'a>) -> Self {
        let of = |place: &Vec<f64>| {
            let (gap, result) = nearest_result(field.surface, place);
            (gap, field.surface.deciding().map(|fit| fit.values[result]).collect())
        };
        Self { nearest: field.places[..field.candidates].iter().map(of).collect(), field }
    }
}

impl Scorer for Eigf<'_> {
    fn ln_score(&self, beliefs: &[Belief], at: usize) -> f64 {
        let local_weight = self.field.surface.settings.aim.local_weight;
        let of = |(belief, nearest): (&Belief, &f64)| {
            belief.weight
                * balance(local_weight, (belief.mean[at] - nearest).powi(2), belief.variance(at))
        };
        beliefs.iter().zip(&self.nearest[at].1).map(of).sum::<f64>().ln()
    }

    fn stand_in(&mut self, beliefs: &[Belief], at: usize) {
        let Field { surface, places, .. } = self.field;
        for (place, nearest) in places.iter().zip(&mut self.nearest) {
            let gap = surface.space().distance_squared(place, &places[at]);
            if gap < nearest.0 {
                *nearest = (gap, beliefs.iter().map(|belief| belief.mean[at]).collect());
            }
        }
    }
}

pub(super) fn ln_scores_alone(surface: &WeightedSurface, places: &[Vec<f64>]) -> Vec<f64> {
    let nearest: Vec<_> = places.iter().map(|place| nearest_result(surface, place).1).collect();
    let scores = surface.pool(places, |fit, index, at| {
        let local = (at.mean - fit.values[nearest[index]]).powi(2);
        balance(surface.settings.aim.local_weight, local, at.variance)
    });
    scores.into_iter().map(f64::ln).collect()
}

/// Its squared distance and its index. A fit has at least one result.
fn nearest_result(surface: &WeightedSurface, place: &[f64]) -> (f64, usize) {
    let gaps =
        surface.fitted_at().iter().map(|result| surface.space().distance_squared(place, result));
    gaps.zip(0..).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
}
