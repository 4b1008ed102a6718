//! Which points may run again (Binois, Huang, Gramacy and Ludkovski 2019).
//!
//! Under noise, a second run at a point may lower the variance more than a first run anywhere else.
//! It also tells noise from signal, as no other run can. So points that have been run compete with
//! the new candidates, under the same criterion.

use std::collections::{HashMap, HashSet};

use emcee_space::Point;
use emcee_surface::{Record, variance};
use emcee_surrogate::{Data, Marginal, Smoother, Surrogate};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::weighted::{Fit, WeightedSurface};
use crate::{Pick, Unfinished};

/// A repeat's score is multiplied by this, for what it says of the noise.
pub(crate) const BONUS: f64 = 1.02;
const MOST_CANDIDATES: usize = 150;

/// What the results say of running a point again.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Repeats {
    /// The simulator has little noise, or has given the very same result twice.
    #[default]
    Useless,
    /// It seems to have noise, but may have a fixed seed, so one repeat is tried first.
    Untried,
    Useful,
}

impl Repeats {
    pub(crate) fn judge(surface: &WeightedSurface) -> Self {
        let settings = &surface.settings;
        let is_noisy = || surface.deciding().any(|fit| has_notable_noise(surface, fit));
        if !settings.criterion.may_repeat() || !settings.repeats.unwrap_or_else(is_noisy) {
            return Self::Useless;
        }
        let mut first_at = HashMap::new();
        let differs = |Record { result, .. }: &Record| {
            let bits: Vec<_> = result.outputs.iter().map(|value| value.to_bits()).collect();
            first_at.insert(result.point.clone(), bits.clone()).map(|earlier| earlier != bits)
        };
        match usable(surface).filter_map(differs).reduce(|any, this| any || this) {
            None => Self::Untried,
            Some(true) => Self::Useful,
            Some(false) => Self::Useless,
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

    /// Leaves one repeat among the picks, while none has shown that results differ.
    pub(crate) fn limit(self, picks: &mut Vec<Pick>) {
        let mut repeats = 0;
        picks.retain(|pick| {
            repeats += usize::from(pick.is_repeat());
            !pick.is_repeat() || self == Self::Useful || repeats == 1
        });
    }
}

fn usable(surface: &WeightedSurface) -> impl Iterator<Item = &Record> {
    let dataset = surface.surface.dataset();
    dataset.usable().iter().map(|&row| &dataset.records()[row])
}

/// Whether the simulator reports its noise, or the results have much that varies over the space.
fn has_notable_noise(surface: &WeightedSurface, fit: &Fit) -> bool {
    /// Fewer results for each input cannot tell noise from a rough response.
    const FEWEST_RESULTS: usize = 20;
    const MOST_RESULTS: usize = 300;
    /// The noise's variance over the results'.
    const LEAST_SHARE: f64 = 0.01;

    if usable(surface).any(|record| record.standard_error(fit.output) > Some(0.0)) {
        return true;
    }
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
