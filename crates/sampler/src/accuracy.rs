//! How far the surface is from the truth, on average over the space.
//!
//! The errors at a campaign's own points cannot say: those are chosen for being hard. A model's
//! variance covers the space fairly, but may be too small or too large. So the variance is averaged
//! over the space, and scaled by how it has compared with the errors of the latest forecasts.

use std::collections::VecDeque;

use emcee_surrogate::Marginal;
use rayon::prelude::*;

use crate::sampler::variance;
use crate::surface::Fit;
use crate::{Surface, Target};

const PLACES: usize = 1024;
/// With fewer tested forecasts than this there is no estimate.
const FEWEST_TRIALS: usize = 8;
const MOST_TRIALS: usize = 24;
/// An estimate is sustained once it has held over this many fits, and this many further results.
const SUSTAINED: (usize, usize) = (2, 4);

/// A forecast, and the result that it had not seen.
type Trial = (Marginal, f64);

#[derive(Default)]
pub(crate) struct Accuracy {
    /// For each output, the latest last.
    trials: Vec<VecDeque<Trial>>,
    pub(crate) errors: Vec<Option<f64>>,
    /// For the latest fits, their numbers of results and their largest estimates.
    history: VecDeque<(usize, f64)>,
}

impl Accuracy {
    /// Compares results with what `fits` expect, which have not seen them.
    pub(crate) fn test(&mut self, fits: &[Fit], results: &[(Vec<f64>, &[f64])]) {
        let results = &results[results.len().saturating_sub(MOST_TRIALS)..];
        let places: Vec<_> = results.iter().map(|(place, _)| place.clone()).collect();
        self.trials.resize_with(fits.len(), VecDeque::new);
        for (index, (fit, trials)) in fits.iter().zip(&mut self.trials).enumerate() {
            let values = results.iter().map(|(_, outputs)| fit.scale.apply(outputs[index]));
            trials.extend(fit.posterior.marginals(&places).into_iter().zip(values));
            trials.drain(..trials.len().saturating_sub(MOST_TRIALS));
        }
    }

    /// Estimates the errors of a new fit.
    pub(crate) fn estimate(&mut self, surface: &Surface, targets: &[Target]) {
        let places = surface.safe_places(PLACES);
        let estimate = |(fit, trials): (&Fit, &VecDeque<Trial>)| {
            (trials.len() >= FEWEST_TRIALS && !places.is_empty())
                .then(|| relative_error(fit, trials, &places))?
        };
        self.errors = surface.fits.par_iter().zip(&self.trials).map(estimate).collect();
        let weighty = self.errors.iter().zip(targets).filter(|(_, target)| target.weight > 0.0);
        let largest = weighty.map(|(error, _)| error.unwrap_or(f64::INFINITY)).reduce(f64::max);
        self.history.push_back((surface.results, largest.unwrap_or(f64::INFINITY)));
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

fn relative_error(fit: &Fit, trials: &VecDeque<Trial>, places: &[Vec<f64>]) -> Option<f64> {
    if variance(&fit.values) == 0.0 {
        return Some(0.0);
    }
    let marginals = fit.posterior.marginals(places);
    let unsure = marginals.iter().map(|at| at.variance).sum::<f64>() / places.len() as f64;
    let spread = variance(&marginals.iter().map(|at| at.mean).collect::<Vec<_>>());
    let square_error = calibration(trials) * unsure;
    Some((square_error / (spread + square_error)).sqrt()).filter(|error| error.is_finite())
}

/// The factor on the model's variance that explains the errors of its forecasts.
fn calibration(trials: &VecDeque<Trial>) -> f64 {
    let ratio = |(at, value): &Trial| (value - at.mean).powi(2) / (at.variance + at.noise);
    trials.iter().map(ratio).sum::<f64>() / trials.len() as f64
}
