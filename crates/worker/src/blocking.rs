//! Work that must not run on the threads that send heartbeats.

use tokio::task::spawn_blocking;

/// Keeps slow file systems and long logs from holding up heartbeats.
pub(crate) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    spawn_blocking(work).await.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
}
