//! Which points may run again (Binois, Huang, Gramacy and Ludkovski 2019).
//!
//! Under noise, a second run at a point may lower the variance more than a first run anywhere else.
//! It also tells noise from signal, as no other run can. So points that have been run compete with
//! the new candidates, under the same criterion.

use std::collections::{HashMap, HashSet};

use emcee_space::Point;
use emcee_surface::{Observation, Record, variance};
use emcee_surrogate::{Data, Marginal, Smoother, Surrogate};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::Unfinished;
use crate::weighted::{Fit, WeightedSurface};

/// A repeat's score is multiplied by this, for what it says of the noise.
pub(crate) const BONUS: f64 = 1.02;
const MOST_CANDIDATES: usize = 150;
/// Two noisy results may be close by chance, so this many repeats are tried before noise is ruled out.
const TRIES: usize = 3;
/// So many results, or pairs of them, are enough to judge the noise by.
const MOST_RESULTS: usize = 300;

/// What the results say of running a point again.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Repeats {
    /// The simulator has little noise, or its repeats have shown little.
    #[default]
    Useless,
    /// It seems to have noise, but may have a fixed seed or be fitted badly, so one repeat is tried at a time.
    Untried,
    Useful,
}

impl Repeats {
    pub(crate) fn judge(surface: &WeightedSurface) -> Self {
        let settings = &surface.settings;
        if !settings.criterion.may_repeat() || settings.repeats == Some(false) {
            return Self::Useless;
        }
        let is_reported =
            |fit: &Fit| usable(surface).any(|record| record.standard_error(fit.output) > Some(0.0));
        let is_declared = settings.repeats == Some(true) || surface.deciding().any(is_reported);
        let mut noisy = surface.deciding().filter(|fit| has_notable_noise(surface, fit)).peekable();
        if !is_declared && noisy.peek().is_none() {
            return Self::Useless;
        }
        let mut latest_at = HashMap::new();
        let results = usable(surface).map(|record| &record.result);
        let pairs: Vec<_> =
            results.filter_map(|this| Some([latest_at.insert(&this.point, this)?, this])).collect();
        let are_same = |pair: &[&Observation; 2]| {
            let [first, second] = pair.map(|of| of.outputs.iter().map(|value| value.to_bits()));
            first.eq(second)
        };
        if pairs.is_empty() {
            Self::Untried
        } else if pairs.iter().all(are_same) {
            Self::Useless
        } else if is_declared || noisy.any(|fit| bears_out_noise(surface, fit, &pairs)) {
            Self::Useful
        } else if pairs.len() < TRIES {
            Self::Untried
        } else {
            Self::Useless
        }
    }

    /// Points with a result, and with no run that is under way or has come to nothing.
    pub(crate) fn candidates(
        self,
        surface: &WeightedSurface,
        unfinished: &Unfinished,
        rng: &mut impl Rng,
    ) -> Vec<Point> {
        if self == Self::Useless {
            return Vec::new();
        }
        let running: HashSet<_> = unfinished.running.iter().collect();
        let points = || usable(surface).map(|record| &record.result.point);
        if self == Self::Untried && points().any(|point| running.contains(point)) {
            return Vec::new();
        }
        let mut barred: HashSet<_> = unfinished.points().collect();
        let free: Vec<_> = points()
            .filter(|point| surface.space().contains(point) && barred.insert(point))
            .collect();
        free.sample(rng, MOST_CANDIDATES).map(|&point| point.clone()).collect()
    }
}

fn usable(surface: &WeightedSurface) -> impl Iterator<Item = &Record> {
    let dataset = surface.surface.dataset();
    dataset.usable().iter().map(|&row| &dataset.records()[row])
}

/// Whether repeated results differ by a fair part of what the model takes for noise. If not, that is
/// misfit, which only new points can mend, and the simulator merely jitters in its last digits.
fn bears_out_noise(surface: &WeightedSurface, fit: &Fit, pairs: &[[&Observation; 2]]) -> bool {
    /// Three repeats of true noise fall short of this about once in a hundred campaigns.
    const LEAST_SHARE: f64 = 0.05;

    let pure_error = |pair: &[&Observation; 2]| {
        let [first, second] = pair.map(|result| fit.scale.apply(result.outputs[fit.output]));
        let half_square = (first - second).powi(2) / 2.0;
        half_square.is_finite().then(|| (surface.space().coordinates(&pair[0].point), half_square))
    };
    let (places, errors): (Vec<_>, Vec<_>) =
        pairs.iter().rev().filter_map(pure_error).take(MOST_RESULTS).unzip();
    let noise: f64 = fit.posterior.marginals(&places).iter().map(|at| at.noise).sum();
    errors.iter().sum::<f64>() > LEAST_SHARE * noise
}

/// Whether the model takes much of the results for noise, and that varies over the space.
fn has_notable_noise(surface: &WeightedSurface, fit: &Fit) -> bool {
    /// Fewer results for each input cannot tell noise from a rough response.
    const FEWEST_RESULTS: usize = 20;
    /// The noise's variance over the results'.
    const LEAST_SHARE: f64 = 0.01;

    if fit.array.is_some() || fit.values.len() < FEWEST_RESULTS * surface.space().dims() {
        return false;
    }
    let (dataset, stride) = (surface.surface.dataset(), fit.values.len().div_ceil(MOST_RESULTS));
    let has_output = |&at: &usize| dataset.records()[dataset.fitted()[at]].has(fit.output);
    let sample = (0..fit.values.len()).step_by(stride).filter(has_output);
    let (places, values): (Vec<_>, Vec<_>) =
        sample.map(|at| (dataset.places()[at].clone(), fit.values[at])).unzip();
    let marginals = fit.posterior.marginals(&places);
    let noise = marginals.iter().map(|at| at.noise).sum::<f64>() / places.len() as f64;
    let log_square =
        |(at, value): (&Marginal, &f64)| ((at.mean - value).powi(2) + 1e-3 * noise).ln();
    let log_squares: Vec<_> = marginals.iter().zip(&values).map(log_square).collect();
    let axes = surface.surface.definition().axes();
    noise > LEAST_SHARE * variance(&values)
        && is_uneven(Data { axes: &axes, points: &places, values: &log_squares })
}

/// Whether a map of the logarithms of squared residuals differs much between its upper and lower tenth.
/// The model's own map would not do: an ensemble averages it with those of members that have none.
fn is_uneven(log_squares: Data<'_>) -> bool {
    const LEAST_RATIO: f64 = 9.0;

    Smoother::default().fit(log_squares, 0).is_ok_and(|map| {
        let mut levels = map.means(log_squares.points);
        levels.sort_by(f64::total_cmp);
        levels[levels.len() * 9 / 10] - levels[levels.len() / 10] > LEAST_RATIO.ln()
    })
}
