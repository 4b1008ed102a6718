//! The sampler's thread: fits and ranks, off the runtime and at low priority.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use emcee_campaign::Campaign;
use emcee_dispatch::RunId;
use emcee_protocol::{FitStatus, ModelStatus, StateDir};
use emcee_sampler::{Prediction, Ranker, Ranking, Sampler, Unfinished};
use emcee_space::Point;
use emcee_surface::{Dataset, Fitter, Record};
use jiff::Timestamp;
use rayon::ThreadPool;
use tracing::warn;

use crate::findings::Knowledge;
use crate::results::Update;
use crate::surfaces::Surfaces;
use crate::threads::{self, guarded};
use crate::{Error, old_models};

/// A rest is four times the work before it, but between these.
const RESTS: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(30));

/// A request for a ranking.
pub(crate) struct Job {
    /// How the results differ from those of the last job.
    pub(crate) results: Update,
    /// Their revision.
    pub(crate) revision: u64,
    /// With no new results: whether to work further on the last fit first.
    pub(crate) refine: bool,
    pub(crate) depth: usize,
    /// Whether to leave the processor to the runs for a while afterwards.
    pub(crate) then_rest: bool,
}

/// The engine, as the sampler's thread sees it. Each call gives `None` once it has gone.
pub(crate) trait Requester: Send + 'static {
    fn pending(&self) -> Option<Pending>;
    fn ranked(&self, ranked: Ranked) -> Option<()>;
}

/// What a ranking must know of the runs that have no result.
pub(crate) struct Pending {
    pub(crate) unfinished: Unfinished,
    /// Where the input is to blame for a failure.
    pub(crate) failed: Vec<Point>,
    /// How many runs have begun.
    pub(crate) runs_known: usize,
}

/// What a run should give.
pub(crate) struct Forecast {
    /// How many results the surrogate had.
    pub(crate) results: usize,
    /// For the outputs that were fitted, each with its index.
    pub(crate) outputs: Vec<(usize, Prediction)>,
}

/// What came of a [`Job`].
pub(crate) struct Ranked {
    /// The job's.
    pub(crate) revision: u64,
    /// `None` if the sampler failed.
    pub(crate) plan: Option<Plan>,
    /// How many runs had begun when the ranking looked.
    pub(crate) runs_known: usize,
    /// `None` if there was no new fit.
    pub(crate) fit: Option<FitStatus>,
    /// Empty unless there was a new fit of a blend.
    pub(crate) models: Vec<ModelStatus>,
}

pub(crate) struct Plan {
    pub(crate) ranking: Ranking,
    /// What each pick should give.
    pub(crate) forecasts: HashMap<Point, Forecast>,
    /// What each pick and each running point should cost.
    pub(crate) prices: HashMap<Point, f64>,
    pub(crate) known: Knowledge,
}

/// Starts the thread. It ends with the sender, and nobody waits for a fit that is under way.
pub(crate) fn spawn(
    sampler: Sampler,
    (campaign, state): (Arc<Campaign>, StateDir),
    known: Knowledge,
    engine: impl Requester,
    surfaces: Arc<Surfaces>,
) -> Result<mpsc::Sender<Job>, Error> {
    let pool = threads::yielding("sampler", campaign.sampling.threads, threads::OF_FITS)?;
    let (jobs, received) = mpsc::channel();
    let (fitter, ranker) = sampler.into_parts();
    let mut refitter = Refitter {
        campaign,
        state,
        fitter,
        ranker,
        known,
        results: Vec::new(),
        named_outliers: HashSet::new(),
        engine: Box::new(engine),
        surfaces,
    };
    let serve = move || {
        refitter.surfaces.warm(&mut refitter.fitter);
        received.into_iter().try_for_each(|job| refitter.work(job, &pool))
    };
    thread::Builder::new()
        .name("sampler".into())
        .spawn(serve)
        .map_err(|source| Error::Io { action: "start the sampler's thread".into(), source })?;
    Ok(jobs)
}

struct Refitter {
    campaign: Arc<Campaign>,
    state: StateDir,
    fitter: Fitter,
    ranker: Ranker,
    known: Knowledge,
    results: Vec<Record>,
    /// The runs that the log has called outliers.
    named_outliers: HashSet<u64>,
    engine: Box<dyn Requester>,
    surfaces: Arc<Surfaces>,
}

