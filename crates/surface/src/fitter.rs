//! The one way from results to a surface.

use std::sync::Arc;

use emcee_space::Point;
use emcee_surrogate::{Axis, Data, FitError, Posterior, Smoother, Surrogate};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::dataset::Training;
use crate::sharing::{self, Follower, Following, Leader};
use crate::{
    ArrayResponse, CostMap, Dataset, Definition, Error, FailureMap, Record, Response, Surface,
};

/// Fits every output, and the cost, from a cold start.
pub fn fit(definition: Definition, results: Vec<Record>) -> Result<Surface, Error> {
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
    replay: Option<Training>,
}

impl Learner {
    /// Forgets what it has learnt if that may have come from a result which these lack.
    fn move_on_to(&mut self, prints: Vec<u64>) {
        if !self.known.iter().all(|print| prints.binary_search(print).is_ok()) {
            *self = Self::default();
        }
        self.known = prints;
    }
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
                    Some(earlier.dataset.training(&earlier.definition, earlier_index));
            }
            self.learners[index].known = earlier.dataset.fingerprints(earlier_index);
        }
        if definition.outputs == earlier.definition.outputs {
            let adopt = |response: &Option<Response>| {
                Some(Response { definition: definition.clone(), ..response.clone()? })
            };
            let responses = earlier.responses.iter().map(adopt).collect();
            let mut arrays = earlier.arrays.clone();
            for array in arrays.iter_mut().flatten() {
                array.definition = definition.clone();
                self.learners[array.index].known = earlier.dataset.fingerprints(array.index);
            }
            self.surface = Surface { definition, responses, arrays, ..earlier.clone() };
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
    pub fn fit_all(&mut self, results: Vec<Record>, failed: &[Point]) -> Result<&Surface, Error> {
        let definition = self.surface.definition.clone();
        self.fit(Dataset::new(&definition, results), &definition.every_output())?;
        self.map_costs();
        self.map_failures(failed);
        Ok(&self.surface)
    }

    /// Fits these outputs. Each comes out the same whichever others are asked for. One that no result
    /// has is left without a fit.
    ///
    /// After an error or a panic the next fit starts cold. Until then the last good one serves.
    pub fn fit(&mut self, dataset: Dataset, outputs: &[usize]) -> Result<&Surface, Error> {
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
    ) -> Result<&Surface, Error> {
        let seeds = if outputs.is_empty() { Vec::new() } else { self.seeds(rng) };
        // The models are out of `self` while they run, so a failure leaves no half-updated state.
        let mut learners: Vec<_> = self.learners.iter_mut().map(std::mem::take).collect();
        let mut next = self.still_true(Arc::new(dataset), &learners);
        let mut due: Vec<_> =
            outputs.iter().copied().filter(|&output| !next.has_fit(output)).collect();
        let plan = match due.is_empty() {
            true => Vec::new(),
            false => sharing::plan(&next.definition, &next.dataset),
        };
        let leaders =
            due.iter().filter_map(|&output| plan[output].as_ref()).flat_map(|of| &of.multiples);
        let leaders: Vec<_> =
            leaders.map(|&(leader, _)| leader).filter(|&of| !next.has_fit(of)).collect();
        due.extend(leaders);
        if !due.is_empty() {
            next.made_by = Surface::empty(next.definition.clone()).made_by;
        }

        let (mut numbers, mut arrays, mut followers) = (Vec::new(), Vec::new(), Vec::new());
        for (index, learner) in
            learners.iter_mut().enumerate().filter(|(index, _)| due.contains(index))
        {
            learner.move_on_to(next.dataset.fingerprints(index));
            match &plan[index] {
                _ if next.dataset.usable().is_empty() => return Err(FitError::NoData.into()),
                _ if next.definition.outputs[index].form.is_some() => arrays.push(index),
                Some(following) => followers.push((index, following)),
                None => {
                    let replay = learner.replay.take();
                    numbers.push((
                        index,
                        learner.model.get_or_insert_with(&self.new_model),
                        replay,
                    ));
                }
            }
        }
        let numbers = numbers.into_par_iter().map(|(index, model, replay)| {
            fit_number(&next, index, &mut **model, replay, seeds[index])
        });
        for response in numbers.collect::<Result<Vec<_>, _>>()?.into_iter().flatten() {
            let index = response.index;
            next.responses[index] = Some(response);
        }
        let leaders: Vec<_> = next
            .responses
            .iter()
            .map(|of| Some(Leader::new(of.as_ref()?.posterior.clone())))
            .collect();
        let followers = followers.into_par_iter().map(|(index, following)| {
            fit_follower(&next, index, following, &leaders, seeds[index])
        });
        for response in followers.collect::<Result<Vec<_>, _>>()? {
            let index = response.index;
            next.responses[index] = Some(response);
        }
        // One after another, since each may hold much memory.
        for index in arrays {
            next.arrays[index] =
                ArrayResponse::fit(&next.definition, &next.dataset, index, seeds[index])?;
        }
        (self.learners, self.surface) = (learners, next);
        Ok(&self.surface)
    }

    /// The last surface with other results, less all that those outdate.
    fn still_true(&self, dataset: Arc<Dataset>, learners: &[Learner]) -> Surface {
        let mut next = Surface { dataset: dataset.clone(), ..self.surface.clone() };
        for output in self.surface.fitted_outputs() {
            if dataset.fingerprints(output) != learners[output].known {
                (next.responses[output], next.arrays[output]) = (None, None);
            } else if let Some(response) = &mut next.responses[output] {
                response.values = dataset.training(&next.definition, output).values.into();
            }
        }
        if !dataset.records().starts_with(self.surface.dataset.records()) {
            (next.costs, next.failures) = (None, None);
        }
        next
    }

    /// Works further on the results of the last fit, if its models have more to give.
    pub fn refine(&mut self, rng: &mut impl Rng) {
        let seeds = self.seeds(rng);
        let mut learners: Vec<_> = self.learners.iter_mut().map(std::mem::take).collect();
        let each = learners.par_iter_mut().zip(&mut self.surface.responses).zip(seeds);
        each.for_each(|((learner, response), seed)| {
            if let (Some(model), Some(response)) = (&mut learner.model, response)
                && response.follower.is_none()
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

/// `None` if no result has the output.
fn fit_number(
    surface: &Surface,
    index: usize,
    model: &mut dyn Surrogate,
    replay: Option<Training>,
    seed: u64,
) -> Result<Option<Response>, FitError> {
    let (axes, training) =
        (surface.definition.axes(), surface.dataset.training(&surface.definition, index));
    if training.values.is_empty() {
        return Ok(None);
    }
    if let Some(earlier) = replay {
        train(model, &axes, &earlier, seed)?;
    }
    let posterior = train(model, &axes, &training, seed)?;
    let warm_start = model.memory().map(|memory| memory.to_string().into());
    Ok(Some(Response {
        warm_start,
        ..Response::new(surface.definition.clone(), index, posterior, training.values)
    }))
}

/// `leaders` has the model of each output that is fitted.
fn fit_follower(
    surface: &Surface,
    index: usize,
    Following { multiples, overlap }: &Following,
    leaders: &[Option<Arc<Leader>>],
    seed: u64,
) -> Result<Response, FitError> {
    let Surface { definition, dataset, .. } = surface;
    let (mut training, mut terms) = (dataset.training(definition, index), Vec::new());
    let values = training.values.clone();
    for &(leader, multiple) in multiples {
        let theirs = dataset.values(definition, leader, dataset.fitted());
        training.values.iter_mut().zip(theirs).for_each(|(own, theirs)| *own -= multiple * theirs);
        terms.push((multiple, leaders[leader].clone().ok_or(FitError::NoData)?));
    }
    let remainder = train(&mut *definition.new_quick_model(), &definition.axes(), &training, seed)?;
    let follower = Arc::new(Follower { leaders: terms, overlap: *overlap, remainder });
    Ok(Response {
        follower: Some(follower.clone()),
        ..Response::new(definition.clone(), index, follower, values)
    })
}

fn train(
    model: &mut dyn Surrogate,
    axes: &[Axis],
    Training { places, values, variances }: &Training,
    seed: u64,
) -> Result<Arc<dyn Posterior>, FitError> {
    let data = Data { axes, points: places, values };
    Ok(match variances {
        Some(variances) => model.fit_noisy(data, variances, seed),
        None => model.fit(data, seed),
    }?
    .into())
}
