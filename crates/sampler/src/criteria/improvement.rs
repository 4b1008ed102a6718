//! Expected improvement (Jones, Schonlau and Welch 1998) or, with several objectives, the expected gain
//! in hypervolume; times the chance of keeping to the limits (Schonlau, Welch and Jones 1998).

use std::f64::consts::TAU;
use std::mem::replace;

use emcee_analysis::{Goal, Limit, Sense};
use emcee_space::normal_share;
use emcee_surface::variance;
use rand::Rng;
use rand::seq::IndexedRandom;

use super::Scorer;
use super::frontier::{Frontier, ln_difference, ln_sum};
use crate::belief::Belief;
use crate::weighted::{Fit, WeightedSurface};

/// A model of few results is often too sure, and would have every run polish a local optimum. So a score
/// allows this chance that its standard deviations are so many times too small.
const OVERCONFIDENCE: (f64, f64) = (0.1, 3.0);

/// A mean and a standard deviation.
type Normal = (f64, f64);

pub(super) struct Improvement {
    goal: Goal,
    /// The goal's limits, less those that the frontier's reference point sees to.
    limits: Vec<Limit>,
    /// Beyond the means at the results and stand-ins. The results themselves would be mostly luck, if
    /// there is noise.
    frontier: Frontier,
    /// Takes the objectives' units out of a score.
    ln_weight: f64,
}

impl Improvement {
    pub(super) fn new(surface: &WeightedSurface) -> Self {
        const CONTENDERS: usize = 20;

        let (fits, goal) = (Vec::from_iter(surface.deciding()), goal(surface));
        let places = contenders(surface, &goal, CONTENDERS);
        let means: Vec<_> = fits.iter().map(|fit| fit.posterior.means(&places)).collect();
        let designs = transposed(&Vec::from_iter(means.iter().map(Vec::as_slice)));
        let front: Vec<_> =
            goal.front(&designs).iter().map(|&at| goal.losses(&designs[at])).collect();

        let (mut limits, mut reference) = (goal.limits.clone(), Vec::new());
        for (axis, &(output, sense)) in goal.objectives.iter().enumerate() {
            let own = limits.iter_mut().find(|limit| limit.output == output);
            let far_side =
                own.map(|of| if sense == Sense::Minimize { &mut of.max } else { &mut of.min });
            let limit =
                far_side.map(|end| sense.sign() * replace(end, sense.sign() * f64::INFINITY));
            let losses = Vec::from_iter(front.iter().map(|losses| losses[axis]));
            reference.push(worst_that_counts(fits[output], sense, &losses, limit));
        }
        let mut frontier = Frontier::below(&reference);
        front.iter().for_each(|losses| frontier.add(losses));
        let ln_weight = goal.objectives.iter().map(|&(at, _)| fits[at].weight.ln() / 2.0).sum();
        Self { goal, limits, frontier, ln_weight }
    }

    fn ln_expected(&self, belief_of: impl Fn(usize) -> Normal) -> f64 {
        let (chance, factor) = OVERCONFIDENCE;
        let [stated, wider] = [(1.0 - chance, 1.0), (chance, factor)].map(|(chance, factor)| {
            let widened = |output: usize| (belief_of(output).0, factor * belief_of(output).1);
            chance.ln() + self.ln_gain(widened) + self.ln_feasible(widened)
        });
        ln_sum(&[stated, wider])
    }

    fn ln_gain(&self, belief_of: impl Fn(usize) -> Normal) -> f64 {
        let loss = |&(output, sense): &(usize, Sense)| {
            let (mean, sd) = belief_of(output);
            (sense.sign() * mean, sd)
        };
        self.frontier.ln_expected_gain(self.goal.objectives.iter().map(loss)) + self.ln_weight
    }

    fn ln_feasible(&self, belief_of: impl Fn(usize) -> Normal) -> f64 {
        self.limits.iter().map(|limit| ln_chance_within(limit, belief_of(limit.output))).sum()
    }
}

impl Scorer for Improvement {
    fn ln_score(&self, beliefs: &[Belief], at: usize) -> f64 {
        self.ln_expected(narrowed(beliefs, at, 1.0))
    }

    /// Only a run at the point itself can collect a gain that is expected already. Any other is worth the
    /// chance that it changes the choice, by the objectives or by the limits.
    fn ln_score_of_share(&self, beliefs: &[Belief], at: usize, share: f64) -> f64 {
        let [gain, sure] = [share, 0.0].map(|share| self.ln_gain(narrowed(beliefs, at, share)));
        let of_limits = -share * self.ln_feasible(narrowed(beliefs, at, 1.0)).exp_m1();
        let worth = -(sure - gain).exp_m1() + of_limits;
        self.ln_expected(narrowed(beliefs, at, share)) + worth.min(1.0).ln()
    }

    fn stand_in(&mut self, beliefs: &[Belief], at: usize) {
        let means: Vec<_> = beliefs.iter().map(|belief| belief.mean[at]).collect();
        if self.goal.admits(&means) {
            self.frontier.add(&self.goal.losses(&means));
        }
    }
}

