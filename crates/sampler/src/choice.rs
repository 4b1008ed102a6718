//! One ranking: from a surface and the points that are taken, to picks in order.

use std::collections::HashMap;

use emcee_space::design::farthest_first_by;
use emcee_space::{Fidelity, Point};
use emcee_surrogate::Region;
use nalgebra::DVector;
use rand::Rng;
use rayon::prelude::*;

use crate::batch::{self, Picked};
use crate::belief::Belief;
use crate::candidates::Taken;
use crate::criteria::{self, Field};
use crate::focus::{self, Focus};
use crate::repeats::{self, Repeats};
use crate::slate::Slate;
use crate::weighted::{Fit, REFERENCE_PLACES, WeightedSurface, spread_places};
use crate::{Candidates, Criterion, Pick, Ranking, Unfinished, bulk, screening};

// A joint covariance costs the square of its size, so its parts are bounded. Picks past the bound
// are made in `bulk`, which allows for all pending points.
const MOST_PENDING: usize = 1024;
const MOST_PICKS: usize = 1024;
/// That of 1,000 slots. A deeper ranking has no more candidates in its joint covariance.
pub(crate) const MOST_DEPTH: usize = 2008;
/// A longer list of the caller's is thinned to the usual number of candidates.
const MOST_GIVEN: usize = 2000;

pub(crate) struct Choice<'a> {
    surface: &'a WeightedSurface,
    unfinished: &'a Unfinished,
    taken: Taken<'a>,
}

impl<'a> Choice<'a> {
    pub(crate) fn new(surface: &'a WeightedSurface, unfinished: &'a Unfinished) -> Self {
        let points = surface.observed().chain(unfinished.points());
        Self { surface, unfinished, taken: Taken::new(surface.space(), points) }
    }

    /// Ranks candidates that are drawn as the settings say. `regions` partition the cube.
    pub(crate) fn among_own(
        mut self,
        regions: &[Region],
        depth: usize,
        rng: &mut impl Rng,
    ) -> Ranking {
        let (surface, Unfinished { running, funds, .. }) = (self.surface, self.unfinished);
        // Blind to most running points, every ranking would make the same exact picks. Only a criterion
        // that seeks places which an even sample misses still has a use for them.
        let is_crowded = running.len() > MOST_PENDING
            && matches!(
                surface.settings.criterion,
                Criterion::Alc | Criterion::Alm | Criterion::SpaceFilling
            );
        // Distances say nothing of what one level of fidelity tells of another.
        if (depth <= MOST_PICKS && !is_crowded) || surface.space().fidelity().is_some() {
            return self.exactly(regions, depth, depth, rng);
        }
        let mut ranking = match is_crowded {
            true => Ranking::default(),
            false => self.exactly(regions, depth.min(MOST_DEPTH), MOST_PICKS, rng),
        };
        self.taken.extend(ranking.picks.iter().map(|pick| &pick.point));
        let rest = depth.saturating_sub(ranking.picks.len());
        ranking.picks.extend(bulk::pick(surface, &self.taken, *funds, rest, rng));
        ranking
    }

