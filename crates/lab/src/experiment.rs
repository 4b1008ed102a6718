//! A campaign on a test problem, and its error against the truth.

use std::sync::Arc;

use emcee_campaign::Campaign;
use emcee_problems::Problem;
use emcee_protocol::Program;
use emcee_sampler::{FitError, Model, Observation};
use emcee_space::design::sobol;
use emcee_space::{Point, Value};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::cluster::Simulation;
use crate::{Cluster, History};

/// The error is taken over this many evenly spread points, the same for every seed.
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
    #[error("no virtual run fails, so the campaign needs `stop.runs` or `stop.time`")]
    Endless,
    #[error("a run gave no result: {0}")]
    Unusable(String),
    #[error("a fit failed: {0}")]
    Fit(#[from] FitError),
}

/// A campaign whose simulator is a test problem.
pub struct Experiment {
    pub(crate) campaign: Campaign,
    problem: Problem,
    noise: f64,
    test_points: Vec<Point>,
}

impl Experiment {
    /// Fails unless the campaign has a `builtin` simulator, and an end.
    pub fn new(campaign: Campaign) -> Result<Self, Error> {
        let Program::Builtin(builtin) = campaign.program()? else { return Err(Error::NotBuiltin) };
        if campaign.stop.runs.is_none() && campaign.stop.time.is_none() {
            return Err(Error::Endless);
        }
        let places = sobol(campaign.space.dims(), &mut ChaCha8Rng::seed_from_u64(u64::MAX))
            .take(TEST_POINTS);
        Ok(Self {
            problem: Problem::named(&builtin.builtin).ok_or(Error::NotBuiltin)?,
            noise: builtin.noise,
            test_points: places.map(|place| campaign.space.point_at(&place)).collect(),
            campaign,
        })
    }

    /// Runs the campaign to its stop rule, with this seed in place of its own.
    pub fn run(&self, cluster: Cluster, seed: u64) -> Result<History, Error> {
        Simulation::new(self, cluster, seed).run()
    }

    /// The root mean square error of a fresh fit to `results`, as `emcee predict` would make it.
    /// `judge` is a model with its default settings, in place of the campaign's own.
    pub fn error(
        &self,
        results: &[Observation],
        judge: Option<Model>,
        seed: u64,
    ) -> Result<f64, Error> {
        let mut campaign = self.campaign.clone();
        let settings = &mut campaign.sampling.settings;
        if let Some(model) = judge {
            *settings = Default::default();
            settings.model = model;
        }
        settings.seed = seed;
        let predictions = campaign.sampler().predict(results, &self.test_points)?;
        let errors = predictions.iter().flatten().zip(&self.test_points);
        let squares = errors.map(|(prediction, point)| {
            (prediction.mean - self.problem.truth(&numbers(point))).powi(2)
        });
        Ok((squares.sum::<f64>() / TEST_POINTS as f64).sqrt())
    }

    pub(crate) fn observe(&self, point: &Point, seed: u64, run: u64) -> Result<Arc<[f64]>, Error> {
        let (value, _) = self.problem.observe(&numbers(point), self.noise, seed, run);
        let outputs = self.campaign.output_names().map(|name| (name.to_owned(), value.into()));
        self.campaign.result(&outputs.collect()).map_err(Error::Unusable)
    }
}

fn numbers(point: &Point) -> Vec<f64> {
    point.iter().filter_map(Value::as_number).collect()
}
