//! Work that must not run on the threads that send heartbeats.

use tokio::task::spawn_blocking;
use tokio::time::Instant;

tokio::task_local! {
    static IN_PLACE_UNTIL: Instant;
}

/// Keeps slow file systems and long logs from holding up heartbeats.
pub(crate) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    if IN_PLACE_UNTIL.try_with(|&until| Instant::now() < until) == Ok(true) {
        return work();
    }
    spawn_blocking(work).await.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
}

/// Has `task` do its [`blocking`] work in place up to this moment. A trip to another thread takes longer
/// than the files of a small run do.
pub(crate) async fn in_place_until<T>(until: Instant, task: impl Future<Output = T>) -> T {
    IN_PLACE_UNTIL.scope(until, task).await
}
