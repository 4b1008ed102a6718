//! Learns where an output crosses a level.
//!
//! A place is put on the wrong side about as often as its density at the level times its standard
//! deviation. So a candidate scores the fall that it brings in that product, over the space.

use emcee_surface::variance;
use nalgebra::DVector;

use super::{Field, Scorer};
use crate::belief::Belief;
use crate::weighted::WeightedSurface;

pub(super) struct Contour {
    /// Each place's mass times its density at the level.
    weights: DVector<f64>,
    /// Each place's variance in this round.
    variances: DVector<f64>,
}

impl Contour {
    pub(super) fn new(field: Field<'_>, belief: &Belief) -> Self {
        let band = Band::of(field.surface);
        let weight = |at: usize, _| {
            field.masses[at] * band.ln_density(belief.mean[at], belief.first_variances[at]).exp()
        };
        Self { weights: DVector::from_fn(field.masses.len(), weight), variances: DVector::zeros(0) }
    }
}

impl Scorer for Contour {
    fn ln_score(&self, beliefs: &[Belief], at: usize) -> f64 {
        let narrowing =
            |fall: f64, variance: f64| variance.sqrt() - (variance - fall).max(0.0).sqrt();
        beliefs[0].variance_falls(at).zip_map(&self.variances, narrowing).dot(&self.weights).ln()
    }

    fn prepare(&mut self, beliefs: &[Belief]) {
        self.variances = DVector::from_fn(self.weights.len(), |at, _| beliefs[0].variance(at));
    }

    fn seldom_rises(&self) -> bool {
        true
    }
}

pub(super) fn ln_scores_alone(surface: &WeightedSurface, places: &[Vec<f64>]) -> Vec<f64> {
    let (band, marginals) = (Band::of(surface), surface.subject().posterior.marginals(places));
    marginals
        .iter()
        .map(|at| band.ln_density(at.mean, at.variance) + at.variance.ln() / 2.0)
        .collect()
}

/// The outputs that count as being at the level.
struct Band {
    level: f64,
    /// Once the model is sure, no sample would fall within its own interval of the level.
    width: f64,
}

impl Band {
    fn of(surface: &WeightedSurface) -> Self {
        /// The band takes in about one part in this many of the space.
        const PARTS: usize = 50;

        let fit = surface.subject();
        let level = fit.scale.apply(surface.settings.aim.level);
        let means = fit.posterior.means(&surface.even_places(512));
        if surface.space().is_uncertain() {
            // The sample is dense at the level already, however little of the probability is there.
            return Self { level, width: variance(&means).sqrt() / (2 * PARTS) as f64 };
        }
        let mut gaps: Vec<_> = means.iter().map(|mean| (mean - level).abs()).collect();
        gaps.sort_by(f64::total_cmp);
        Self { level, width: gaps.get(gaps.len() / PARTS).copied().unwrap_or(0.0) }
    }

    fn ln_density(&self, mean: f64, variance: f64) -> f64 {
        let spread = (variance + self.width * self.width).max(f64::MIN_POSITIVE);
        -((mean - self.level).powi(2) / spread + spread.ln()) / 2.0
    }
}