    /// Makes so many `picks` by the joint covariance, from candidates that would do for `depth`.
    fn exactly(
        &mut self,
        regions: &[Region],
        depth: usize,
        picks: usize,
        rng: &mut impl Rng,
    ) -> Ranking {
        let (space, settings) = (self.surface.space(), &self.surface.settings);
        let count = match space.fidelity().map(|of| of.levels().len()) {
            // Each is offered at every level.
            Some(levels) => {
                settings.candidate_count.min(MOST_GIVEN / levels).max(depth.div_ceil(levels))
            }
            None => settings.candidate_count.max(depth),
        };
        let mut slate =
            match self.has_model().then(|| focus::sample(self.surface, count, rng)).flatten() {
                Some(focus) => self.focused(focus, count, rng),
                None => self.everywhere(regions, (count, depth), rng),
            };
        slate.extend(&self.taken, self.further(&slate.points, rng));
        if let Some(fidelity) = space.fidelity() {
            slate.add_levels(self.surface, fidelity, &self.taken, rng);
        }
        let repeats =
            if self.has_model() { Repeats::judge(self.surface) } else { Repeats::Useless };
        let mut again = repeats.candidates(self.surface, self.unfinished, rng);
        if repeats == Repeats::Untried && !again.is_empty() {
            // Only the first repeat will be made, so the other picks must not count on any more.
            let mut trial = Self { taken: self.taken.clone(), ..*self };
            let ranking = trial.rank(slate.clone().with_repeats(again), picks);
            match Vec::from_iter(ranking.picks.iter().filter(|pick| pick.is_repeat()))[..] {
                [first, _, ..] => again = vec![first.point.clone()],
                _ => return ranking,
            }
        }
        self.rank(slate.with_repeats(again), picks)
    }

    pub(crate) fn among(
        mut self,
        candidates: &[Point],
        depth: usize,
        rng: &mut impl Rng,
    ) -> Ranking {
        let free: Vec<_> = self.taken.free(candidates.iter().cloned()).collect();
        let count = self.surface.settings.candidate_count.max(depth) + 1;
        let slate = match free.len() > count.max(MOST_GIVEN) && self.has_model() {
            true => self.thinned(&Focus::even(free), count, rng),
            false => self.whole(free, rng),
        };
        self.rank(slate, depth)
    }

    fn has_model(&self) -> bool {
        self.surface.deciding().next().is_some()
    }

    /// About `count` candidates that stand for the whole space.
    fn everywhere(
        &self,
        regions: &[Region],
        (count, depth): (usize, usize),
        rng: &mut impl Rng,
    ) -> Slate {
        let (space, method) = (self.surface.space(), self.surface.settings.candidates);
        let mut sample = Vec::new();
        if method == Candidates::Uncertain && self.has_model() {
            sample.extend(self.taken.free(screening::sample(
                space,
                self.taken.places(),
                count,
                rng,
            )));
        }
        // An optimiser averages over none of them and climbs from the best, so fewer serve it as well.
        let is_optimising = self.surface.settings.criterion.is_optimising();
        let kept = if is_optimising { count.min((count / 4).max(8 * depth)) } else { count };
        // A discrete space that is nearly used up has no need of thinning.
        match sample.len() > count + 1 {
            true => self.thinned(&Focus::even(sample), kept + 1, rng),
            false => self.whole(self.taken.draw(method, regions, count, rng), rng),
        }
    }

    /// Candidates that stand for the part of the space that the campaign's question is about, and some
    /// elsewhere that stand for nothing.
    fn focused(&self, focus: Focus, count: usize, rng: &mut impl Rng) -> Slate {
        let focus = focus.merged(|point| self.taken.is_free(point));
        let mut slate = match focus.points.len() > count + 1 {
            true => self.thinned(&focus, count + 1, rng),
            false => Slate { points: focus.points, masses: focus.masses, ..Slate::default() },
        };
        let further = count.saturating_sub(slate.points.len()).max(count / 8);
        slate.extend(&self.taken, self.taken.draw(Candidates::Sobol, &[], further, rng));
        slate
    }

    fn whole(&self, points: Vec<Point>, rng: &mut impl Rng) -> Slate {
        let count = if self.surface.settings.criterion.averages_over_space() {
            REFERENCE_PLACES
        } else {
            0
        };
        Slate {
            masses: vec![1.0; points.len()],
            points,
            reference: spread_places(self.surface.space(), count, rng),
            repeats: 0,
        }
    }

