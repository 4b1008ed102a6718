//! The interface of release 0.1.0, in which one type both fits and chooses. It only passes calls on.

use std::collections::HashMap;

use emcee_analysis::{Folds, Sensitivity};
use emcee_space::{Point, Space};
use emcee_surface::{
    Dataset, FitError, Fitter, Observation, Prediction, Record, Region, Response, Surrogate,
    Validation,
};
use rayon::prelude::*;

use crate::weighted::WeightedSurface;
use crate::{Findings, InitialDesign, Ranker, Ranking, Settings, Target, Unfinished, criteria};

/// A [`Fitter`] and a [`Ranker`] in one, for a program that fits and ranks in turn. It fits every
/// output or none.
pub struct Sampler {
    fitter: Fitter,
    ranker: Ranker,
}

impl Sampler {
    /// A sampler that knows no results yet.
    pub fn new(space: Space, targets: Vec<Target>, settings: Settings) -> Self {
        let ranker = Ranker::new(space, targets, settings);
        Self::from_parts(Fitter::new(ranker.weighted().surface.definition().clone()), ranker)
    }

    /// Joins a fitter and a ranker of one campaign.
    pub fn from_parts(fitter: Fitter, ranker: Ranker) -> Self {
        Self { fitter, ranker }
    }

    /// The two that it is made of.
    pub fn into_parts(self) -> (Fitter, Ranker) {
        (self.fitter, self.ranker)
    }

    /// See [`Fitter::with_model`].
    #[must_use]
    pub fn with_model(self, new_model: impl Fn() -> Box<dyn Surrogate> + Send + 'static) -> Self {
        Self { fitter: self.fitter.with_model(new_model), ..self }
    }

    /// See [`Ranker::set_round`].
    pub fn set_round(&mut self, round: usize) {
        self.ranker.set_round(round);
    }

    /// See [`Ranker::initial_design`].
    pub fn initial_design<'a>(
        &mut self,
        taken: impl IntoIterator<Item = &'a Point>,
        count: usize,
    ) -> Vec<Point> {
        self.ranker.initial_design(taken, count)
    }

    /// See [`Ranker::design`].
    pub fn design<'a>(
        &mut self,
        design: InitialDesign,
        taken: impl IntoIterator<Item = &'a Point>,
        count: usize,
    ) -> Vec<Point> {
        self.ranker.design(design, taken, count)
    }

    /// See [`Ranker::reserve`].
    pub fn reserve(&self) -> impl Iterator<Item = Point> + Send + use<> {
        self.ranker.reserve()
    }

    /// Learns from all the results so far, of which those since the last call come last. Says whether
    /// that took a fit: it does not if nothing needs a model, or with too few results to tell a trend
    /// from a curve.
    ///
    /// After an error or a panic the next fit starts cold. Until then the last good one serves.
    pub fn learn(&mut self, results: &[Observation]) -> Result<bool, FitError> {
        let dataset = self.dataset(results);
        let is_modelled = !self.ranker.outputs_needed(&dataset).is_empty();
        self.fit(dataset, is_modelled, self.ranker.needs_costs()).map(|()| is_modelled)
    }

    /// Learns where the simulator fails, from all the points where it has, and the results so far.
    pub fn learn_failures(&mut self, failed: &[Point]) {
        self.fitter.map_failures(if self.surface().is_some() { failed } else { &[] });
        self.ranker.adopt(self.fitter.surface());
    }

    /// See [`Ranker::prices`].
    pub fn prices(&self, ranking: &Ranking, unfinished: &Unfinished) -> HashMap<Point, f64> {
        self.ranker.prices(ranking, unfinished)
    }

    /// See [`Ranker::findings`].
    pub fn findings(&self, unfinished: &Unfinished) -> Findings {
        self.ranker.findings(unfinished)
    }

    /// See [`Ranker::piecewise_linear`].
    pub fn piecewise_linear(&self, unfinished: &Unfinished, points: &[Point]) -> Option<Vec<f64>> {
        self.ranker.piecewise_linear(unfinished, points)
    }

    /// See [`Fitter::memories`].
    pub fn memories(&self) -> Vec<Option<serde_json::Value>> {
        self.fitter.memories()
    }

    /// See [`Fitter::recall`].
    pub fn recall(&mut self, output: usize, memory: &serde_json::Value) {
        self.fitter.recall(output, memory);
    }

    /// See [`Fitter::refine`].
    pub fn refine(&mut self) {
        self.fitter.refine(self.ranker.rng());
        self.ranker.adopt(self.fitter.surface());
    }

    /// What the last good fit believes, if there has been one.
    pub fn surface(&self) -> Option<Surface> {
        let weighted = self.ranker.weighted();
        (!weighted.fits.is_empty()).then(|| Surface(weighted.clone()))
    }

    /// Fits `results` whatever the criterion, and gives what is then believed.
    pub fn fit_surface(&mut self, results: &[Observation]) -> Result<Surface, FitError> {
        self.fit(self.dataset(results), true, true)
            .map(|()| Surface(self.ranker.weighted().clone()))
    }

    /// Fits `results` and predicts `points`: for each output, a prediction of each point.
    pub fn predict(
        &mut self,
        results: &[Observation],
        points: &[Point],
    ) -> Result<Vec<Vec<Prediction>>, FitError> {
        let surface = self.fit_surface(results)?;
        let responses: Vec<_> = surface.inner().responses().collect();
        Ok(responses.into_par_iter().map(|(_, response)| response.predict(points)).collect())
    }

    /// See [`emcee_analysis::cross_validate`].
    pub fn cross_validate(
        &self,
        results: &[Observation],
        folds: usize,
    ) -> Result<Vec<Validation>, FitError> {
        let (definition, dataset) = (self.fitter.surface().definition(), self.dataset(results));
        emcee_analysis::cross_validate(
            definition,
            &dataset,
            &definition.every_output(),
            Folds::new(folds),
        )
        .map_err(FitError::from)
    }

    /// See [`Ranker::rank`].
    pub fn rank(&mut self, unfinished: &Unfinished, depth: usize) -> Ranking {
        self.ranker.rank(unfinished, depth)
    }

    /// See [`Ranker::rank_among`].
    pub fn rank_among(
        &mut self,
        candidates: &[Point],
        unfinished: &Unfinished,
        depth: usize,
    ) -> Ranking {
        self.ranker.rank_among(candidates, unfinished, depth)
    }

    fn dataset(&self, results: &[Observation]) -> Dataset {
        let records = results.iter().cloned().map(Record::from).collect();
        Dataset::new(self.fitter.surface().definition(), records)
    }

    fn fit(&mut self, dataset: Dataset, outputs: bool, costs: bool) -> Result<(), FitError> {
        let every = self.fitter.surface().definition().every_output();
        self.fitter.fit_with(dataset, if outputs { &every } else { &[] }, self.ranker.rng())?;
        if costs {
            self.fitter.map_costs();
        }
        self.ranker.adopt(self.fitter.surface());
        Ok(())
    }
}

