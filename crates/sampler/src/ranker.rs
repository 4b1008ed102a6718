//! Chooses points: designs with no results, and rankings from a surface.

use std::collections::HashMap;
use std::sync::Arc;

use emcee_space::design::covering_sequence;
use emcee_space::{Point, Space};
use emcee_surface::{Dataset, Definition, Fitter, Output, Surface};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::accuracy::Accuracy;
use crate::candidates::Taken;
use crate::choice::{Choice, MOST_DEPTH};
use crate::criteria;
use crate::levels::{self, Census};
use crate::odds::OddsHistory;
use crate::shapes::Shape;
use crate::weighted::WeightedSurface;
use crate::{Criterion, Findings, InitialDesign, Ranking, Settings, Sides, Target, Unfinished};

/// Ranks candidates for one campaign, by the surface that it was last given. It fits nothing.
pub struct Ranker {
    weighted: WeightedSurface,
    targets: Vec<Target>,
    accuracy: Accuracy,
    odds: OddsHistory,
    rankings: usize,
    rng: ChaCha8Rng,
}

impl Ranker {
    /// A ranker that has no surface yet, and so only fills the space.
    pub fn new(space: Space, targets: Vec<Target>, settings: Settings) -> Self {
        let blank = Fitter::new(definition(space, &targets, &settings));
        Self {
            rng: ChaCha8Rng::seed_from_u64(settings.seed),
            weighted: WeightedSurface::new(blank.surface().clone(), Arc::new(settings), &targets),
            targets,
            accuracy: Accuracy::default(),
            odds: OddsHistory::default(),
            rankings: 0,
        }
    }

    /// The campaign's stream of random numbers, for its fits to share.
    pub fn rng(&mut self) -> &mut impl Rng {
        &mut self.rng
    }

    /// Takes random numbers that no other round takes.
    pub fn set_round(&mut self, round: usize) {
        // The first two streams are a campaign's own, and its reserve's.
        self.rng.set_stream(round as u64 + 2);
    }

    /// The outputs that a ranking or a stop rule needs fitted. There are none with too few results to
    /// tell a trend from a curve.
    pub fn outputs_needed(&self, dataset: &Dataset) -> Vec<usize> {
        let Settings { criterion, always_models_outputs, .. } = *self.weighted.settings;
        let subjects = self.weighted.settings.subjects();
        let is_needed = |&output: &usize| {
            let has_weight = self.targets[output].weight > 0.0;
            let decides = subjects.as_ref().map_or(has_weight, |of| of.contains(&output));
            (criterion.uses_model() && decides) || (always_models_outputs && has_weight)
        };
        let is_enough = dataset.is_enough(self.weighted.surface.definition());
        (0..self.targets.len()).filter(|_| is_enough).filter(is_needed).collect()
    }

    /// Whether a ranking or a stop rule needs the surface to have a map of the cost.
    pub fn needs_costs(&self) -> bool {
        let settings = &self.weighted.settings;
        settings.criterion.uses_model()
            || settings.always_models_outputs
            || settings.cost_aware
            || settings.always_models_cost
    }

    /// Ranks by this surface from now on. How the one before it predicted the new results says how
    /// accurate this one is.
    pub fn adopt(&mut self, surface: &Surface) {
        let next =
            WeightedSurface::new(surface.clone(), self.weighted.settings.clone(), &self.targets);
        self.accuracy.update(&self.weighted, &next, &self.targets);
        self.odds.update(&next);
        self.weighted = next;
    }