    /// About `count` of a sample, dense where it is urgent, and with the most urgent of all.
    fn thinned(
        &self,
        Focus { points: sample, masses }: &Focus,
        count: usize,
        rng: &mut impl Rng,
    ) -> Slate {
        let mut scores = self.ln_scores_alone(&self.surface.sketch(), &self.surface.places(sample));
        scores.iter_mut().zip(masses).for_each(|(score, mass)| *score += mass.ln());
        let best = (0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
        let urgencies: Vec<_> =
            scores.iter().map(|score| ((score - scores[best]) / 2.0).exp().max(0.0)).collect();
        let (kept, mut slate) = (screening::thin(&urgencies, count, rng), Slate::default());
        kept.iter()
            .for_each(|&(index, share)| slate.push(sample[index].clone(), share * masses[index]));
        if kept.iter().all(|&(index, _)| index != best) {
            slate.push(sample[best].clone(), 0.0);
        }
        slate
    }

    /// The candidates that the criterion needs beyond an even spread.
    fn further(&self, spread: &[Point], rng: &mut impl Rng) -> Vec<Point> {
        let (surface, space) = (self.surface, self.surface.space());
        let places = surface.places(spread);
        match surface.settings.criterion {
            criterion if criterion.needs_midpoints() && self.has_model() => {
                screening::midpoints(space, &places, self.taken.places())
            }
            criterion if criterion.is_optimising() && self.has_model() => {
                let sketch = surface.sketch();
                let score = |places: &[Vec<f64>]| self.ln_scores_alone(&sketch, places);
                let peaks = screening::peaks(space, &places, &score(&places));
                screening::climb(
                    space,
                    [peaks, criteria::best_results(surface, rng)].concat(),
                    score,
                    rng,
                )
            }
            _ => Vec::new(),
        }
    }

    fn ln_scores_alone(&self, surface: &WeightedSurface, places: &[Vec<f64>]) -> Vec<f64> {
        // A point that is too dear at the top level may yet run at a lower one.
        let funds = self.unfinished.funds.filter(|_| surface.space().fidelity().is_none());
        let worths = surface.worths(places, &surface.chances_of_failure(places), funds);
        let scores = criteria::ln_scores_alone(surface, places).into_iter().zip(worths);
        scores.map(|(score, worth)| (score + worth.ln()).max(f64::NEG_INFINITY)).collect()
    }

    fn rank(
        &mut self,
        Slate { points, masses, reference, repeats }: Slate,
        depth: usize,
    ) -> Ranking {
        let (surface, space) = (self.surface, self.surface.space());
        let (known, places) = (self.taken.places().len(), surface.places(&points));
        let averaged = [&places[..], &reference].concat();
        let chances = surface.chances_of_failure(&averaged);
        let mut worths = surface.worths(&averaged, &chances, self.unfinished.funds);
        let repeats = points.len() - repeats..points.len();
        worths[repeats.clone()].iter_mut().for_each(|worth| *worth *= repeats::BONUS);
        // Where no run succeeds there is no surface to be wrong about.
        let masses = DVector::from_fn(averaged.len(), |at, _| {
            let counts = points.get(at).is_none_or(|point| space.is_top_level(point));
            f64::from(counts) * masses.get(at).unwrap_or(&1.0) * (1.0 - 2.0 * chances[at]).max(1e-6)
        });
        let picked =
            self.by_model(averaged, &masses / masses.sum(), &worths[..places.len()], depth);
        let ratio = surface.settings.variance_ratio;
        let batch =
            ratio.and_then(|ratio| picked.iter().position(|pick| pick.variance_ratio <= ratio));
        let mut picks: Vec<_> =
            picked.iter().map(|pick| (pick.at, Some(pick.ln_score.exp()))).collect();

        let thrifts = surface.thrifts(&places, self.unfinished.funds);
        for is_safe in [true, false] {
            self.taken.extend(picks.iter().map(|&(index, _)| &points[index]));
            let is_due = |&index: &usize| (chances[index] < 0.5) == is_safe && thrifts[index] > 0.0;
            let indices: Vec<_> = (0..places.len()).filter(is_due).collect();
            let pool: Vec<_> = indices.iter().map(|&index| places[index].clone()).collect();
            let filling =
                farthest_first_by(space, self.taken.places(), &pool, depth - picks.len(), |at| {
                    thrifts[indices[at]]
                });
            picks.extend(
                filling
                    .into_iter()
                    .filter(|&(_, gap)| gap > 0.0)
                    .map(|(at, _)| (indices[at], None)),
            );
        }
        let pick = |(index, score): (usize, Option<f64>)| {
            let distances = self.taken.places()[..known]
                .iter()
                .map(|other| space.distance_squared(&places[index], other));
            Pick {
                point: points[index].clone(),
                score,
                clearance: distances.fold(f64::INFINITY, f64::min),
                is_repeat: repeats.contains(&index),
            }
        };
        Ranking { picks: picks.into_iter().map(pick).collect(), batch: batch.map(|last| last + 1) }
    }

    fn by_model(
        &self,
        mut places: Vec<Vec<f64>>,
        masses: DVector<f64>,
        worths: &[f64],
        depth: usize,
    ) -> Vec<Picked> {
        if !self.has_model() {
            return Vec::new();
        }
        let (surface, fidelity) = (self.surface, self.surface.space().fidelity());
        let reachable =
            |points: &'a [Point]| points.iter().filter_map(|at| surface.space().place_in_reach(at));
        places.extend(reachable(&self.unfinished.running).take(MOST_PENDING));
        let running = places.len() - masses.len();
        places.extend(reachable(&self.unfinished.abandoned).take(MOST_PENDING - running));
        let (tops, added) = fidelity.map(|of| add_tops(of, &mut places, worths.len())).unzip();
        let candidates = worths.len() + added.unwrap_or(0);
        let masses = &masses.insert_rows(worths.len(), candidates - worths.len(), 0.0);
        let first_pending = masses.len();
        let belief =
            |fit: &Fit| Belief::new(fit.posterior.joint(&places), fit.weight, first_pending);
        let mut beliefs: Vec<_> =
            surface.deciding().collect::<Vec<_>>().into_par_iter().map(belief).collect();

        let mut scorer = criteria::scorer(
            Field { surface, places: &places, candidates, masses, tops: tops.as_deref() },
            &beliefs,
        );
        // An optimum where no result will come is not one to beat.
        let end = if surface.settings.criterion.is_optimising() {
            first_pending + running
        } else {
            places.len()
        };
        (first_pending..end).for_each(|at| scorer.stand_in(&beliefs, at));
        let ln_worths: Vec<_> = worths.iter().map(|worth| worth.ln()).collect();
        batch::pick(
            &mut beliefs,
            &mut *scorer,
            &ln_worths,
            depth.min(MOST_PICKS),
            surface.settings.conditioning,
        )
    }
}

/// For each of `places`, the index of its point at the top level. Of the `candidates` that come first, any that
/// lacks one gets it as a further candidate, and the number of those is given too.
fn add_tops(
    fidelity: Fidelity<'_>,
    places: &mut Vec<Vec<f64>>,
    candidates: usize,
) -> (Vec<Option<usize>>, usize) {
    let key = |place: &[f64]| Vec::from_iter(place.iter().map(|at| at.to_bits()));
    let mut rest = places.split_off(candidates);
    let mut rows: HashMap<_, _> = places.iter().enumerate().map(|(at, of)| (key(of), at)).collect();
    let top_of = |at: usize| {
        let top = fidelity.place_at(fidelity.top(), &places[at]);
        if top == places[at] {
            return Some(at);
        }
        Some(*rows.entry(key(&top)).or_insert_with(|| {
            places.push(top);
            places.len() - 1
        }))
    };
    let mut tops: Vec<_> = (0..candidates).map(top_of).collect();
    let added = places.len() - candidates;
    places.append(&mut rest);
    let is_top = |&at: &usize| fidelity.of_place(&places[at]) == fidelity.top();
    tops.extend((candidates..places.len()).map(|at| Some(at).filter(is_top)));
    (tops, added)
}
