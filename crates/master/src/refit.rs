//! The sampler's thread: fits and ranks, off the runtime and at low priority.

use std::collections::HashMap;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use emcee_campaign::Campaign;
use emcee_dispatch::RunId;
use emcee_protocol::{FitStatus, ModelStatus, StateDir};
use emcee_sampler::{Observation, Prediction, Ranking, Sampler, Surface, Unfinished};
use emcee_space::Point;
use jiff::Timestamp;
use rayon::ThreadPool;
use tokio::sync::watch;

use crate::Error;
use crate::findings::Knowledge;
use crate::memory::Memory;
use crate::results::{RunResult, Update};
use crate::threads::{self, guarded};

const NICENESS: i32 = 10;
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

/// The latest surface, with the revision of the results that it was fitted to.
pub(crate) type Published = Option<(Surface, u64)>;

/// What a run should give.
pub(crate) struct Forecast {
    /// How many results the surrogate had.
    pub(crate) results: usize,
    pub(crate) outputs: Vec<Prediction>,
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
    mut sampler: Sampler,
    (campaign, state): (Arc<Campaign>, StateDir),
    known: Knowledge,
    engine: impl Requester,
    surface: watch::Sender<Published>,
) -> Result<mpsc::Sender<Job>, Error> {
    let pool = threads::yielding("sampler", campaign.sampling.threads, NICENESS)?;
    let (jobs, received) = mpsc::channel();
    let memory = Memory::of(campaign.clone(), &state);
    memory.recall(&mut sampler);
    let mut refitter = Refitter {
        campaign,
        state,
        sampler,
        memory,
        known,
        results: Vec::new(),
        engine: Box::new(engine),
        surface,
    };
    thread::Builder::new()
        .name("sampler".into())
        .spawn(move || received.into_iter().try_for_each(|job| refitter.work(job, &pool)))
        .map_err(|source| Error::Io { action: "start the sampler's thread".into(), source })?;
    Ok(jobs)
}

struct Refitter {
    campaign: Arc<Campaign>,
    state: StateDir,
    sampler: Sampler,
    memory: Memory,
    known: Knowledge,
    results: Vec<RunResult>,
    engine: Box<dyn Requester>,
    surface: watch::Sender<Published>,
}

impl Refitter {
    /// `None` once the engine has gone.
    fn work(
        &mut self,
        Job { results, revision, refine, depth, then_rest }: Job,
        pool: &ThreadPool,
    ) -> Option<()> {
        let started = Instant::now();
        let (Update::Added(news) | Update::Replaced(news)) = &results;
        let is_news = !news.is_empty();
        match results {
            Update::Added(results) => self.results.extend(results),
            Update::Replaced(results) => {
                self.results = results;
                Memory::erase(&self.state);
                self.known = Knowledge::none(&self.campaign, revision);
            }
        }
        let learn = || {
            if is_news {
                let observations = self.results.iter().map(|of| of.observation.clone());
                let results: Vec<Observation> = observations.collect();
                return self.sampler.learn(&results).map_err(|error| error.to_string());
            }
            if refine {
                self.sampler.refine();
            }
            Ok(false)
        };
        let fitted = pool.install(|| guarded(learn));
        let models = if fitted == Ok(true) { self.memory.keep(&self.sampler) } else { Vec::new() };
        // A fit may take minutes, so the running points are asked for only now.
        let Pending { unfinished, failed, runs_known } = self.engine.pending()?;
        let rank = || {
            let fitted = fitted?;
            self.sampler.learn_failures(&failed);
            self.surface.send_replace(self.sampler.surface().map(|surface| (surface, revision)));
            Ok((fitted, self.plan(unfinished, depth)))
        };
        let outcome = pool.install(|| guarded(rank));

        let status = |error| FitStatus {
            finished: Timestamp::now(),
            seconds: started.elapsed().as_secs_f64(),
            results: self.results.len(),
            error,
        };
        let (plan, fit) = match outcome {
            Ok((fitted, plan)) => (Some(plan), fitted.then(|| status(None))),
            Err(error) => (None, Some(status(Some(error)))),
        };
        self.engine.ranked(Ranked { revision, plan, runs_known, fit, models })?;
        if then_rest {
            thread::sleep((4 * started.elapsed()).clamp(RESTS.0, RESTS.1));
        }
        Some(())
    }

    fn plan(&mut self, unfinished: Unfinished, depth: usize) -> Plan {
        let ranking = self.sampler.rank(&unfinished, depth);
        let points: Vec<_> = ranking.picks().iter().map(|pick| pick.point.clone()).collect();
        let forecasts = self.sampler.surface().map_or_else(HashMap::new, |surface| {
            let forecast = |outputs| Forecast { results: surface.results(), outputs };
            points
                .iter()
                .cloned()
                .zip(surface.forecast(&points).into_iter().map(forecast))
                .collect()
        });
        let run_at = |point: &Point| {
            Some(RunId(self.results.iter().find(|of| of.observation.point == *point)?.run))
        };
        let found = (self.sampler.findings(&unfinished), self.results.len());
        self.known.update((&self.campaign, &self.state), found, run_at);
        Plan {
            prices: self.sampler.prices(&ranking, &unfinished),
            ranking,
            forecasts,
            known: self.known.clone(),
        }
    }
}
