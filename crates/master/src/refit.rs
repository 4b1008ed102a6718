//! The sampler's thread: fits and ranks, off the runtime and at low priority.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;
use std::time::Instant;
use std::{io, thread};

use emcee_protocol::FitStatus;
use emcee_sampler::{Observation, Ranking, Sampler};
use jiff::Timestamp;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::engine::Handle;

/// Login nodes are shared, and so are the cores of local workers.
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
    /// `None` if the sampler failed.
    pub(crate) ranking: Option<Ranking>,
    /// How many runs had begun when the ranking looked.
    pub(crate) runs_known: usize,
    /// `None` if there was no new fit.
    pub(crate) fit: Option<FitStatus>,
}

/// Starts the thread. It ends with the sender, and nobody waits for a fit that is under way.
pub(crate) fn spawn(
    sampler: Sampler,
    threads: usize,
    engine: Handle,
) -> io::Result<mpsc::Sender<Job>> {
    let pool = ThreadPoolBuilder::new()
        .num_threads(threads)
        .thread_name(|index| format!("sampler-{index}"))
        .start_handler(|_| {
            // On Linux this lowers the calling thread alone; elsewhere it would slow the master.
            if cfg!(target_os = "linux") {
                let _ = rustix::process::nice(NICENESS);
            }
        })
        .build()
        .map_err(io::Error::other)?;
    let (jobs, received) = mpsc::channel();
    let mut refitter = Refitter { sampler, pool, results: Vec::new(), engine };
    thread::Builder::new()
        .name("sampler".into())
        .spawn(move || received.into_iter().try_for_each(|job| refitter.work(job)))?;
    Ok(jobs)
}

struct Refitter {
    sampler: Sampler,
    pool: ThreadPool,
    results: Vec<Observation>,
    engine: Handle,
}

impl Refitter {
    /// `None` once the engine has gone.
    fn work(&mut self, Job { new_results, refine, depth }: Job) -> Option<()> {
        let Self { sampler, pool, results, engine } = self;
        let (started, is_news) = (Instant::now(), !new_results.is_empty());
        results.extend(new_results);
        let fitted = guarded(pool, || {
            if is_news {
                return sampler.learn(results).map_err(|error| error.to_string());
            }
            if refine {
                sampler.refine();
            }
            Ok(false)
        });
        // A fit may take minutes, so the running points are asked for only now.
        let (pending, runs_known) = engine.pending_blocking()?;
        let outcome =
            fitted.and_then(|fitted| guarded(pool, || Ok((fitted, sampler.rank(&pending, depth)))));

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
        engine.ranked_blocking(Ranked { ranking, runs_known, fit })
    }
}

fn guarded<T: Send>(
    pool: &ThreadPool,
    work: impl FnOnce() -> Result<T, String> + Send,
) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(|| pool.install(work)))
        .unwrap_or_else(|panic| Err(describe(&*panic)))
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let message =
        panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
    format!("the sampler panicked: {}", message.unwrap_or("no message"))
}
