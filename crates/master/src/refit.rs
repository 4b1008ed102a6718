//! The sampler's thread: fits and ranks, off the runtime and at low priority.

use std::collections::HashMap;
use std::sync::mpsc;
use std::thread;
use std::time::Instant;

use emcee_protocol::{FitStatus, ModelStatus};
use emcee_sampler::{Observation, Ranking, Sampler, Surface};
use emcee_space::Point;
use jiff::Timestamp;
use rayon::ThreadPool;
use tokio::sync::watch;

use crate::Error;
use crate::engine::{Handle, Pending};
use crate::memory::Memory;
use crate::store::Forecast;
use crate::threads::{self, guarded};

const NICENESS: i32 = 10;

/// A request for a ranking.
pub(crate) struct Job {
    /// Those that earlier jobs lacked.
    pub(crate) new_results: Vec<Observation>,
    /// With no new results: whether to work further on the last fit first.
    pub(crate) refine: bool,
    pub(crate) depth: usize,
}

/// What came of a [`Job`].
pub(crate) struct Ranked {
    /// With what each pick should give. `None` if the sampler failed.
    pub(crate) ranking: Option<(Ranking, HashMap<Point, Forecast>)>,
    /// How many runs had begun when the ranking looked.
    pub(crate) runs_known: usize,
    /// `None` if there was no new fit.
    pub(crate) fit: Option<FitStatus>,
    /// Empty unless there was a new fit of a blend.
    pub(crate) models: Vec<ModelStatus>,
}

/// Starts the thread. It ends with the sender, and nobody waits for a fit that is under way.
pub(crate) fn spawn(
    mut sampler: Sampler,
    memory: Memory,
    threads: usize,
    engine: Handle,
    surface: watch::Sender<Option<Surface>>,
) -> Result<mpsc::Sender<Job>, Error> {
    let pool = threads::yielding("sampler", threads, NICENESS)?;
    let (jobs, received) = mpsc::channel();
    memory.recall(&mut sampler);
    let mut refitter = Refitter { sampler, memory, pool, results: Vec::new(), engine, surface };
    thread::Builder::new()
        .name("sampler".into())
        .spawn(move || received.into_iter().try_for_each(|job| refitter.work(job)))
        .map_err(|source| Error::Io { action: "start the sampler's thread".into(), source })?;
    Ok(jobs)
}

struct Refitter {
    sampler: Sampler,
    memory: Memory,
    pool: ThreadPool,
    results: Vec<Observation>,
    engine: Handle,
    surface: watch::Sender<Option<Surface>>,
}

impl Refitter {
    /// `None` once the engine has gone.
    fn work(&mut self, Job { new_results, refine, depth }: Job) -> Option<()> {
        let Self { sampler, memory, pool, results, engine, surface } = self;
        let (started, is_news) = (Instant::now(), !new_results.is_empty());
        results.extend(new_results);
        let learn = || {
            if is_news {
                return sampler.learn(results).map_err(|error| error.to_string());
            }
            if refine {
                sampler.refine();
            }
            Ok(false)
        };
        let fitted = pool.install(|| guarded(learn));
        let models = if fitted == Ok(true) { memory.keep(sampler) } else { Vec::new() };
        // A fit may take minutes, so the running points are asked for only now.
        let Pending { points, failed, runs_known } = engine.pending_blocking()?;
        let rank = || {
            let fitted = fitted?;
            sampler.learn_failures(&failed);
            surface.send_replace(sampler.surface());
            Ok((fitted, rank(sampler, &points, depth)))
        };
        let outcome = pool.install(|| guarded(rank));

        let status = |error| FitStatus {
            finished: Timestamp::now(),
            seconds: started.elapsed().as_secs_f64(),
            results: results.len(),
            error,
        };
        let (ranking, fit) = match outcome {
            Ok((fitted, ranking)) => (Some(ranking), fitted.then(|| status(None))),
            Err(error) => (None, Some(status(Some(error)))),
        };
        engine.ranked_blocking(Ranked { ranking, runs_known, fit, models })
    }
}

fn rank(
    sampler: &mut Sampler,
    pending: &[Point],
    depth: usize,
) -> (Ranking, HashMap<Point, Forecast>) {
    let ranking = sampler.rank(pending, depth);
    let Some(surface) = sampler.surface() else { return (ranking, HashMap::new()) };
    let points: Vec<_> = ranking.picks().iter().map(|pick| pick.point.clone()).collect();
    let forecast = |outputs| Forecast { results: surface.results(), outputs };
    let forecasts = surface.forecast(&points).into_iter().map(forecast);
    (ranking, points.into_iter().zip(forecasts).collect())
}
