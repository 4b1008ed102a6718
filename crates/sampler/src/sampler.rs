//! Fits the surrogates, and ranks and predicts with them.

use std::collections::HashMap;
use std::sync::Arc;

use emcee_space::design::covering_sequence;
use emcee_space::{Point, Space};
use emcee_surrogate::{Axis, Classifier, Data, FitError, Prediction, Smoother, Surrogate};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::accuracy::Accuracy;
use crate::candidates::Taken;
use crate::choice::Choice;
use crate::cost::Costs;
use crate::shapes::Shape;
use crate::surface::Fit;
use crate::{
    Criterion, Findings, InitialDesign, Observation, Ranking, Settings, Sides, Surface, Target,
    Unfinished, Validation, validation,
};

type NewModel = Box<dyn Fn() -> Box<dyn Surrogate> + Send>;

/// Ranks candidates for one campaign, and keeps the state that warms its next fit.
pub struct Sampler {
    /// What the last good fit believes. It has no fits before the first.
    surface: Surface,
    targets: Vec<Target>,
    new_model: NewModel,
    models: Vec<Box<dyn Surrogate>>,
    cost_model: Smoother,
    observed: Vec<Point>,
    /// The output that the criterion is about, at each of those.
    subject: Vec<f64>,
    /// How many results and failures the map of failures has.
    mapped: [usize; 2],
    accuracy: Accuracy,
    rankings: usize,
    rng: ChaCha8Rng,
}

impl Sampler {
    /// A sampler that knows no results yet.
    pub fn new(space: Space, targets: Vec<Target>, settings: Settings) -> Self {
        let settings = Arc::new(settings);
        Self {
            targets,
            rng: ChaCha8Rng::seed_from_u64(settings.seed),
            surface: Surface {
                space,
                settings: settings.clone(),
                fits: Vec::new(),
                fitted_at: Arc::default(),
                costs: None,
                failures: None,
                results: 0,
            },
            new_model: Box::new(move || settings.new_model()),
            models: Vec::new(),
            cost_model: Smoother::default(),
            observed: Vec::new(),
            subject: Vec::new(),
            mapped: [0; 2],
            accuracy: Accuracy::default(),
            rankings: 0,
        }
    }

    /// Uses models from `new_model` in place of the one that the settings name.
    #[must_use]
    pub fn with_model(
        mut self,
        new_model: impl Fn() -> Box<dyn Surrogate> + Send + 'static,
    ) -> Self {
        self.new_model = Box::new(new_model);
        self
    }

    /// Takes random numbers that no other round takes.
    pub fn set_round(&mut self, round: usize) {
        // The first two streams are a campaign's own, and its reserve's.
        self.rng.set_stream(round as u64 + 2);
    }

