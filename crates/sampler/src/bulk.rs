//! Thousands of picks in near-linear time, with distances in place of covariances.
//!
//! A candidate's criterion `c` is worked out once, from the results alone. If the nearest of those is `d₀` away, and
//! the nearest running or picked point is nearer, at `d`, then `c (d / d₀)ᵖ` is taken to be left of it. A run settles
//! that over a volume of `dᴰ`, and the candidate for which the product is greatest is picked next.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, HashSet};

use emcee_space::Point;
use rand::{Rng, RngExt};

use crate::candidates::Taken;
use crate::neighbours::Neighbours;
use crate::weighted::WeightedSurface;
use crate::{Candidates, Pick, criteria};

/// `p`: the variance of a twice differentiable response falls with the fourth power of the distance to a result.
const POWER: f64 = 4.0;

/// An even sample cannot crowd into a small part of the space. So, this many times, each of the best candidates gets
/// some more around it.
const REFINEMENTS: usize = 2;
const OFFSPRING: usize = 4;

/// Where the criterion is zero, distances still give an order.
const LEAST_LN_SCORE: f64 = -1e6;

struct Candidate {
    point: Point,
    place: Vec<f64>,
    /// `ln c`, if a model gave it.
    ln_criterion: Option<f64>,
    /// For the cost and the chance of failure.
    ln_worth: f64,
    /// `d₀²`.
    first_gap: f64,
    /// `d²`, when it was last looked up.
    gap: f64,
    ln_merit: f64,
}

impl Candidate {
    fn ln_score(&self) -> Option<f64> {
        Some(self.ln_criterion? + self.ln_worth + POWER / 2.0 * (self.gap / self.first_gap).ln())
    }

    fn look_around(&mut self, taken: &Neighbours<'_>) {
        self.gap = self.gap.min(taken.gap(&self.place));
        let ln_volume = self.place.len() as f64 / 2.0 * self.gap.ln();
        self.ln_merit = self.ln_score().unwrap_or(self.ln_worth) + ln_volume;
    }
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        self.ln_merit.total_cmp(&other.ln_merit)
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

/// Up to `count` points that are not `taken`, best first.
pub(crate) fn pick(
    surface: &WeightedSurface,
    taken: &Taken<'_>,
    funds: Option<f64>,
    count: usize,
    rng: &mut impl Rng,
) -> Vec<Pick> {
    let (space, sketch) = (surface.space(), surface.sketch());
    let results = Neighbours::new(space, surface.fitted_at());
    let mut near = Neighbours::new(space, taken.places());
    let (mut points, mut seen) = (taken.draw(Candidates::Sobol, &[], count, rng), HashSet::new());
    let mut candidates = Vec::new();
    for round in 0..=REFINEMENTS {
        if round > 0 {
            candidates.sort_by(|a: &Candidate, b| b.cmp(a));
            let parents = candidates.iter().take(count / (REFINEMENTS * OFFSPRING));
            let around = parents.flat_map(|parent| [parent; OFFSPRING]).map(|at| beside(at, rng));
            points = space.feasible_at(around).collect();
        }
        points.retain(|point| taken.is_free(point) && seen.insert(point.clone()));
        for mut candidate in score(&sketch, &results, funds, &points) {
            candidate.look_around(&near);
            candidates.push(candidate);
        }
    }

    // A pick only ever lowers a merit, so one that is stale is looked at again only when it leads.
    let (mut left, mut picks) = (BinaryHeap::from(candidates), Vec::new());
    while let Some(mut best) = left.pop().filter(|_| picks.len() < count) {
        best.look_around(&near);
        if left.peek().is_some_and(|next| *next > best) {
            left.push(best);
            continue;
        }
        near.add(&best.place);
        let score = best.ln_score().map(f64::exp);
        picks.push(Pick { point: best.point, score, clearance: best.gap, is_repeat: false });
    }
    picks
}

/// Those of `points` that are worth anything.
fn score(
    surface: &WeightedSurface,
    results: &Neighbours<'_>,
    funds: Option<f64>,
    points: &[Point],
) -> Vec<Candidate> {
    let (places, diagonal) = (surface.places(points), surface.space().dims() as f64);
    let worths = surface.worths(&places, &surface.chances_of_failure(&places), funds);
    let criteria = surface.deciding().next().map(|_| criteria::ln_scores_alone(surface, &places));
    let candidate = |(at, place): (usize, Vec<f64>)| {
        let gap = results.gap(&place).clamp(f64::MIN_POSITIVE, diagonal);
        (worths[at] > 0.0).then(|| Candidate {
            point: points[at].clone(),
            place,
            ln_criterion: criteria.as_ref().map(|all| all[at].max(LEAST_LN_SCORE)),
            ln_worth: worths[at].ln(),
            first_gap: gap,
            gap,
            ln_merit: 0.0,
        })
    };
    places.into_iter().enumerate().filter_map(candidate).collect()
}

/// A random place in the empty ball around a candidate, or just outside it.
fn beside(parent: &Candidate, rng: &mut impl Rng) -> Vec<f64> {
    let reach = (3.0 * parent.gap / parent.place.len() as f64).sqrt();
    parent.place.iter().map(|at| at + reach * rng.random_range(-1.0..1.0)).collect()
}
