//! Several fidelities of one simulator, each level modelled from the one below it.
//!
//! The cheapest level gets the user's model. Each higher one is a mixture of two: the same model of its
//! own results alone, and a [`link`] to the level below. Its [`trials`] say how far each is trusted, so a
//! level that does not help is set aside. docs/fidelity.md has the equations.

mod chain;
mod kernel;
mod link;
mod moments;
mod posterior;
mod saving;
mod stage;
mod trials;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::chain::Chains;
use self::link::Link;
use self::posterior::{LevelAxis, Stack};
pub(crate) use self::saving::restore;
use self::stage::Stage;
use self::trials::{Results, Trials};
use crate::numeric::random::Random;
use crate::{Axis, Data, FitError, Posterior, Surrogate};

/// A model of results at several levels of fidelity, which need not share any point.
///
/// One axis of the cube holds the level. Each level has an equal part of it, and the cheapest comes first.
///
/// ```
/// use emcee_surrogate::{Axis, Data, Kriging, MultiFidelity, Surrogate};
///
/// let (coarse, fine) = (0.25, 0.75);
/// let mut points: Vec<_> = (0..15).map(|i| vec![f64::from(i) / 14.0, coarse]).collect();
/// points.extend([0.1, 0.4, 0.6, 0.9].map(|x| vec![x, fine]));
/// let simulate = |at: &Vec<f64>| (9.0 * at[0]).sin() * if at[1] == fine { 1.0 } else { 0.8 };
/// let values: Vec<_> = points.iter().map(simulate).collect();
/// let data = Data { axes: &[Axis::Ordered, Axis::Unordered], points: &points, values: &values };
///
/// let posterior = MultiFidelity::new(1, 2, || Box::new(Kriging::default())).fit(data, 1)?;
/// assert!((posterior.predict(&[vec![0.2, fine]])[0].mean - 1.8f64.sin()).abs() < 0.02);
/// # Ok::<(), emcee_surrogate::FitError>(())
/// ```
pub struct MultiFidelity {
    axis: LevelAxis,
    levels: Vec<Level>,
}

struct Level {
    model: Box<dyn Surrogate>,
    /// What that made of the results with these keys.
    alone: Option<(Vec<u64>, Arc<dyn Posterior>)>,
    trials: Trials,
    chains: Chains,
}

/// What outlives a restart, of one level.
#[derive(Serialize, Deserialize)]
struct Memory {
    model: Option<serde_json::Value>,
    trials: Trials,
}

impl MultiFidelity {
    /// For so many `levels` along this `axis`, with a model from `new_model` for each.
    pub fn new(axis: usize, levels: usize, new_model: impl Fn() -> Box<dyn Surrogate>) -> Self {
        let level = |_| Level {
            model: new_model(),
            alone: None,
            trials: Trials::default(),
            chains: Chains::default(),
        };
        let levels: Vec<_> = (0..levels.max(1)).map(level).collect();
        Self { axis: LevelAxis { index: axis, levels: levels.len() }, levels }
    }
}

impl Level {
    fn fit(
        &mut self,
        level: usize,
        results: Results,
        below: Option<Arc<Stage>>,
        random: &mut Random,
    ) -> Result<Stage, FitError> {
        let results = self.trials.arrange(results);
        let Some(below) = below else {
            let alone = self.fit_alone(&results, results.len(), random)?;
            return Ok(Stage::new(level, &results.values, Some(alone), None));
        };
        let alone = self.test_alone(&results, random)?;
        let link = Link::fit(&results, below, &mut self.chains, random)?;
        let (weight, r_squared) = self.trials.judge(&results, &link);
        let weight = if alone.is_some() { weight } else { 1.0 };
        let (alone, link) = (alone.filter(|_| weight < 1.0), Some((weight, link)));
        Ok(Stage { r_squared, ..Stage::new(level, &results.values, alone, link) })
    }

    /// Has the model predict each new result before it is fitted to it. `None` if the results are too few to
    /// stand alone.
    fn test_alone(
        &mut self,
        results: &Results,
        random: &mut Random,
    ) -> Result<Option<Arc<dyn Posterior>>, FitError> {
        let fewest = results.axes.len() + 3;
        for batch in self.trials.batches(results, fewest) {
            let means = match batch.start >= fewest {
                true => self
                    .fit_alone(results, batch.start, random)?
                    .means(&results.points[batch.clone()]),
                false => Vec::new(),
            };
            self.trials.add(results, batch, &means);
        }
        (results.len() >= fewest)
            .then(|| self.fit_alone(results, results.len(), random))
            .transpose()
    }

    /// Of the first `count` results. Most fits have news of only one level, and leave the others as they are.
    fn fit_alone(
        &mut self,
        results: &Results,
        count: usize,
        random: &mut Random,
    ) -> Result<Arc<dyn Posterior>, FitError> {
        let (seed, mut keys) = (random.seed(), results.keys[..count].to_vec());
        keys.sort_unstable();
        if let Some((_, posterior)) = self.alone.as_ref().filter(|(known, _)| *known == keys) {
            return Ok(posterior.clone());
        }
        let (data, variances) = (results.first(count), &results.variances[..count]);
        let posterior: Arc<dyn Posterior> = self.model.fit_noisy(data, variances, seed)?.into();
        self.alone = Some((keys, posterior.clone()));
        Ok(posterior)
    }
}

impl Surrogate for MultiFidelity {
    fn fit(&mut self, data: Data<'_>, seed: u64) -> Result<Box<dyn Posterior>, FitError> {
        self.fit_noisy(data, &vec![0.0; data.values.len()], seed)
    }

    fn fit_noisy(
        &mut self,
        data: Data<'_>,
        variances: &[f64],
        seed: u64,
    ) -> Result<Box<dyn Posterior>, FitError> {
        data.check().and(data.check_variances(variances))?;
        let axes: Vec<Axis> = self.axis.others(data.axes).ok_or(FitError::Mismatched)?;
        let mut by_level: Vec<_> = self.levels.iter().map(|_| Results::new(&axes)).collect();
        for ((point, &value), &variance) in data.points.iter().zip(data.values).zip(variances) {
            let site = self.axis.site(point);
            by_level[site.level].push(site.point, value, variance);
        }
        let mut stages: Vec<Arc<Stage>> = Vec::new();
        let highest = by_level.iter().rposition(|results| results.len() > 0);
        for (index, (level, results)) in self.levels.iter_mut().zip(by_level).enumerate() {
            // A level whose first results are still to come has its link's prior, by which points can be chosen.
            if results.len() > 0 || Some(index) > highest {
                let random = &mut Random::new(seed, index as u64);
                stages.push(level.fit(index, results, stages.last().cloned(), random)?.into());
            }
        }
        Ok(Box::new(Stack::new(self.axis, axes, stages).ok_or(FitError::NoData)?))
    }

    fn takes_noise(&self) -> bool {
        self.levels[0].model.takes_noise()
    }

    fn sample_size(&self) -> usize {
        self.levels[0].model.sample_size()
    }

    fn memory(&self) -> Option<serde_json::Value> {
        let memory =
            |level: &Level| Memory { model: level.model.memory(), trials: level.trials.clone() };
        serde_json::to_value(Vec::from_iter(self.levels.iter().map(memory))).ok()
    }

    fn recall(&mut self, memory: &serde_json::Value) {
        let memories = Vec::<Memory>::deserialize(memory).unwrap_or_default();
        if memories.len() == self.levels.len() {
            for (level, Memory { model, trials }) in self.levels.iter_mut().zip(memories) {
                model.iter().for_each(|memory| level.model.recall(memory));
                level.trials = trials;
            }
        }
    }
}