    /// `count` points to start with, spread among those `taken` already. A declared shape starts with
    /// its own first splits.
    pub fn initial_design<'a>(
        &mut self,
        taken: impl IntoIterator<Item = &'a Point>,
        count: usize,
    ) -> Vec<Point> {
        if self.surface.settings.criterion.is_declared_shape() {
            return self.first_splits(taken.into_iter().cloned().collect(), count);
        }
        self.design(self.surface.settings.initial_design, taken, count)
    }

    /// `count` points of a design, or all that a discrete space has besides those `taken`.
    pub fn design<'a>(
        &mut self,
        design: InitialDesign,
        taken: impl IntoIterator<Item = &'a Point>,
        count: usize,
    ) -> Vec<Point> {
        design.draw(Taken::new(&self.surface.space, taken), count, &mut self.rng)
    }

    /// Space-filling points that cost nothing to choose. They depend on the seed alone, so a
    /// restart continues the same sequence.
    pub fn reserve(&self) -> impl Iterator<Item = Point> + Send + use<> {
        /// A declared shape makes the best use of its own points, so those come first.
        const SPLITS: usize = 1025;

        let mut rng = ChaCha8Rng::seed_from_u64(self.surface.settings.seed);
        rng.set_stream(1);
        self.first_splits(Vec::new(), SPLITS)
            .into_iter()
            .chain(covering_sequence(&self.surface.space, &mut rng))
    }

    /// Learns from all the results so far, of which those since the last call come last. Says whether
    /// that took a fit: it does not if nothing needs a model, or with too few results to tell a trend
    /// from a curve.
    ///
    /// After an error or a panic the next fit starts cold. Until then the last good one serves.
    pub fn learn(&mut self, results: &[Observation]) -> Result<bool, FitError> {
        self.observe(results);
        let settings = self.surface.settings.clone();
        let is_modelled = settings.criterion.uses_model() || settings.always_models_outputs;
        if is_modelled || settings.cost_aware || settings.always_models_cost {
            self.fit_costs(results);
        }
        if !is_modelled
            || self
                .in_reach(results)
                .nth(settings.model.fewest_results(self.surface.space.dims()) - 1)
                .is_none()
        {
            return Ok(false);
        }
        let unseen: Vec<_> =
            self.in_reach(results.get(self.surface.results..).unwrap_or_default()).collect();
        let before = self.surface.fits.clone();
        self.fit(results)?;
        self.accuracy.test(&before, &unseen);
        self.accuracy.estimate(&self.surface, &self.targets);
        Ok(true)
    }

    /// Forgets all that it has learnt, for when earlier results have changed.
    pub fn forget(&mut self) {
        let Surface { space, settings, .. } = &self.surface;
        let mut fresh = Self::new(space.clone(), self.targets.clone(), (**settings).clone());
        std::mem::swap(&mut fresh.new_model, &mut self.new_model);
        *self = Self { rng: self.rng.clone(), ..fresh };
    }

    /// Learns where the simulator fails, from all the points where it has, and the results so far.
    pub fn learn_failures(&mut self, failed: &[Point]) {
        let (counts, failed) = ([self.observed.len(), failed.len()], self.places(failed));
        if failed.is_empty() || self.surface.fits.is_empty() {
            self.surface.failures = None;
        } else if self.surface.failures.is_none() || self.mapped != counts {
            let map = Classifier::fit(&self.axes(), &failed, &self.places(&self.observed));
            (self.surface.failures, self.mapped) = (Some(Arc::new(map)), counts);
        }
    }

    /// What each pick and each running point is expected to cost. Empty if too few costs are known.
    pub fn prices(&self, ranking: &Ranking, unfinished: &Unfinished) -> HashMap<Point, f64> {
        let points: Vec<_> = ranking
            .picks
            .iter()
            .map(|pick| &pick.point)
            .chain(&unfinished.running)
            .cloned()
            .collect();
        let costs = self.surface.cost(&points).unwrap_or_default();
        points.into_iter().zip(costs).collect()
    }

    /// What can be said so far of what the campaign is after.
    pub fn findings(&self, unfinished: &Unfinished) -> Findings {
        let shape = self.shape(unfinished);
        let is_contour = self.surface.settings.criterion == Criterion::Contour;
        Findings {
            errors: self.accuracy.errors.clone(),
            sustained_error: self.accuracy.sustained(),
            bound: shape.as_ref().and_then(Shape::bound),
            contradiction: shape.as_ref().map(Shape::contradiction).unwrap_or_default(),
            sides: is_contour.then(|| Sides::of(&self.surface)).flatten(),
        }
    }

    /// The fit that a declared shape's bound is about, at each point. `None` with no shape or no result.
    pub fn piecewise_linear(&self, unfinished: &Unfinished, points: &[Point]) -> Option<Vec<f64>> {
        let scale = self.targets.get(self.surface.settings.aim.output)?.scale;
        Some(
            self.shape(unfinished)?
                .piecewise_linear(points)?
                .into_iter()
                .map(|value| scale.invert(value))
                .collect(),
        )
    }

    /// For each output, what its model has learnt that a fresh fit would not find again.
    pub fn memories(&self) -> Vec<Option<serde_json::Value>> {
        self.models.iter().map(|model| model.memory()).collect()
    }

    /// Gives an output's model one of its earlier [`memories`](Self::memories), before the first fit.
    pub fn recall(&mut self, output: usize, memory: &serde_json::Value) {
        self.models.resize_with(self.targets.len(), &self.new_model);
        self.models.get_mut(output).into_iter().for_each(|model| model.recall(memory));
    }

    /// Works further on the results of the last fit, if its models have more to give.
    pub fn refine(&mut self) {
        let seeds: Vec<_> = self.targets.iter().map(|_| self.rng.next_u64()).collect();
        let mut models = std::mem::take(&mut self.models);
        models.par_iter_mut().zip(&mut self.surface.fits).zip(seeds).for_each(
            |((model, fit), seed)| {
                if let Some(posterior) = model.refine(seed) {
                    fit.posterior = posterior.into();
                }
            },
        );
        self.models = models;
    }

    /// What the last good fit believes, if there has been one.
    pub fn surface(&self) -> Option<Surface> {
        (!self.surface.fits.is_empty()).then(|| self.surface.clone())
    }

    /// Fits `results` whatever the criterion, and gives what is then believed.
    pub fn fit_surface(&mut self, results: &[Observation]) -> Result<Surface, FitError> {
        self.observe(results);
        self.fit_costs(results);
        self.fit(results).map(|()| self.surface.clone())
    }

    /// Fits `results` and predicts `points`: for each output, a prediction of each point.
    pub fn predict(
        &mut self,
        results: &[Observation],
        points: &[Point],
    ) -> Result<Vec<Vec<Prediction>>, FitError> {
        let surface = self.fit_surface(results)?;
        Ok((0..self.targets.len()).into_par_iter().map(|at| surface.predict(at, points)).collect())
    }

    /// For each output, how well its model predicts each of `folds` parts of `results` from the rest.
    pub fn cross_validate(
        &self,
        results: &[Observation],
        folds: usize,
    ) -> Result<Vec<Validation>, FitError> {
        validation::cross_validate(
            (&self.surface.space, &self.targets, &self.surface.settings),
            results,
            folds,
        )
    }

    /// Ranks `depth` new points, or all that a discrete space has left.
    pub fn rank(&mut self, unfinished: &Unfinished, depth: usize) -> Ranking {
        let splits = self.shape(unfinished).map(|shape| shape.rank(depth));
        if let Some(splits) = splits.filter(|splits| !splits.picks.is_empty()) {
            return splits;
        }
        // The outputs take turns to say how the space is partitioned.
        let turn = self.rankings.checked_rem(self.surface.fits.len());
        self.rankings += 1;
        let regions = turn.map(|turn| self.surface.regions(turn)).unwrap_or_default();
        Choice::new(&self.surface, &self.observed, unfinished).among_own(
            &regions,
            depth,
            &mut self.rng,
        )
    }

    /// As [`rank`](Self::rank), with candidates of the caller's. A criterion that splits regions has no
    /// score for those.
    pub fn rank_among(
        &mut self,
        candidates: &[Point],
        unfinished: &Unfinished,
        depth: usize,
    ) -> Ranking {
        Choice::new(&self.surface, &self.observed, unfinished).among(
            candidates,
            depth,
            &mut self.rng,
        )
    }

    fn shape<'a>(&'a self, unfinished: &'a Unfinished) -> Option<Shape<'a>> {
        Shape::new(
            &self.surface,
            self.observed.iter().zip(self.subject.iter().copied()),
            unfinished,
        )
    }

    /// What a declared shape would run next if no result came.
    fn first_splits(&self, running: Vec<Point>, count: usize) -> Vec<Point> {
        let unfinished = Unfinished { running, ..Unfinished::default() };
        let shape = Shape::new(&self.surface, std::iter::empty(), &unfinished);
        let splits = shape
            .filter(|_| self.surface.settings.criterion.is_declared_shape())
            .map(|shape| shape.rank(count));
        splits.unwrap_or_default().picks.into_iter().map(|pick| pick.point).collect()
    }

    fn observe(&mut self, results: &[Observation]) {
        let output = self.surface.settings.aim.output;
        let of = |result: &Observation| {
            (result.point.clone(), self.targets[output].scale.apply(result.outputs[output]))
        };
        (self.observed, self.subject) = results.iter().map(of).unzip();
    }

    fn fit_costs(&mut self, results: &[Observation]) {
        let placed = |result: &Observation| {
            result
                .cost
                .and_then(|cost| Some((self.surface.space.place_in_reach(&result.point)?, cost)))
        };
        let (axes, known) = (self.axes(), results.iter().filter_map(placed).collect());
        self.surface.costs = Costs::fit(&mut self.cost_model, &axes, known);
    }

    fn axes(&self) -> Vec<Axis> {
        let axis = |input: &emcee_space::Input| {
            if input.categories().is_some() { Axis::Unordered } else { Axis::Ordered }
        };
        self.surface.space.inputs().iter().map(axis).collect()
    }

    fn fit(&mut self, results: &[Observation]) -> Result<(), FitError> {
        let axes = self.axes();
        let (points, outputs): (Vec<_>, Vec<_>) = self.in_reach(results).unzip();
        let seeds: Vec<_> = self.targets.iter().map(|_| self.rng.next_u64()).collect();
        // The models are out of `self` while they run, so a failure leaves no half-updated state.
        let mut models = std::mem::take(&mut self.models);
        models.resize_with(self.targets.len(), &self.new_model);
        let fit = |(index, (model, target)): (usize, (&mut Box<dyn Surrogate>, &Target))| {
            let values: Vec<_> =
                outputs.iter().map(|outputs| target.scale.apply(outputs[index])).collect();
            let posterior =
                model.fit(Data { axes: &axes, points: &points, values: &values }, seeds[index])?;
            let weight = if self.surface.settings.criterion.is_about_one_output() {
                1.0
            } else {
                target.weight
            };
            Ok(Fit {
                posterior: posterior.into(),
                scale: target.scale,
                weight: weight / variance(&values),
                values: values.into(),
            })
        };
        self.surface.fits = models
            .par_iter_mut()
            .zip(&self.targets)
            .enumerate()
            .map(fit)
            .collect::<Result<_, _>>()?;
        (self.models, self.surface.results, self.surface.fitted_at) =
            (models, results.len(), points.into());
        Ok(())
    }

    fn places(&self, points: &[Point]) -> Vec<Vec<f64>> {
        points.iter().filter_map(|point| self.surface.space.place_in_reach(point)).collect()
    }

    /// The places and outputs of the results that bear on the space as it is now.
    fn in_reach<'a>(
        &self,
        results: &'a [Observation],
    ) -> impl Iterator<Item = (Vec<f64>, &'a [f64])> {
        let placed = |of: &'a Observation| {
            Some((self.surface.space.place_in_reach(&of.point)?, &*of.outputs))
        };
        results.iter().filter_map(placed)
    }
}

/// Exactly zero for a constant output, whatever rounding does to its mean.
pub(crate) fn variance(values: &[f64]) -> f64 {
    let offsets = || values.iter().map(|value| value - values[0]);
    let mean = offsets().sum::<f64>() / values.len() as f64;
    offsets().map(|offset| (offset - mean).powi(2)).sum::<f64>() / values.len() as f64
}