/// An [`emcee_surface::Surface`] with its campaign's criterion. A method that takes an `output` panics
/// if there is no such index.
#[derive(Clone)]
pub struct Surface(WeightedSurface);

impl Surface {
    /// The surface itself, which can be saved.
    pub fn inner(&self) -> &emcee_surface::Surface {
        &self.0.surface
    }

    /// How many results it was fitted to.
    pub fn results(&self) -> usize {
        self.inner().results()
    }

    /// The same, with a rougher [`criterion`](Self::criterion) that is quicker to ask.
    #[must_use]
    pub fn sketch(&self) -> Self {
        Self(self.0.sketch())
    }

    /// See [`Response::predict`].
    pub fn predict(&self, output: usize, points: &[Point]) -> Vec<Prediction> {
        self.response(output).predict(points)
    }

    /// For each point, what a run there should give for each output, noise included.
    pub fn forecast(&self, points: &[Point]) -> Vec<Vec<Prediction>> {
        let each: Vec<_> =
            self.inner().responses().map(|(_, of)| of.predict_runs(points)).collect();
        (0..points.len()).map(|row| each.iter().map(|output| output[row]).collect()).collect()
    }

    /// The chance that a run fails, at each point. `None` if none has.
    pub fn failure(&self, points: &[Point]) -> Option<Vec<f64>> {
        self.inner().failure(points)
    }

    /// See [`Response::components`].
    pub fn members(&self, output: usize) -> Vec<(&'static str, f64)> {
        self.response(output).components()
    }

    /// What a run would cost at each point. `None` if too few costs are known.
    pub fn cost(&self, points: &[Point]) -> Option<Vec<f64>> {
        self.inner().cost(points)
    }

    /// See [`Ranker::criterion`].
    pub fn criterion(&self, points: &[Point]) -> Option<Vec<f64>> {
        criteria::at_each(&self.0, points)
    }

    /// See [`Response::regions`].
    pub fn regions(&self, output: usize) -> Vec<Region> {
        self.response(output).regions()
    }

    /// See [`emcee_analysis::sensitivity`].
    pub fn sensitivity(&self, output: usize) -> Sensitivity {
        emcee_analysis::sensitivity(self.response(output))
    }

    fn response(&self, output: usize) -> &Response {
        self.inner().response(output).unwrap_or_else(|| panic!("there is no output {output}"))
    }
}
