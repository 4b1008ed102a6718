//! The sampler's thread: fits and ranks, off the runtime and at low priority.

use std::collections::HashMap;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use emcee_campaign::Campaign;
use emcee_dispatch::RunId;
use emcee_protocol::{FitStatus, ModelStatus, StateDir};
use emcee_sampler::{Observation, Ranking, Sampler, Surface, Unfinished};
use emcee_space::Point;
use jiff::Timestamp;
use rayon::ThreadPool;
use tokio::sync::watch;

use crate::Error;
use crate::engine::{Handle, Pending};
use crate::findings::Knowledge;
use crate::memory::Memory;
use crate::store::Forecast;
use crate::threads::{self, guarded};

const NICENESS: i32 = 10;
/// A rest is four times the work before it, but between these.
const RESTS: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(30));

/// A request for a ranking.
pub(crate) struct Job {
    /// Those that earlier jobs lacked.
    pub(crate) new_results: Vec<(RunId, Observation)>,
    /// With no new results: whether to work further on the last fit first.
    pub(crate) refine: bool,
    pub(crate) depth: usize,
    /// Whether to leave the processor to the runs for a while afterwards.
    pub(crate) then_rest: bool,
}

/// What came of a [`Job`].
pub(crate) struct Ranked {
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
    engine: Handle,
    surface: watch::Sender<Option<Surface>>,
) -> Result<mpsc::Sender<Job>, Error> {
    let pool = threads::yielding("sampler", campaign.sampling.threads, NICENESS)?;
    let (jobs, received) = mpsc::channel();
    let (memory, known) =
        (Memory::of(campaign.clone(), &state), Knowledge::read(&campaign, &state));
    memory.recall(&mut sampler);
    let mut refitter = Refitter {
        campaign,
        state,
        sampler,
        memory,
        known,
        runs: Vec::new(),
        results: Vec::new(),
        engine,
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
    /// The run of each result.
    runs: Vec<RunId>,
    results: Vec<Observation>,
    engine: Handle,
    surface: watch::Sender<Option<Surface>>,
}

impl Refitter {
    /// `None` once the engine has gone.
    fn work(
        &mut self,
        Job { new_results, refine, depth, then_rest }: Job,
        pool: &ThreadPool,
    ) -> Option<()> {
        let (started, is_news) = (Instant::now(), !new_results.is_empty());
        for (run, result) in new_results {
            self.runs.push(run);
            self.results.push(result);
        }
        let learn = || {
            if is_news {
                return self.sampler.learn(&self.results).map_err(|error| error.to_string());
            }
            if refine {
                self.sampler.refine();
            }
            Ok(false)
        };
        let fitted = pool.install(|| guarded(learn));
        let models = if fitted == Ok(true) { self.memory.keep(&self.sampler) } else { Vec::new() };
        // A fit may take minutes, so the running points are asked for only now.
        let Pending { unfinished, failed, runs_known } = self.engine.pending_blocking()?;
        let rank = || {
            let fitted = fitted?;
            self.sampler.learn_failures(&failed);
            self.surface.send_replace(self.sampler.surface());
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
        self.engine.ranked_blocking(Ranked { plan, runs_known, fit, models })?;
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
            Some(self.runs[self.results.iter().position(|result| result.point == *point)?])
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
