//! Takes connections, and bounds what each may cost. docs/operations.md states the limits.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use rustix::net::sockopt::set_tcp_user_timeout;
use rustix::process::{Resource, getrlimit};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tracing::warn;

use super::error::ApiError;

/// For a handshake, for a request's head or the silence before it, and for its body.
pub(super) const PATIENCE: Duration = Duration::from_secs(20);
/// For a client to take any of its reply.
const WRITE_PATIENCE: Duration = Duration::from_secs(120);
const LARGEST_HEAD: usize = 64 << 10;
const MOST_CONNECTIONS: u64 = 60_000;
/// Open files that are kept for the database, the pools and the connections being refused.
const OWN_FILES: u64 = 192;
const MOST_REFUSALS: usize = 64;

/// Clones share one limit on connections.
#[derive(Clone)]
pub(crate) struct Server {
    router: Router,
    shutdown: CancellationToken,
    limit: usize,
    vacancies: Arc<Semaphore>,
}

impl Server {
    pub(crate) fn new(router: Router, shutdown: CancellationToken) -> Self {
        let files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
        let limit = files.saturating_sub(OWN_FILES).clamp(16, MOST_CONNECTIONS) as usize;
        Self { router, shutdown, limit, vacancies: Arc::new(Semaphore::new(limit)) }
    }

    /// Serves until the shutdown, and then until the requests in hand are answered.
    pub(crate) async fn serve(self, listener: TcpListener, tls: Option<TlsAcceptor>) {
        let (mut connections, mut refusals) = (JoinSet::new(), JoinSet::new());
        let mut warned: Option<Instant> = None;
        loop {
            let accepted = tokio::select! {
                accepted = listener.accept() => accepted,
                Some(_) = connections.join_next() => continue,
                Some(_) = refusals.join_next() => continue,
                () = self.shutdown.cancelled() => break,
            };
            let Ok((stream, _)) = accepted else {
                // Most likely out of files, which trying again at once would not mend.
                sleep(Duration::from_millis(50)).await;
                continue;
            };
            if let Ok(place) = self.vacancies.clone().try_acquire_owned() {
                let connection = self.clone().attend(stream, tls.clone());
                connections.spawn(async { (connection.await, place) });
                continue;
            }
            let complaint = format!(
                "the master is at its limit of {} connections; `ulimit -n` sets it",
                self.limit
            );
            if warned.is_none_or(|at| at.elapsed() > Duration::from_secs(60)) {
                warn!("{complaint}");
                warned = Some(Instant::now());
            }
            if refusals.len() < MOST_REFUSALS {
                refusals
                    .spawn(timeout(Duration::from_secs(1), refuse(stream, tls.clone(), complaint)));
            }
        }
        drop(listener);
        connections.join_all().await;
    }

    async fn attend(self, stream: TcpStream, tls: Option<TlsAcceptor>) {
        let _ = stream.set_nodelay(true);
        let _ = set_tcp_user_timeout(&stream, WRITE_PATIENCE.as_millis() as u32);
        let Ok(Some(stream)) = timeout(PATIENCE, secure(stream, tls)).await else { return };
        let mut connection = std::pin::pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(PATIENCE)
                .max_buf_size(LARGEST_HEAD)
                .serve_connection(TokioIo::new(stream), TowerToHyperService::new(self.router))
        );
        if self.shutdown.run_until_cancelled(connection.as_mut()).await.is_none() {
            connection.as_mut().graceful_shutdown();
            let _ = connection.await;
        }
    }
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

async fn secure(stream: TcpStream, tls: Option<TlsAcceptor>) -> Option<Box<dyn Stream>> {
    Some(match tls {
        Some(tls) => Box::new(Box::pin(tls.accept(stream)).await.ok()?),
        None => Box::new(stream),
    })
}

async fn refuse(stream: TcpStream, tls: Option<TlsAcceptor>, complaint: String) -> Option<()> {
    let body = ApiError::crowded(complaint).json();
    let head =
        "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nContent-Type: application/json";
    let reply = format!("{head}\r\nContent-Length: {}\r\n\r\n{body}", body.len());
    let mut stream = secure(stream, tls).await?;
    stream.write_all(reply.as_bytes()).await.ok()?;
    stream.shutdown().await.ok()?;
    // Closing with the request unread would reset the connection before the reply is seen.
    tokio::io::copy(&mut stream, &mut tokio::io::sink()).await.ok().map(drop)
}
