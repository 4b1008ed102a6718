//! How far a result stands for the whole space.
//!
//! A campaign runs where the blend is least sure, so its best member is always tested at its worst. To allow
//! for that, a result counts by the blend's usual variance over that of its prediction.

use super::members::SWITCH;
use super::overshoot::doubt;
use super::posterior::Mixed;
use crate::gp::cliff::plateau;
use crate::numeric::mixture::mix;
use crate::{Data, Marginal, Posterior};

/// Mean variances over the space.
pub(super) struct Usual {
    of_blend: f64,
    /// If there is reason to believe in its thresholds: they bound a plateau, or it is as sure as the blend.
    of_switch: Option<f64>,
}

impl Usual {
    /// `None` if they would take a factorisation for each of many blocks.
    pub(super) fn new(
        blend: Mixed,
        switch: Option<&dyn Posterior>,
        known: Data<'_>,
    ) -> Option<Self> {
        const MOST_RESULTS: usize = 1500;

        (known.values.len() <= MOST_RESULTS).then(|| {
            let widening = blend.calibration.max(1.0);
            let of_blend = doubt(&Mixed { calibration: 1.0, ..blend }, known);
            let of_switch = switch.map(|switch| doubt(switch, known));
            let is_credible =
                |own: &f64| *own <= widening * of_blend || plateau(known.values).is_some();
            Self { of_blend, of_switch: of_switch.filter(is_credible) }
        })
    }

    /// Of a result of which the members, with these weights, made these predictions.
    ///
    /// One between the two bounds of a threshold counts for less again. There `switch` can only toss a coin, and
    /// would lose to any member that guesses the side, however thin the gap has become.
    pub(super) fn typicality(&self, weights: &[f64], predictions: &[Option<Marginal>]) -> f64 {
        let parts = weights.iter().zip(predictions).filter(|(weight, _)| **weight > 0.0);
        let blended = mix(parts.filter_map(|(&weight, own)| Some((weight, (*own)?))));
        let by_switch = self.of_switch.zip(predictions[SWITCH]);
        ratio(self.of_blend, blended) * by_switch.map_or(1.0, |(usual, at)| ratio(usual, at))
    }
}

fn ratio(usual: f64, at: Marginal) -> f64 {
    const LEAST: f64 = 1e-4;

    let ratio = usual / (at.variance + at.noise);
    if ratio.is_nan() { 1.0 } else { ratio.clamp(LEAST, 1.0) }
}

#[cfg(test)]
mod tests {
    use super::super::members::ROSTER;
    use super::*;

    #[test]
    fn a_result_between_the_bounds_of_a_threshold_has_little_say_whoever_leads() {
        let typicality = |of_switch, variance| {
            let at = |variance| Some(Marginal { mean: 0.0, variance, noise: 0.0 });
            let (mut weights, mut predictions) =
                (vec![0.0; ROSTER.len()], vec![None; ROSTER.len()]);
            (weights[0], predictions[0], predictions[SWITCH]) = (1.0, at(8.0), at(variance));
            Usual { of_blend: 4.0, of_switch }.typicality(&weights, &predictions)
        };
        assert_eq!(typicality(Some(1.0), 0.1), 0.5);
        assert_eq!(typicality(Some(1.0), 100.0), 0.005);
        assert_eq!(typicality(None, 100.0), 0.5);
    }
}
