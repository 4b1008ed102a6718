//! The one way from results to a surface.

use std::sync::Arc;

use emcee_space::Point;
use emcee_surrogate::{Data, FitError, Smoother, Surrogate};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::{CostMap, Dataset, Definition, FailureMap, Record, Response, Surface};

/// Fits every output, and the cost, from a cold start.
pub fn fit(definition: Definition, results: Vec<Record>) -> Result<Surface, FitError> {
    Fitter::new(definition).fit_all(results, &[]).cloned()
}

/// Fits one campaign's surfaces, and keeps the state that warms its next fit.
///
/// An output whose results have not changed is not fitted again. One that has lost a result starts
/// cold, since what its model learnt may have come from that result.
pub struct Fitter {
    surface: Surface,
    new_model: Box<dyn Fn() -> Box<dyn Surrogate> + Send>,
    /// For each output.
    learners: Vec<Learner>,
    cost_model: Smoother,
}

#[derive(Default)]
struct Learner {
    model: Option<Box<dyn Surrogate>>,
    /// The [fingerprints](Dataset::fingerprints) of the results that it has learnt from.
    known: Vec<u64>,
    /// The data of the surface that it was resumed from. An ensemble weighs its models by how they
    /// predict new results, so they must first be fitted to the old ones again.
    replay: Option<(Arc<Dataset>, Arc<[f64]>)>,
}

impl Fitter {
    /// A fitter that knows no results yet.
    pub fn new(definition: Definition) -> Self {
        let surface = Surface::empty(Arc::new(definition));
        let definition = surface.definition.clone();
        Self {
            learners: definition.outputs.iter().map(|_| Learner::default()).collect(),
            new_model: Box::new(move || definition.new_model()),
            cost_model: Smoother::default(),
            surface,
        }
    }

    /// Uses models from `new_model` in place of the one that the definition names.
    #[must_use]
    pub fn with_model(
        mut self,
        new_model: impl Fn() -> Box<dyn Surrogate> + Send + 'static,
    ) -> Self {
        self.new_model = Box::new(new_model);
        self
    }

    /// Goes on from an earlier surface, before the first fit, in as far as that was fitted as this
    /// fitter would. Outputs are matched by their names and scales.
    pub fn resume(&mut self, earlier: &Surface) {
        let definition = self.surface.definition.clone();
        if !definition.fits_like(&earlier.definition) {
            return;
        }
        for (index, output) in definition.outputs.iter().enumerate() {
            let is_same = |(_, response): &(_, &Response)| {
                (&response.output().name, response.output().scale) == (&output.name, output.scale)
            };
            let Some((earlier_index, response)) = earlier.responses().find(is_same) else {
                continue;
            };
            let memory = response.warm_start.as_deref().and_then(|json| json.parse().ok());
            if let Some(memory) = memory {
                self.recall(index, &memory);
                self.learners[index].replay =
                    Some((earlier.dataset.clone(), response.values.clone()));
            }
            self.learners[index].known = earlier.dataset.fingerprints(earlier_index);
        }
        if definition.outputs == earlier.definition.outputs {
            let adopt = |response: &Option<Response>| {
                Some(Response { definition: definition.clone(), ..response.clone()? })
            };
            let responses = earlier.responses.iter().map(adopt).collect();
            self.surface = Surface { definition, responses, ..earlier.clone() };
        }
    }

    /// Gives an output's model one of its earlier [`memories`](Self::memories), before the first fit.
    pub fn recall(&mut self, output: usize, memory: &serde_json::Value) {
        if let Some(learner) = self.learners.get_mut(output) {
            learner.model.get_or_insert_with(&self.new_model).recall(memory);
        }
    }

    /// For each output, what its model has learnt that a fresh fit would not find again.
    pub fn memories(&self) -> Vec<Option<serde_json::Value>> {
        self.learners.iter().map(|learner| learner.model.as_ref()?.memory()).collect()
    }

    /// What the last good fit believes. Before the first it has no results.
    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// Fits every output and the cost, and maps where runs have `failed`.
    pub fn fit_all(
        &mut self,
        results: Vec<Record>,
        failed: &[Point],
    ) -> Result<&Surface, FitError> {
        let definition = self.surface.definition.clone();
        self.fit(Dataset::new(&definition, results), &definition.every_output())?;
        self.map_costs();
        self.map_failures(failed);
        Ok(&self.surface)
    }

