//! Threads for numerical work, which give way to everything else.

use std::any::Any;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::oneshot;
use tokio::time::{Instant, timeout};
use tracing::info;

use crate::Error;

/// The niceness of a fit that somebody waits for.
pub(crate) const OF_FITS: i32 = 10;
/// How long work may take in silence, and the longest time between two words about it.
const SILENCES: (Duration, Duration) = (Duration::from_secs(2), Duration::from_secs(60));

/// Login nodes are shared, and so are the cores of local workers.
pub(crate) fn yielding(
    name: &'static str,
    count: usize,
    niceness: i32,
) -> Result<ThreadPool, Error> {
    ThreadPoolBuilder::new()
        .num_threads(count)
        .thread_name(move |index| format!("{name}-{index}"))
        .start_handler(move |_| {
            // On Linux this lowers the calling thread alone; elsewhere it would slow the master.
            if cfg!(target_os = "linux") {
                let _ = rustix::process::nice(niceness);
            }
        })
        .build()
        .map_err(|error| Error::Io {
            action: "start threads".into(),
            source: io::Error::other(error),
        })
}

/// Does `work` on the pool. If the caller stops waiting, the work goes on to its end unseen.
pub(crate) async fn run_on<T: Send + 'static>(
    pool: &ThreadPool,
    work: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, String> {
    let (reply, outcome) = oneshot::channel();
    pool.spawn(move || drop(reply.send(guarded(work))));
    outcome.await.map_err(|error| error.to_string())?
}

/// Logs what is being done, less and less often, for as long as it takes.
pub(crate) async fn with_progress<T>(doing: &str, work: impl Future<Output = T>) -> T {
    let (started, mut work) = (Instant::now(), pin!(work));
    loop {
        match timeout(started.elapsed().clamp(SILENCES.0, SILENCES.1), &mut work).await {
            Ok(outcome) => return outcome,
            Err(_) => info!("{doing}: {} s so far", started.elapsed().as_secs()),
        }
    }
}

/// Turns a panic of `work` into an error.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(describe(&*panic)))
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let message =
        panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
    format!("the sampler panicked: {}", message.unwrap_or("no message"))
}
