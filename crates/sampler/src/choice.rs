//! One ranking: from a surface and the points that are taken, to picks in order.

use emcee_space::Point;
use emcee_space::design::farthest_first;
use emcee_surrogate::Region;
use nalgebra::DVector;
use rand::Rng;
use rayon::prelude::*;

use crate::batch::{self, Belief};
use crate::candidates::Taken;
use crate::surface::{Fit, reference_places};
use crate::{Candidates, Criterion, Pick, Ranking, Settings, Surface, failures, screening};

// A joint covariance costs the square of its size, so its parts are bounded. Picks past the bound
// fill the space, and keep their distance from all pending points.
const MOST_PENDING: usize = 1024;
const MOST_PICKS: usize = 1024;

pub(crate) struct Choice<'a> {
    surface: &'a Surface,
    settings: &'a Settings,
    pending: &'a [Point],
    taken: Taken<'a>,
}

impl<'a> Choice<'a> {
    pub(crate) fn new(
        surface: &'a Surface,
        settings: &'a Settings,
        observed: &[Point],
        pending: &'a [Point],
    ) -> Self {
        Self {
            surface,
            settings,
            pending,
            taken: Taken::new(&surface.space, observed.iter().chain(pending)),
        }
    }

    /// Ranks candidates that are drawn as the settings say.
    pub(crate) fn among_own(self, regions: &[Region], depth: usize, rng: &mut impl Rng) -> Ranking {
        let count = self.settings.candidate_count.max(depth);
        if self.settings.candidates == Candidates::Uncertain && self.fits().next().is_some() {
            let sample = screening::sample(&self.surface.space, self.taken.places(), count, rng);
            let sample: Vec<_> = self.taken.free(sample).collect();
            // A discrete space that is nearly used up has no need of thinning.
            if sample.len() > count + 1 {
                let kept = screening::thin(&self.urgencies(&sample), count + 1, rng);
                let (candidates, masses) =
                    kept.into_iter().map(|(index, mass)| (sample[index].clone(), mass)).unzip();
                return self.rank(candidates, &[], masses, depth);
            }
        }
        let candidates = self.taken.draw(self.settings.candidates, regions, count, rng);
        self.among(&candidates, depth, rng)
    }

    pub(crate) fn among(self, candidates: &[Point], depth: usize, rng: &mut impl Rng) -> Ranking {
        let candidates: Vec<_> = self.taken.free(candidates.iter().cloned()).collect();
        let is_averaged = self.settings.criterion == Criterion::Alc;
        let reference =
            if is_averaged { reference_places(&self.surface.space, rng) } else { Vec::new() };
        let masses = vec![1.0; candidates.len() + reference.len()];
        self.rank(candidates, &reference, masses, depth)
    }

    /// Those that have a say.
    fn fits(&self) -> impl Iterator<Item = &'a Fit> + use<'a> {
        let is_modelled = self.settings.criterion != Criterion::SpaceFilling;
        self.surface.fits.iter().filter(move |fit| is_modelled && fit.weight.is_normal())
    }

    fn urgencies(&self, points: &[Point]) -> Vec<f64> {
        let places = self.surface.places(points);
        let mut variances = vec![0.0; places.len()];
        for Fit { posterior, weight, .. } in self.fits() {
            let marginals =
                posterior.sketch().as_deref().unwrap_or(&**posterior).marginals(&places);
            variances.iter_mut().zip(marginals).for_each(|(sum, at)| *sum += weight * at.variance);
        }
        let discounts = failures::discounts(&self.surface.chances_of_failure(&places));
        variances
            .iter()
            .zip(discounts)
            .map(|(variance, discount)| (variance * discount).max(0.0).sqrt())
            .collect()
    }

    /// `masses` say how much of the space each candidate and then each reference place stands for.
    fn rank(
        mut self,
        candidates: Vec<Point>,
        reference: &[Vec<f64>],
        masses: Vec<f64>,
        depth: usize,
    ) -> Ranking {
        let space = &self.surface.space;
        let (known, places) = (self.taken.places().len(), self.surface.places(&candidates));
        let averaged = [&places, reference].concat();
        let chances = self.surface.chances_of_failure(&averaged);
        let discounts = failures::discounts(&chances);
        // Where no run succeeds there is no surface to be wrong about.
        let masses = DVector::from_fn(masses.len(), |at, _| {
            masses[at] * (1.0 - 2.0 * chances[at]).max(1e-6)
        });
        let mut picks =
            self.by_model(averaged, &(&masses / masses.sum()), &discounts[..places.len()], depth);

        for is_safe in [true, false] {
            self.taken.extend(picks.iter().map(|&(index, _)| &candidates[index]));
            let indices: Vec<_> =
                (0..places.len()).filter(|&index| (chances[index] < 0.5) == is_safe).collect();
            let pool: Vec<_> = indices.iter().map(|&index| places[index].clone()).collect();
            let filling = farthest_first(space, self.taken.places(), &pool, depth - picks.len());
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
                point: candidates[index].clone(),
                score,
                clearance: distances.fold(f64::INFINITY, f64::min),
            }
        };
        Ranking { picks: picks.into_iter().map(pick).collect() }
    }

    fn by_model(
        &self,
        mut places: Vec<Vec<f64>>,
        masses: &DVector<f64>,
        discounts: &[f64],
        depth: usize,
    ) -> Vec<(usize, Option<f64>)> {
        let first_pending = places.len();
        let pending = self.pending.iter().filter_map(|at| self.surface.space.place_in_reach(at));
        places.extend(pending.take(MOST_PENDING));
        let belief =
            |fit: &Fit| Belief::new(fit.posterior.joint(&places), fit.weight, first_pending);
        let mut beliefs: Vec<_> =
            self.fits().collect::<Vec<_>>().into_par_iter().map(belief).collect();
        let criterion = |belief: &Belief, at| match self.settings.criterion {
            Criterion::Alc => belief.variance_reduction(at, masses),
            _ => belief.variance(at),
        };
        let picks = batch::pick(
            &mut beliefs,
            discounts,
            depth.min(MOST_PICKS),
            self.settings.conditioning,
            criterion,
        );
        picks.into_iter().map(|(index, score)| (index, Some(score))).collect()
    }
}