impl Refitter {
    /// `None` once the engine has gone.
    fn work(
        &mut self,
        Job { results, revision, refine, depth, then_rest }: Job,
        pool: &ThreadPool,
    ) -> Option<()> {
        let started = Instant::now();
        let has_news = self.take(results, revision);
        let learn = || {
            if has_news {
                return self.fit();
            }
            if refine {
                self.fitter.refine(self.ranker.rng());
            }
            Ok(false)
        };
        let fitted = pool.install(|| guarded(learn));
        // A fit may take minutes, so the running points are asked for only now.
        let Pending { unfinished, failed, runs_known } = self.engine.pending()?;
        let rank = || {
            let fitted = fitted?;
            // After a failed fit the surface is an older one, perhaps of results that have gone.
            if self.fitter.surface().dataset().records() == self.results {
                let has_fit = !self.fitter.surface().fitted_outputs().is_empty();
                self.fitter.map_failures(if has_fit { &failed } else { &[] });
                self.ranker.adopt(self.fitter.surface());
                self.surfaces.publish(self.fitter.surface(), revision);
            }
            Ok((fitted, self.plan(unfinished, depth)))
        };
        let outcome = pool.install(|| guarded(rank));

        let status = |error| FitStatus {
            finished: Timestamp::now(),
            seconds: started.elapsed().as_secs_f64(),
            results: self.results.len(),
            error,
        };
        let (plan, fit, models) = match outcome {
            Ok((true, plan)) => (
                Some(plan),
                Some(status(None)),
                emcee_dashboard::model_statuses(self.fitter.surface()),
            ),
            Ok((false, plan)) => (Some(plan), None, Vec::new()),
            Err(error) => (None, Some(status(Some(error))), Vec::new()),
        };
        let is_news = plan.is_some() && fit.is_some();
        self.engine.ranked(Ranked { revision, plan, runs_known, fit, models })?;
        if is_news {
            // The surface only saves a later fit some time, and the engine reports a full disk.
            let _ = self.surfaces.save();
        }
        if then_rest {
            thread::sleep((4 * started.elapsed()).clamp(RESTS.0, RESTS.1));
        }
        Some(())
    }

    /// Says whether there is anything new to fit.
    fn take(&mut self, update: Update, revision: u64) -> bool {
        match update {
            Update::Added(results) if results.is_empty() => return false,
            Update::Added(results) => self.results.extend(results),
            Update::Replaced(results) => {
                self.results = results;
                old_models::erase(&self.state);
                self.known = Knowledge::none(&self.campaign, revision);
            }
        }
        true
    }

    /// Fits what the ranking needs. Says whether that is any output at all.
    fn fit(&mut self) -> Result<bool, String> {
        let definition = self.fitter.surface().definition();
        let dataset = Dataset::new(definition, self.results.clone());
        for outlier in emcee_dashboard::outliers(definition, &dataset) {
            if self.named_outliers.insert(outlier.run) {
                warn!("{outlier}: an outlier, which the fit leaves out");
            }
        }
        let outputs = self.ranker.outputs_needed(&dataset);
        self.fitter
            .fit_with(dataset, &outputs, self.ranker.rng())
            .map_err(|error| error.to_string())?;
        if self.ranker.needs_costs() {
            self.fitter.map_costs();
        }
        Ok(!outputs.is_empty())
    }

    fn plan(&mut self, unfinished: Unfinished, depth: usize) -> Plan {
        let ranking = self.ranker.rank(&unfinished, depth);
        let run_at = |point: &Point| {
            self.results.iter().find(|of| of.result.point == *point)?.run.map(RunId)
        };
        let found = (self.ranker.findings(&unfinished), self.results.len());
        self.known.update((&self.campaign, &self.state), found, run_at);
        Plan {
            prices: self.ranker.prices(&ranking, &unfinished),
            forecasts: self.forecasts(&ranking),
            ranking,
            known: self.known.clone(),
        }
    }

    /// Only those at the top level of fidelity say how good the surface is.
    fn forecasts(&self, ranking: &Ranking) -> HashMap<Point, Forecast> {
        let (surface, mut forecasts) = (self.fitter.surface(), HashMap::new());
        let points = ranking.picks().iter().map(|pick| pick.point.clone());
        let points: Vec<_> =
            points.filter(|point| self.campaign.space.is_top_level(point)).collect();
        for (output, response) in surface.responses() {
            for (point, prediction) in points.iter().zip(response.predict_runs(&points)) {
                let empty = || Forecast { results: surface.results(), outputs: Vec::new() };
                forecasts
                    .entry(point.clone())
                    .or_insert_with(empty)
                    .outputs
                    .push((output, prediction));
            }
        }
        forecasts
    }
}