    /// Fits these outputs. Each comes out the same whichever others are asked for.
    ///
    /// After an error or a panic the next fit starts cold. Until then the last good one serves.
    pub fn fit(&mut self, dataset: Dataset, outputs: &[usize]) -> Result<&Surface, FitError> {
        self.fit_with(
            dataset,
            outputs,
            &mut ChaCha8Rng::seed_from_u64(self.surface.definition.seed),
        )
    }

    /// As [`fit`](Self::fit), for a loop of fits that should each try other starts.
    pub fn fit_with(
        &mut self,
        dataset: Dataset,
        outputs: &[usize],
        rng: &mut impl Rng,
    ) -> Result<&Surface, FitError> {
        let (definition, axes) = (self.surface.definition.clone(), self.surface.definition.axes());
        let seeds = if outputs.is_empty() { Vec::new() } else { self.seeds(rng) };
        // The models are out of `self` while they run, so a failure leaves no half-updated state.
        let mut learners: Vec<_> = self.learners.iter_mut().map(std::mem::take).collect();
        let mut responses = self.surface.responses.clone();
        let mut due = Vec::new();
        for (index, (learner, response)) in learners.iter_mut().zip(&mut responses).enumerate() {
            let is_wanted = outputs.contains(&index);
            if !is_wanted && response.is_none() {
                continue;
            }
            let prints = dataset.fingerprints(index);
            let values = dataset.values(&definition, index, dataset.fitted()).into();
            if let Some(same) = response.take().filter(|_| prints == learner.known) {
                *response = Some(Response { values, ..same });
            } else if is_wanted {
                let has_all = learner.known.iter().all(|print| prints.binary_search(print).is_ok());
                let model =
                    learner.model.take().filter(|_| has_all).unwrap_or_else(&self.new_model);
                learner.known = prints;
                let replay = learner.replay.take().filter(|_| has_all);
                due.push((index, learner.model.insert(model), replay, values, response));
            }
        }
        let is_news = !due.is_empty();
        due.into_par_iter().try_for_each(|(index, model, replay, values, response)| {
            if let Some((earlier, values)) = replay {
                model.fit(
                    Data { axes: &axes, points: earlier.places(), values: &values },
                    seeds[index],
                )?;
            }
            let data = Data { axes: &axes, points: dataset.places(), values: &values };
            let posterior = model.fit(data, seeds[index])?.into();
            let warm_start = model.memory().map(|memory| memory.to_string().into());
            let definition = definition.clone();
            *response = Some(Response {
                definition,
                index,
                posterior,
                values,
                warm_start,
                validation: None,
            });
            Ok(())
        })?;
        let Surface { mut costs, mut failures, made_by, .. } = self.surface.clone();
        if !dataset.records().starts_with(self.surface.dataset.records()) {
            (costs, failures) = (None, None);
        }
        let fresh = Surface::empty(definition);
        let made_by = if is_news { fresh.made_by.clone() } else { made_by };
        self.learners = learners;
        self.surface =
            Surface { dataset: Arc::new(dataset), responses, costs, failures, made_by, ..fresh };
        Ok(&self.surface)
    }

    /// Works further on the results of the last fit, if its models have more to give.
    pub fn refine(&mut self, rng: &mut impl Rng) {
        let seeds = self.seeds(rng);
        let mut learners: Vec<_> = self.learners.iter_mut().map(std::mem::take).collect();
        let each = learners.par_iter_mut().zip(&mut self.surface.responses).zip(seeds);
        each.for_each(|((learner, response), seed)| {
            if let (Some(model), Some(response)) = (&mut learner.model, response)
                && let Some(posterior) = model.refine(seed)
            {
                response.posterior = posterior.into();
            }
        });
        self.learners = learners;
    }

    /// Learns what runs cost, from the results of the last fit.
    pub fn map_costs(&mut self) {
        let Surface { definition, dataset, costs, .. } = &mut self.surface;
        if costs.as_ref().is_none_or(|map| map.results != dataset.records().len()) {
            *costs = CostMap::fit(&mut self.cost_model, definition, dataset);
        }
    }

    /// Learns where the simulator fails, from all the points where it has, and the results of the
    /// last fit.
    pub fn map_failures(&mut self, failed: &[Point]) {
        let Surface { definition, dataset, failures, .. } = &mut self.surface;
        let is_current =
            |map: &FailureMap| map.results == dataset.records().len() && *map.failed == *failed;
        if !failures.as_ref().is_some_and(is_current) {
            *failures = (!failed.is_empty())
                .then(|| FailureMap::fit(definition, dataset, failed))
                .flatten();
        }
    }

    fn seeds(&self, rng: &mut impl Rng) -> Vec<u64> {
        self.learners.iter().map(|_| rng.next_u64()).collect()
    }
}
