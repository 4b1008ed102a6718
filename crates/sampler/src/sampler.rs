//! Fits the surrogates, and ranks and predicts with them.

use std::sync::Arc;

use emcee_space::design::covering_sequence;
use emcee_space::{Point, Scale, Space};
use emcee_surrogate::{Axis, Classifier, Data, FitError, Prediction, Surrogate};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::candidates::Taken;
use crate::choice::Choice;
use crate::surface::Fit;
use crate::{
    Candidates, Criterion, InitialDesign, Ranking, Settings, Surface, Validation, validation,
};

/// The result of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// Where it ran.
    pub point: Point,
    /// A finite value for each [`Target`], positive if that has a log scale.
    pub outputs: Arc<[f64]>,
}

/// How one output is modelled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    /// The scale on which it is fitted.
    pub scale: Scale,
    /// How much it counts in the ranking.
    pub weight: f64,
}

type NewModel = Box<dyn Fn() -> Box<dyn Surrogate> + Send>;

/// Ranks candidates for one campaign, and keeps the state that warms its next fit.
pub struct Sampler {
    space: Space,
    targets: Vec<Target>,
    settings: Settings,
    new_model: NewModel,
    models: Vec<Box<dyn Surrogate>>,
    fits: Vec<Fit>,
    /// How many results the fits have.
    fitted: usize,
    observed: Vec<Point>,
    /// With how many results and failures it has.
    failures: Option<(Arc<Classifier>, [usize; 2])>,
    rankings: usize,
    rng: ChaCha8Rng,
}

