//! Runs Rust's work without the interpreter's lock, and lets no panic out.
//!
//! No thread outlives its call, and rayon's global pool is never started. A process that Python
//! forks has none of its parent's threads, and would wait for them for ever.

use std::cell::OnceCell;
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::available_parallelism;
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::{PyErr, PyResult, Python};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// A thread is worth starting for so many points.
const POINTS_OF_A_THREAD: usize = 64;
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

pub(crate) trait Job<T>: FnOnce() -> PyResult<T> + Send + 'static {}
impl<T, F: FnOnce() -> PyResult<T> + Send + 'static> Job<T> for F {}

/// Does a job on `threads` of its own. Ctrl-C ends the wait, and leaves the job to run out unheard.
pub(crate) fn on_threads<T: Send + 'static>(
    py: Python<'_>,
    threads: usize,
    job: impl Job<T>,
) -> PyResult<T> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).build().map_err(internal)?;
    let (sender, receiver) = mpsc::channel();
    pool.spawn(move || drop(sender.send(guarded(job))));
    py.detach(move || {
        loop {
            match receiver.recv_timeout(SIGNAL_INTERVAL) {
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                outcome => return outcome.map_err(internal)?,
            }
        }
    })
}

/// The same on every core that the process may use, or on `RAYON_NUM_THREADS` threads.
pub(crate) fn on_all_cores<T: Send + 'static>(py: Python<'_>, job: impl Job<T>) -> PyResult<T> {
    on_threads(py, 0, job)
}

/// Does a job whose time grows with so many points, on as many threads as that is worth.
pub(crate) fn for_points<T: Send + 'static>(
    py: Python<'_>,
    points: usize,
    job: impl Job<T>,
) -> PyResult<T> {
    match points / POINTS_OF_A_THREAD {
        0 => here(py, job),
        few if few < available_parallelism().map_or(1, NonZero::get) => on_threads(py, few, job),
        _ => on_all_cores(py, job),
    }
}

/// Does a short job on the caller's thread, since waking another takes longer than one prediction.
pub(crate) fn here<T: Send>(
    py: Python<'_>,
    job: impl FnOnce() -> PyResult<T> + Send,
) -> PyResult<T> {
    thread_local! {
        /// Has rayon do this thread's parallel loops on this thread.
        static POOL: OnceCell<Option<ThreadPool>> = const { OnceCell::new() };
    }
    let alone = || ThreadPoolBuilder::new().num_threads(1).use_current_thread().build().ok();
    POOL.with(|pool| _ = pool.get_or_init(alone));
    py.detach(|| guarded(job))
}

fn guarded<T>(job: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        Err(internal(text.or(panic.downcast_ref().copied()).unwrap_or("a panic")))
    })
}

fn internal(cause: impl std::fmt::Display) -> PyErr {
    PyRuntimeError::new_err(format!("emcee has failed within itself: {cause}"))
}
