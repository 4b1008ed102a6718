//! How far the surface is from the truth, on average over the space.
//!
//! The errors at a campaign's own points cannot say: those are chosen for being hard. A model's
//! variance covers the space fairly, but may be too small or too large. So the variance is averaged
//! over the space, and scaled by how it has compared with the errors of the latest predictions.

use std::collections::{HashMap, VecDeque};

use emcee_surrogate::Marginal;
use rayon::prelude::*;

use crate::Target;
use crate::jumps::variance_at_jumps;
use crate::levels::FEWEST_AT_THE_TOP;
use crate::weighted::{Fit, WeightedSurface};
use emcee_surface::variance;

const PLACES: usize = 1024;
/// With fewer tested predictions than this there is no estimate.
const FEWEST_TRIALS: usize = 8;
const MOST_TRIALS: usize = 24;
/// An estimate is sustained once it has held over this many fits, and this many further results.
const SUSTAINED: (usize, usize) = (2, 4);

/// A prediction, and the result that it had not seen.
type Trial = (Marginal, f64);

#[derive(Default)]
pub(crate) struct Accuracy {
    /// By output, the latest last. One that has been constant so far has none, and so no estimate: a
    /// feature that no run has touched yet may be all that it has.
    trials: HashMap<usize, VecDeque<Trial>>,
    pub(crate) errors: Vec<Option<f64>>,
    /// For the latest fits, their numbers of results and their largest estimates.
    history: VecDeque<(usize, f64)>,
}

impl Accuracy {
    /// Takes in a surface that follows `before`.
    pub(crate) fn update(
        &mut self,
        before: &WeightedSurface,
        after: &WeightedSurface,
        targets: &[Target],
    ) {
        let [old, new] = [before, after].map(|of| of.surface.dataset());
        if !new.records().starts_with(old.records()) || !new.usable().starts_with(old.usable()) {
            // What was estimated is of other results.
            *self = Self::default();
        } else if old.records().len() == new.records().len() {
            return;
        } else {
            self.test(before, after);
        }
        if !after.fits.is_empty() {
            self.estimate(after, targets);
        }
    }

    /// Compares the new results at the top level with what the surface before them predicted.
    fn test(&mut self, before: &WeightedSurface, after: &WeightedSurface) {
        let dataset = after.surface.dataset();
        let unseen = &dataset.usable()[before.surface.dataset().usable().len()..];
        let unseen = unseen.iter().map(|&row| &dataset.records()[row]);
        let mut results: Vec<_> =
            unseen.filter(|of| after.space().is_top_level(&of.result.point)).collect();
        results.drain(..results.len().saturating_sub(MOST_TRIALS));
        // A fit of a constant has no scale, so how it fares says nothing of the fits after it. The same goes for
        // one that knows next to nothing of the top level.
        let has_scale = |fit: &&Fit| {
            let known =
                before.surface.dataset().top_level_results(before.surface.definition(), fit.output);
            variance(&fit.values) > 0.0
                && (known >= FEWEST_AT_THE_TOP || before.space().fidelity().is_none())
        };
        for fit in before.fits.iter().filter(has_scale) {
            let trials = self.trials.entry(fit.output).or_default();
            trials.extend(fit.trials(after.space(), &results));
            trials.drain(..trials.len().saturating_sub(MOST_TRIALS));
        }
    }

    fn estimate(&mut self, surface: &WeightedSurface, targets: &[Target]) {
        let places = surface.safe_places(PLACES);
        let estimate = |output: usize| {
            let trials = self.trials.get(&output).filter(|trials| trials.len() >= FEWEST_TRIALS)?;
            relative_error(surface, surface.fit(output)?, trials, &places)
        };
        self.errors = (0..targets.len()).into_par_iter().map(estimate).collect();
        let weighty = self.errors.iter().zip(targets).filter(|(_, target)| target.weight > 0.0);
        let largest = weighty.map(|(error, _)| error.unwrap_or(f64::INFINITY)).reduce(f64::max);
        self.history.push_back((surface.surface.results(), largest.unwrap_or(f64::INFINITY)));
        while self.spans_enough(1) {
            self.history.pop_front();
        }
    }

    /// The largest of the last few estimates, so that one lucky fit ends nothing.
    pub(crate) fn sustained(&self) -> Option<f64> {
        let largest = self.history.iter().map(|&(_, error)| error).reduce(f64::max)?;
        (self.spans_enough(0) && largest.is_finite()).then_some(largest)
    }

    /// Whether the history from this entry on has enough fits and results.
    fn spans_enough(&self, from: usize) -> bool {
        let ends = self.history.get(from).zip(self.history.back());
        self.history.len() >= from + SUSTAINED.0
            && ends.is_some_and(|(first, last)| last.0 >= first.0 + SUSTAINED.1)
    }
}

fn relative_error(
    surface: &WeightedSurface,
    fit: &Fit,
    trials: &VecDeque<Trial>,
    places: &[Vec<f64>],
) -> Option<f64> {
    let (unsure, spread) = fit.variances(places)?;
    // Trials away from a jump say nothing of the doubt about where it lies, so that is not scaled.
    let square_error =
        (calibration(trials, unsure) * unsure).max(variance_at_jumps(surface, fit, places));
    Some((square_error / (spread + square_error)).sqrt()).filter(|error| error.is_finite())
}

/// The factor on the model's variance that explains the errors of its predictions. `usual` is its mean variance.
///
/// Beside a jump, a model may be sure of a point and have it on the wrong side. Its variance there can be
/// as small as it likes, so one such surprise would decide alone. It counts by its size instead.
fn calibration(trials: &VecDeque<Trial>, usual: f64) -> f64 {
    /// Three standard deviations.
    const SURPRISE: f64 = 9.0;

    let ratio = |(at, value): &Trial| {
        let over = |variance: f64| (value - at.mean).powi(2) / (variance + at.noise);
        over(at.variance).clamp(0.0, over(usual).max(SURPRISE))
    };
    trials.iter().map(ratio).sum::<f64>() / trials.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After 23 errors of one standard deviation, and one more with this variance and size.
    fn factor(variance: f64, error: f64) -> f64 {
        let trial = |variance, error| (Marginal { mean: 0.0, variance, noise: 0.0 }, error);
        let mut trials = VecDeque::from(vec![trial(1.0, 1.0); 23]);
        trials.push_back(trial(variance, error));
        calibration(&trials, 1.0)
    }

    #[test]
    fn a_surprise_counts_by_its_size_however_sure_the_model_was() {
        assert_eq!(factor(0.25, 1.0), (23.0 + 4.0) / 24.0);
        assert_eq!(factor(1e-12, 1.0), (23.0 + 9.0) / 24.0);
        assert_eq!(factor(1e-12, 100.0), (23.0 + 1e4) / 24.0);
        assert_eq!(factor(100.0, 100.0), (23.0 + 100.0) / 24.0);
    }
}