impl Sampler {
    /// A sampler that knows no results yet.
    pub fn new(space: Space, targets: Vec<Target>, settings: Settings) -> Self {
        let for_models = settings.clone();
        Self {
            space,
            targets,
            rng: ChaCha8Rng::seed_from_u64(settings.seed),
            settings,
            new_model: Box::new(move || for_models.new_model()),
            models: Vec::new(),
            fits: Vec::new(),
            fitted: 0,
            observed: Vec::new(),
            failures: None,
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

    /// `count` points to start with, spread among those `taken` already.
    pub fn initial_design<'a>(
        &mut self,
        taken: impl IntoIterator<Item = &'a Point>,
        count: usize,
    ) -> Vec<Point> {
        let method = match self.settings.initial_design {
            InitialDesign::MaxEntropy => Candidates::MaxEntropy,
            InitialDesign::Lhs => Candidates::Lhs,
            InitialDesign::Sobol => Candidates::Sobol,
        };
        Taken::new(&self.space, taken).draw(method, &[], count, &mut self.rng)
    }

    /// Space-filling points that cost nothing to choose. They depend on the seed alone, so a
    /// restart continues the same sequence.
    pub fn reserve(&self) -> impl Iterator<Item = Point> + Send + use<> {
        let mut rng = ChaCha8Rng::seed_from_u64(self.settings.seed);
        rng.set_stream(1);
        covering_sequence(&self.space, &mut rng)
    }

    /// Learns from all the results so far, and says whether that took a fit. It does not if the
    /// criterion needs no model, or if there are too few results to tell a trend from a curve.
    ///
    /// After an error or a panic the next fit starts cold. Until then the last good one serves.
    pub fn learn(&mut self, results: &[Observation]) -> Result<bool, FitError> {
        self.observe(results);
        let fits = self.settings.criterion != Criterion::SpaceFilling
            && self.in_reach(results).nth(self.space.dims() + 2).is_some();
        if fits {
            self.fit(results)?;
        }
        Ok(fits)
    }

    /// Learns where the simulator fails, from all the points where it has, and the results so far.
    pub fn learn_failures(&mut self, failed: &[Point]) {
        let counts = [self.observed.len(), failed.len()];
        let is_relevant = failed.iter().any(|point| self.space.place_in_reach(point).is_some());
        if !is_relevant || self.fits.is_empty() {
            self.failures = None;
        } else if self.failures.as_ref().is_none_or(|(_, known)| *known != counts) {
            let map =
                Classifier::fit(&self.axes(), &self.places(failed), &self.places(&self.observed));
            self.failures = Some((Arc::new(map), counts));
        }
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
        models.par_iter_mut().zip(&mut self.fits).zip(seeds).for_each(|((model, fit), seed)| {
            if let Some(posterior) = model.refine(seed) {
                fit.posterior = posterior.into();
            }
        });
        self.models = models;
    }

    /// What the last good fit believes, if there has been one.
    pub fn surface(&self) -> Option<Surface> {
        (!self.fits.is_empty()).then(|| self.current_surface())
    }

    /// Fits `results` whatever the criterion, and gives what is then believed.
    pub fn fit_surface(&mut self, results: &[Observation]) -> Result<Surface, FitError> {
        self.observe(results);
        self.fit(results).map(|()| self.current_surface())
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
        validation::cross_validate((&self.space, &self.targets, &self.settings), results, folds)
    }

    fn current_surface(&self) -> Surface {
        Surface {
            space: self.space.clone(),
            criterion: self.settings.criterion,
            fits: self.fits.clone(),
            failures: self.failures.as_ref().map(|(map, _)| map.clone()),
            results: self.fitted,
        }
    }

    /// Ranks `depth` new points, or all that a discrete space has left.
    ///
    /// `pending` are the points that have no result but must not be run again, the running ones
    /// first. The models are conditioned on them, so that nobody is sent next door.
    pub fn rank(&mut self, pending: &[Point], depth: usize) -> Ranking {
        let surface = self.current_surface();
        // The outputs take turns to say how the space is partitioned.
        let turn = self.rankings.checked_rem(self.fits.len());
        self.rankings += 1;
        let choice = Choice::new(&surface, &self.settings, &self.observed, pending);
        choice.among_own(
            &turn.map(|turn| surface.regions(turn)).unwrap_or_default(),
            depth,
            &mut self.rng,
        )
    }

    /// As [`rank`](Self::rank), with candidates of the caller's.
    pub fn rank_among(&mut self, candidates: &[Point], pending: &[Point], depth: usize) -> Ranking {
        let surface = self.current_surface();
        Choice::new(&surface, &self.settings, &self.observed, pending).among(
            candidates,
            depth,
            &mut self.rng,
        )
    }

    fn observe(&mut self, results: &[Observation]) {
        self.observed = results.iter().map(|result| result.point.clone()).collect();
    }

    fn axes(&self) -> Vec<Axis> {
        let axis = |input: &emcee_space::Input| {
            if input.categories().is_some() { Axis::Unordered } else { Axis::Ordered }
        };
        self.space.inputs().iter().map(axis).collect()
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
            let weight = target.weight / variance(&values);
            Ok(Fit { posterior: posterior.into(), scale: target.scale, weight })
        };
        self.fits = models
            .par_iter_mut()
            .zip(&self.targets)
            .enumerate()
            .map(fit)
            .collect::<Result<_, _>>()?;
        (self.models, self.fitted) = (models, results.len());
        Ok(())
    }

    fn places(&self, points: &[Point]) -> Vec<Vec<f64>> {
        points.iter().filter_map(|point| self.space.place_in_reach(point)).collect()
    }

    /// The places and outputs of the results that bear on the space as it is now.
    fn in_reach<'a>(
        &self,
        results: &'a [Observation],
    ) -> impl Iterator<Item = (Vec<f64>, &'a [f64])> {
        let placed =
            |of: &'a Observation| Some((self.space.place_in_reach(&of.point)?, &*of.outputs));
        results.iter().filter_map(placed)
    }
}

/// Exactly zero for a constant output, whatever rounding does to its mean.
pub(crate) fn variance(values: &[f64]) -> f64 {
    let offsets = || values.iter().map(|value| value - values[0]);
    let mean = offsets().sum::<f64>() / values.len() as f64;
    offsets().map(|offset| (offset - mean).powi(2)).sum::<f64>() / values.len() as f64
}