/// Each belief at a place, with this share of its variance.
fn narrowed(beliefs: &[Belief], at: usize, share: f64) -> impl Fn(usize) -> Normal {
    move |output| (beliefs[output].mean[at], (share * beliefs[output].variance(at)).sqrt())
}

pub(super) fn ln_scores_alone(surface: &WeightedSurface, places: &[Vec<f64>]) -> Vec<f64> {
    let improvement = Improvement::new(surface);
    let marginals: Vec<_> = surface.deciding().map(|fit| fit.posterior.marginals(places)).collect();
    let score = |at: usize| {
        let belief_of =
            |output: usize| (marginals[output][at].mean, marginals[output][at].variance.sqrt());
        improvement.ln_expected(belief_of)
    };
    (0..places.len()).map(score).collect()
}

/// The places of a few results that no other beats.
pub(crate) fn best_results(surface: &WeightedSurface, rng: &mut impl Rng) -> Vec<Vec<f64>> {
    const COUNT: usize = 6;

    contenders(surface, &goal(surface), 1).sample(rng, COUNT).cloned().collect()
}

/// The campaign's goal on the outputs' scales, with each output's index among the
/// [deciding](WeightedSurface::deciding) fits. One that has never varied has no say.
fn goal(surface: &WeightedSurface) -> Goal {
    let (fits, whole) =
        (Vec::from_iter(surface.deciding()), surface.settings.goal().unwrap_or_default());
    let index = |output: usize| fits.iter().position(|fit| fit.output == output);
    let objectives =
        whole.objectives.iter().filter_map(|&(output, sense)| Some((index(output)?, sense)));
    let limit =
        |of: &Limit| index(of.output).map(|at| Limit::new(at, of.min, of.max).on(fits[at].scale));
    Goal::new(objectives.collect(), &Vec::from_iter(whole.limits.iter().filter_map(limit)))
}

/// The places of at least `count` feasible results, if there are so many: the Pareto front, then the front
/// of the rest, and so on. They are within the bounds and constraints, and at the top level.
fn contenders(surface: &WeightedSurface, goal: &Goal, count: usize) -> Vec<Vec<f64>> {
    let values: Vec<_> = surface.deciding().map(|fit| &*fit.values).collect();
    let (space, dataset) = (surface.space(), surface.surface.dataset());
    let takes_part = |&(at, _): &(usize, Vec<f64>)| {
        let point = &dataset.records()[dataset.fitted()[at]].result.point;
        space.surrounds(point) && space.is_top_level(point)
    };
    let (rows, mut designs): (Vec<_>, Vec<_>) =
        transposed(&values).into_iter().enumerate().filter(takes_part).unzip();
    let mut places = Vec::new();
    while let front = goal.front(&designs)
        && places.len() < count
        && !front.is_empty()
    {
        for at in front {
            places.push(surface.fitted_at()[rows[at]].clone());
            designs[at].fill(f64::NAN);
        }
    }
    places
}

fn transposed(columns: &[&[f64]]) -> Vec<Vec<f64>> {
    let rows = 0..columns.first().map_or(0, |column| column.len());
    rows.map(|row| columns.iter().map(|column| column[row]).collect()).collect()
}

/// One objective's loss at the reference point. That is the user's `limit`, or else a little beyond the
/// `front`, so that its ends can move out.
fn worst_that_counts(fit: &Fit, sense: Sense, front: &[f64], limit: Option<f64>) -> f64 {
    const MARGIN: f64 = 0.1;
    /// A limit that is more standard deviations beyond all results would have only the front's ends count.
    const REACH: f64 = 20.0;

    let greatest = |losses: &mut dyn Iterator<Item = f64>| losses.fold(f64::MIN, f64::max);
    let sd = variance(&fit.values).sqrt();
    let of_all = greatest(&mut fit.values.iter().map(|value| sense.sign() * value));
    match limit.filter(|limit| limit.is_finite()) {
        Some(limit) => limit.min(of_all + REACH * sd),
        None if front.is_empty() => of_all + MARGIN * sd,
        None => {
            let [worst, best] =
                [1.0, -1.0].map(|sign| sign * greatest(&mut front.iter().map(|of| sign * of)));
            worst + MARGIN * (worst - best + sd)
        }
    }
}

fn ln_chance_within(limit: &Limit, (mean, sd): Normal) -> f64 {
    if sd == 0.0 {
        return f64::from(limit.admits(mean)).ln();
    }
    let [low, high] = [limit.min, limit.max].map(|end| (end - mean) / sd);
    // Mirrored if need be, since only the lower tail has small shares that a float can hold.
    let [below, within] = if low > 0.0 { [-high, -low] } else { [low, high] }.map(ln_normal_share);
    ln_difference(within, below)
}

fn ln_normal_share(z: f64) -> f64 {
    if z > -35.0 { normal_share(z).ln() } else { -(z * z + TAU.ln()) / 2.0 - (-z).ln() }
}