    /// `count` points to start with, spread among those `taken` already. A declared shape starts with
    /// its own first splits.
    pub fn initial_design<'a>(
        &mut self,
        taken: impl IntoIterator<Item = &'a Point>,
        count: usize,
    ) -> Vec<Point> {
        if self.weighted.settings.criterion.is_declared_shape() {
            return self.first_splits(taken.into_iter().cloned().collect(), count);
        }
        self.design(self.weighted.settings.initial_design, taken, count)
    }

    /// `count` points of a design, or all that a discrete space has besides those `taken`. With a fidelity
    /// input most are at its cheapest level, and a few at each of the others.
    pub fn design<'a>(
        &mut self,
        design: InitialDesign,
        taken: impl IntoIterator<Item = &'a Point>,
        count: usize,
    ) -> Vec<Point> {
        let (space, taken) = (self.weighted.space(), Vec::from_iter(taken));
        let points =
            design.draw(Taken::at_any_level(space, taken.iter().copied()), count, &mut self.rng);
        match space.fidelity() {
            Some(fidelity) => Census::new(fidelity, taken).deal(space, fidelity, points),
            None => points,
        }
    }

    /// Space-filling points that cost nothing to choose. They depend on the seed alone, so a
    /// restart continues the same sequence.
    pub fn reserve(&self) -> impl Iterator<Item = Point> + Send + use<> {
        /// A declared shape makes the best use of its own points, so those come first.
        const SPLITS: usize = 1025;

        let mut rng = ChaCha8Rng::seed_from_u64(self.weighted.settings.seed);
        rng.set_stream(1);
        let space = self.weighted.space().clone();
        let mut census = space.fidelity().map(Census::steady);
        let sequence = covering_sequence(&space, &mut rng);
        // A discrete space is not used up before the top level has had every point.
        let rest = census.is_some().then(|| covering_sequence(&space, &mut rng));
        let deal = move |point: Point| match space.fidelity().zip(census.as_mut()) {
            Some((fidelity, census)) => fidelity.point_at(census.next(0), &point),
            None => point,
        };
        let splits = self.first_splits(Vec::new(), SPLITS);
        splits.into_iter().chain(sequence.map(deal)).chain(rest.into_iter().flatten())
    }

    /// Ranks `depth` new points, or all that a discrete space has left. With a fidelity input, or
    /// under `spread`, it ranks about 2,000 at most.
    pub fn rank(&mut self, unfinished: &Unfinished, depth: usize) -> Ranking {
        let unfinished = &self.weighted.with_outliers_abandoned(unfinished);
        let splits = self.shape(unfinished).map(|shape| shape.rank(depth));
        if let Some(splits) = splits.filter(|splits| !splits.picks.is_empty()) {
            return splits;
        }
        let weighted = self.weighted.clone();
        let Some(fidelity) = weighted.space().fidelity() else {
            return self.choose(unfinished, depth);
        };
        let depth = depth.min(MOST_DEPTH);
        let mut picks =
            levels::space_filling(&weighted, fidelity, unfinished, depth, &mut self.rng);
        if weighted.deciding().next().is_none() {
            return Ranking { picks, batch: None };
        }
        let mut unfinished = unfinished.clone();
        unfinished.running.extend(picks.iter().map(|pick| pick.point.clone()));
        let chosen = self.choose(&unfinished, depth);
        let batch = chosen.batch.map(|runs| runs + picks.len());
        picks.extend(chosen.picks);
        Ranking { picks, batch }
    }

    fn choose(&mut self, unfinished: &Unfinished, depth: usize) -> Ranking {
        // The outputs take turns to say how the space is partitioned.
        let turn = self.rankings.checked_rem(self.weighted.fits.len());
        self.rankings += 1;
        let regions = turn.map(|turn| self.weighted.fits[turn].posterior.regions());
        let choice = Choice::new(&self.weighted, unfinished);
        choice.among_own(&regions.unwrap_or_default(), depth, &mut self.rng)
    }

    /// As [`rank`](Self::rank), with candidates of the caller's. A criterion that splits regions has no
    /// score for those.
    pub fn rank_among(
        &mut self,
        candidates: &[Point],
        unfinished: &Unfinished,
        depth: usize,
    ) -> Ranking {
        let unfinished = &self.weighted.with_outliers_abandoned(unfinished);
        Choice::new(&self.weighted, unfinished).among(candidates, depth, &mut self.rng)
    }

    /// The criterion at each point of a surface by itself, blind to running points. `None` if it has no
    /// value at a single point.
    pub fn criterion(&self, surface: &Surface, points: &[Point]) -> Option<Vec<f64>> {
        let weighted =
            WeightedSurface::new(surface.clone(), self.weighted.settings.clone(), &self.targets);
        criteria::at_each(&weighted.sketch(), points)
    }

    /// What each pick and each running point is expected to cost. Empty if too few costs are known.
    pub fn prices(&self, ranking: &Ranking, unfinished: &Unfinished) -> HashMap<Point, f64> {
        let picks = ranking.picks.iter().map(|pick| &pick.point);
        // A guess would outlast the first run that shows it wrong, and let the budget be overspent.
        let is_known =
            |point: &&Point| self.weighted.surface.cost_map().is_some_and(|map| map.knows(point));
        let points: Vec<_> = picks.chain(&unfinished.running).filter(is_known).cloned().collect();
        let costs = self.weighted.surface.cost(&points).unwrap_or_default();
        points.into_iter().zip(costs).collect()
    }

    /// What can be said so far of what the campaign is after.
    pub fn findings(&self, unfinished: &Unfinished) -> Findings {
        let unfinished = &self.weighted.with_outliers_abandoned(unfinished);
        let shape = self.shape(unfinished);
        let is_contour = self.weighted.settings.criterion == Criterion::Contour
            && !self.weighted.space().is_uncertain();
        Findings {
            errors: self.accuracy.errors.clone(),
            sustained_error: self.accuracy.sustained(),
            bound: shape.as_ref().and_then(Shape::bound),
            contradiction: shape.as_ref().map(Shape::contradiction).unwrap_or_default(),
            sides: is_contour.then(|| Sides::of(&self.weighted)).flatten(),
            odds: self.odds.latest(&self.weighted.settings.aim),
        }
    }

    /// The fit that a declared shape's bound is about, at each point. `None` with no shape or no result.
    pub fn piecewise_linear(&self, unfinished: &Unfinished, points: &[Point]) -> Option<Vec<f64>> {
        let scale = self.targets.get(self.weighted.settings.aim.output)?.scale;
        let unfinished = &self.weighted.with_outliers_abandoned(unfinished);
        let values = self.shape(unfinished)?.piecewise_linear(points)?;
        Some(values.into_iter().map(|value| scale.invert(value)).collect())
    }

    pub(crate) fn weighted(&self) -> &WeightedSurface {
        &self.weighted
    }

    fn shape<'a>(&'a self, unfinished: &'a Unfinished) -> Option<Shape<'a>> {
        let (output, dataset) =
            (self.weighted.settings.aim.output, self.weighted.surface.dataset());
        let results =
            dataset.usable().iter().filter(move |&&row| dataset.records()[row].has(output)).map(
                move |&row| {
                    let result = &dataset.records()[row].result;
                    (&result.point, self.targets[output].scale.apply(result.outputs[output]))
                },
            );
        Shape::new(&self.weighted, results, unfinished)
    }

    /// What a declared shape would run next if no result came.
    fn first_splits(&self, running: Vec<Point>, count: usize) -> Vec<Point> {
        let unfinished = Unfinished { running, ..Unfinished::default() };
        let splits = Shape::new(&self.weighted, std::iter::empty(), &unfinished)
            .filter(|_| self.weighted.settings.criterion.is_declared_shape())
            .map(|shape| shape.rank(count));
        splits.unwrap_or_default().picks.into_iter().map(|pick| pick.point).collect()
    }
}

/// The outputs are named by their indices.
fn definition(space: Space, targets: &[Target], settings: &Settings) -> Definition {
    let output =
        |(index, target): (usize, &Target)| Output::new(&format!("y{index}"), target.scale);
    settings.definition(space, targets.iter().enumerate().map(output).collect())
}
