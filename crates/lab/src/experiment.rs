//! A campaign on a test problem, and its error against the truth.

use std::sync::Arc;

use emcee_campaign::Campaign;
use emcee_problems::Problem;
use emcee_protocol::Program;
use emcee_sampler::{Criterion, FitError, Model, Prediction, Settings};
use emcee_space::{Point, Value};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::History;

/// The error is taken over this many evenly spread points, less those that have no truth.
const TEST_POINTS: usize = 4096;

/// Why a campaign cannot be simulated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error(transparent)]
    Campaign(#[from] emcee_campaign::Error),
    #[error("only a `builtin` simulator has a truth to score against")]
    NotBuiltin,
    #[error(
        "a virtual campaign needs `stop.runs`, `stop.cost` or `stop.time`, in case no other rule is ever met"
    )]
    Endless,
    #[error("a run gave no result: {0}")]
    Unusable(String),
    #[error("a fit failed: {0}")]
    Fit(#[from] FitError),
}

/// How near a fit comes to the truth.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The root mean square error.
    pub rmse: f64,
    /// The share of the space in which the 90% interval holds the truth.
    pub coverage: f64,
    /// The RMSE over the truth's standard deviation, which `stop.error` estimates.
    pub error: f64,
    /// Under `minimize` and `maximize`, the best truth at a result. Under `contour`, the share of the
    /// space that is put on the wrong side.
    pub goal: Option<f64>,
}

/// A campaign whose simulator is a test problem.
pub struct Experiment {
    pub(crate) campaign: Campaign,
    problem: Problem,
    noise: f64,
    cost: Option<String>,
    /// What a run costs at each level of fidelity.
    level_costs: Vec<f64>,
}

impl Experiment {
    /// Fails unless the campaign has a `builtin` simulator, and an end.
    pub fn new(campaign: Campaign) -> Result<Self, Error> {
        let Program::Builtin(builtin) = campaign.runnable()?.program else {
            return Err(Error::NotBuiltin);
        };
        let problem = Problem::named(&builtin.builtin).ok_or(Error::NotBuiltin)?;
        Ok(Self { noise: builtin.noise, cost: builtin.cost, ..Self::on(campaign, problem)? })
    }

    /// With this problem in place of the campaign's simulator.
    pub fn on(campaign: Campaign, problem: Problem) -> Result<Self, Error> {
        let stop = &campaign.stop;
        if stop.runs.is_none() && stop.time.is_none() && stop.cost.is_none() {
            return Err(Error::Endless);
        }
        Ok(Self { problem, noise: problem.noise, cost: None, level_costs: Vec::new(), campaign })
    }

    /// The same, with what a run costs at each level of the campaign's fidelity input. That also multiplies its
    /// duration. The problem gets the level as one of its numbers.
    #[must_use]
    pub fn with_level_costs(self, level_costs: Vec<f64>) -> Self {
        Self { level_costs, ..self }
    }

    /// What `emcee predict` would have said after the first `runs` results. `judge` is a model with its
    /// default settings and no past, in place of the campaign's own.
    pub fn predict(
        &self,
        history: &History,
        runs: usize,
        judge: Option<Model>,
        seed: u64,
        points: &[Point],
    ) -> Result<Vec<Prediction>, Error> {
        let mut campaign = self.campaign.clone();
        let settings = &mut campaign.sampling.settings;
        if let Some(model) = judge {
            *settings = Default::default();
            settings.set_model(model);
        }
        settings.seed = seed;
        let mut sampler = campaign.sampler();
        let past =
            history.memories.iter().rfind(|&&(results, _)| results <= runs && judge.is_none());
        for (output, memory) in past.iter().flat_map(|(_, memories)| memories).enumerate() {
            memory.iter().for_each(|memory| sampler.recall(output, memory));
        }
        Ok(sampler.predict(history.first(runs), points)?.concat())
    }

    /// Scores those [predictions](Self::predict) against the truth.
    pub fn score(
        &self,
        history: &History,
        runs: usize,
        judge: Option<Model>,
        seed: u64,
    ) -> Result<Score, Error> {
        let spread = self.campaign.space.spread(&mut ChaCha8Rng::seed_from_u64(u64::MAX));
        let (truths, points): (Vec<_>, Vec<_>) = spread
            .take(TEST_POINTS)
            .map(|point| (self.problem.truth(&numbers(&point)), point))
            .filter(|(truth, _)| truth.is_finite())
            .unzip();
        let predictions = self.predict(history, runs, judge, seed, &points)?;
        let mean = |of: &dyn Fn(&Prediction, f64) -> f64| {
            predictions.iter().zip(&truths).map(|(at, &truth)| of(at, truth)).sum::<f64>()
                / truths.len() as f64
        };
        let (rmse, centre) =
            (mean(&|at, truth| (at.mean - truth).powi(2)).sqrt(), mean(&|_, truth| truth));
        let Settings { criterion, aim, .. } = self.campaign.sampling.settings;
        let found =
            history.first(runs).iter().filter(|of| self.campaign.space.is_top_level(&of.point));
        let found = found.map(|result| self.problem.truth(&numbers(&result.point)));
        Ok(Score {
            rmse,
            coverage: mean(&|at, truth| (at.q05..=at.q95).contains(&truth).into()),
            error: rmse / mean(&|_, truth| (truth - centre).powi(2)).sqrt(),
            goal: match criterion {
                Criterion::Minimize => found.reduce(f64::min),
                Criterion::Maximize => found.reduce(f64::max),
                Criterion::Contour => {
                    Some(mean(&|at, truth| ((at.mean > aim.level) != (truth > aim.level)).into()))
                }
                _ => None,
            },
        })
    }

    /// `None` unless the campaign makes its problem's cost vary.
    pub(crate) fn cost(&self, point: &Point) -> Option<f64> {
        match self.campaign.space.fidelity() {
            Some(fidelity) => self.level_costs.get(fidelity.of(point)?).copied(),
            None if !self.level_costs.is_empty() => self.level_costs.last().copied(),
            None => self.problem.cost(self.cost.as_deref()?, &numbers(point)),
        }
    }

    /// `None` where the problem has no result.
    pub(crate) fn observe(
        &self,
        point: &Point,
        seed: u64,
        run: u64,
    ) -> Result<Option<Arc<[f64]>>, Error> {
        let (value, _) = self.problem.observe(&numbers(point), self.noise, seed, run);
        let outputs = self.campaign.output_names().map(|name| (name.to_owned(), value.into()));
        value
            .is_finite()
            .then(|| self.campaign.result(&outputs.collect()).map_err(Error::Unusable))
            .transpose()
    }
}

fn numbers(point: &Point) -> Vec<f64> {
    point.iter().filter_map(Value::as_number).collect()
}
