//! Threads for numerical work, which give way to everything else.

use std::any::Any;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Error;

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

/// Turns a panic of `work` into an error.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(describe(&*panic)))
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let message =
        panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
    format!("the sampler panicked: {}", message.unwrap_or("no message"))
}
