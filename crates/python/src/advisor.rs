//! Chooses points for a framework that runs them itself.

use std::sync::{Arc, Mutex, PoisonError};

use emcee_campaign::Campaign;
use emcee_protocol::{Values, parse_json};
use emcee_sampler::{Ranker, Unfinished};
use emcee_space::Point;
use emcee_surface::{Dataset, Fitter, Record};
use pyo3::prelude::*;
use serde::Deserialize;
use serde_json::Value;

use crate::compute::on_threads;
use crate::error::invalid;
use crate::settings::{Settings, fit};
use crate::surface::Surface;

/// It is told the whole history each time, and keeps only what makes its next answer quicker.
#[pyclass(frozen, module = "emcee_hpc._native")]
pub(crate) struct Advisor {
    campaign: Arc<Campaign>,
    memory: Arc<Mutex<Memory>>,
}

struct Memory {
    fitter: Fitter,
    ranker: Ranker,
    /// What is left of the initial design, last point first.
    design: Vec<Point>,
}

/// Each run's inputs and outputs by name.
#[derive(Deserialize)]
struct History {
    /// One whose outputs no model could use has failed.
    ended: Vec<Values>,
    running: Vec<Values>,
    /// Given up for a reason that says nothing of the point.
    abandoned: Vec<Values>,
}

#[derive(Default)]
struct Evidence {
    results: Vec<Record>,
    failed: Vec<Point>,
    unfinished: Unfinished,
}

#[pymethods]
impl Advisor {
    #[new]
    fn new(settings: &Settings) -> Self {
        let campaign = settings.0.clone();
        let (fitter, ranker) = (Fitter::new(campaign.definition()), campaign.ranker());
        Self { campaign, memory: Mutex::new(Memory { fitter, ranker, design: Vec::new() }).into() }
    }

    /// The next points, best first. A discrete space may have fewer than `count` left.
    fn suggest(&self, py: Python<'_>, history: String, count: usize) -> PyResult<String> {
        let (campaign, memory) = (self.campaign.clone(), self.memory.clone());
        on_threads(py, campaign.sampling.threads, move || {
            // A fit that has panicked leaves no half-updated state.
            let mut memory = memory.lock().unwrap_or_else(PoisonError::into_inner);
            let points = memory.suggest(&campaign, Evidence::read(&campaign, &history)?, count)?;
            Ok(Value::from_iter(points.iter().map(|at| campaign.named_inputs(at))).to_string())
        })
    }

    fn surface(&self, py: Python<'_>, history: String) -> PyResult<Surface> {
        let campaign = self.campaign.clone();
        on_threads(py, campaign.sampling.threads, move || {
            let Evidence { results, failed, .. } = Evidence::read(&campaign, &history)?;
            fit(Fitter::new(campaign.definition()), results, &failed)
        })
    }
}

impl Memory {
    fn suggest(
        &mut self,
        campaign: &Campaign,
        evidence: Evidence,
        count: usize,
    ) -> PyResult<Vec<Point>> {
        let mut points = self.initial_points(campaign, &evidence, count);
        if points.len() == count {
            return Ok(points);
        }
        let Evidence { results, failed, mut unfinished } = evidence;
        unfinished.running.extend_from_slice(&points);
        let Self { fitter, ranker, .. } = self;
        let dataset = Dataset::new(&campaign.definition(), results);
        let outputs = ranker.outputs_needed(&dataset);
        fitter.fit_with(dataset, &outputs, ranker.rng()).map_err(invalid)?;
        if ranker.needs_costs() {
            fitter.map_costs();
        }
        fitter.map_failures(if outputs.is_empty() { &[] } else { &failed });
        ranker.adopt(fitter.surface());
        let ranking = ranker.rank(&unfinished, count - points.len());
        points.extend(ranking.picks().iter().map(|pick| pick.point.clone()));
        points.truncate(count);
        Ok(points)
    }

    fn initial_points(
        &mut self,
        campaign: &Campaign,
        evidence: &Evidence,
        count: usize,
    ) -> Vec<Point> {
        let Unfinished { running, abandoned, .. } = &evidence.unfinished;
        let results = evidence.results.iter().map(|record| &record.result.point);
        let taken = Vec::from_iter(results.chain(running).chain(abandoned));
        let missing = campaign.sampling.initial_runs.saturating_sub(taken.len());
        // The numbers differ at first, and after runs that were chosen elsewhere.
        if self.design.len() != missing {
            self.design = self.ranker.initial_design(taken, missing);
            self.design.reverse();
        }
        std::iter::from_fn(|| self.design.pop()).take(count).collect()
    }
}

impl Evidence {
    fn read(campaign: &Campaign, history: &str) -> PyResult<Self> {
        let History { ended, running, abandoned } = parse_json(history).map_err(invalid)?;
        let point = |run: &Values| {
            let point = campaign.point(run);
            point.map_err(|input| {
                invalid(format!("a run has no usable value of `{}`", input.name()))
            })
        };
        let mut this = Self::default();
        for run in &ended {
            match campaign.reported_outputs(run, None) {
                Ok(outputs) => {
                    let cost = run.get("run_cost").and_then(Value::as_f64);
                    this.results.push(outputs.at(point(run)?, cost));
                }
                Err(_) => this.failed.push(point(run)?),
            }
        }
        this.unfinished.running = running.iter().map(point).collect::<PyResult<_>>()?;
        this.unfinished.abandoned = abandoned.iter().map(point).collect::<PyResult<_>>()?;
        this.unfinished.abandoned.extend_from_slice(&this.failed);
        Ok(this)
    }
}
