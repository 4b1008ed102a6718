//! Expected improvement (Jones, Schonlau and Welch 1998), as a logarithm: far from the best result
//! it is too small for a float, and must still order the candidates.

use std::f64::consts::{SQRT_2, TAU};

use super::{Criterion, Scorer};
use crate::belief::Belief;
use crate::weighted::WeightedSurface;

pub(super) struct Improvement {
    /// Turns the output into something to minimise.
    sign: f64,
    /// The least mean of that at a result or stand-in. The least result would be mostly luck, if
    /// there is noise.
    best: f64,
}

impl Improvement {
    pub(super) fn new(surface: &WeightedSurface) -> Self {
        const CONTENDERS: usize = 20;

        let (sign, contenders) = (sign(surface), best_results(surface, CONTENDERS));
        let means =
            surface.subject().posterior.marginals(&contenders).into_iter().map(|at| sign * at.mean);
        // With no result inside the space, anything there is an improvement.
        let worst =
            || surface.subject().values.iter().map(|value| sign * value).fold(f64::MIN, f64::max);
        Self { sign, best: means.reduce(f64::min).unwrap_or_else(worst) }
    }

    fn ln_expected(&self, mean: f64, variance: f64) -> f64 {
        let (lead, sd) = (self.best - self.sign * mean, variance.sqrt());
        if sd > 0.0 { sd.ln() + ln_standard(lead / sd) } else { lead.max(0.0).ln() }
    }
}

impl Scorer for Improvement {
    fn ln_score(&self, beliefs: &[Belief], at: usize) -> f64 {
        self.ln_expected(beliefs[0].mean[at], beliefs[0].variance(at))
            + beliefs[0].weight.ln() / 2.0
    }

    /// Only a run at the point itself can collect a lead that is expected already. Any other is worth the chance
    /// that it changes the choice.
    fn ln_score_of_share(&self, beliefs: &[Belief], at: usize, share: f64) -> f64 {
        let sd = (share * beliefs[0].variance(at)).sqrt();
        let lead = self.best - self.sign * beliefs[0].mean[at];
        sd.ln() + ln_standard(-lead.abs() / sd) + beliefs[0].weight.ln() / 2.0
    }

    fn stand_in(&mut self, beliefs: &[Belief], at: usize) {
        self.best = self.best.min(self.sign * beliefs[0].mean[at]);
    }
}

pub(super) fn ln_scores_alone(surface: &WeightedSurface, places: &[Vec<f64>]) -> Vec<f64> {
    let (improvement, fit) = (Improvement::new(surface), surface.subject());
    let marginals = fit.posterior.marginals(places);
    marginals
        .iter()
        .map(|at| improvement.ln_expected(at.mean, at.variance) + fit.weight.ln() / 2.0)
        .collect()
}

/// The places of the best results within the bounds and constraints and at the top level, best first.
pub(crate) fn best_results(surface: &WeightedSurface, count: usize) -> Vec<Vec<f64>> {
    let (sign, values, space) = (sign(surface), &surface.subject().values, surface.space());
    let mut order: Vec<_> = (0..values.len()).collect();
    order.sort_by(|&a, &b| (sign * values[a]).total_cmp(&(sign * values[b])));
    let is_inside = |place: &&Vec<f64>| {
        place.iter().all(|at| (0.0..=1.0).contains(at))
            && space.allows(&space.point_at(place))
            && space.fidelity().is_none_or(|of| of.of_place(place) == of.top())
    };
    order
        .iter()
        .map(|&at| &surface.fitted_at()[at])
        .filter(is_inside)
        .take(count)
        .cloned()
        .collect()
}

fn sign(surface: &WeightedSurface) -> f64 {
    if surface.settings.criterion == Criterion::Maximize { -1.0 } else { 1.0 }
}

/// `ln(φ(z) + z Φ(z))`: the expected improvement of a standard normal that leads by `z`.
fn ln_standard(z: f64) -> f64 {
    let ln_density = -(z * z + TAU.ln()) / 2.0;
    if z > -25.0 {
        return (ln_density.exp() + z * libm::erfc(-z / SQRT_2) / 2.0).ln();
    }
    // The two terms cancel, and what is left has this asymptotic series.
    let small = z.powi(-2);
    ln_density + (small * (1.0 - 3.0 * small * (1.0 - 5.0 * small * (1.0 - 7.0 * small)))).ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_matches_the_integral_far_beyond_underflow() {
        for z in [2.0, 0.0, -3.0, -24.9, -25.1, -60.0, -1000.0_f64] {
            // The mean gain, with the density at no gain taken out.
            let step = 1e-4 / z.abs().max(1.0);
            let gains = (0..300_000).map(|at| (f64::from(at) + 0.5) * step);
            let integral: f64 =
                gains.map(|gain| gain * (gain * (z - gain / 2.0)).exp() * step).sum();
            let expected = integral.ln() - (z * z + TAU.ln()) / 2.0;
            assert!((ln_standard(z) - expected).abs() < 1e-6, "{z}");
        }
    }
}
