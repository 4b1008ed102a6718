//! A connection to a master that may go away, and come back on another port.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use emcee_protocol::{Client, ClientError, Endpoint};
use tokio::time::{Instant, sleep};
use tracing::{info, warn};

use crate::Master;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

pub(crate) struct Link {
    master: Master,
    /// The only levels of fidelity that it asks for.
    levels: Vec<String>,
    /// `None` after a failure, so that the next request looks for the master afresh.
    client: Mutex<Option<Client>>,
    attempts: AtomicUsize,
    away: AtomicBool,
}

impl Link {
    pub(crate) fn new(master: Master, levels: Vec<String>) -> Self {
        Self {
            master,
            levels,
            client: Mutex::default(),
            attempts: AtomicUsize::default(),
            away: AtomicBool::default(),
        }
    }

    /// Makes a request once.
    pub(crate) async fn ask<T>(
        &self,
        request: impl AsyncFnOnce(&Client) -> Result<T, ClientError>,
    ) -> Result<T, ClientError> {
        let reply = request(&self.client()?).await;
        match &reply {
            Err(error) if !error.is_rejection() => {
                *self.client.lock().unwrap_or_else(PoisonError::into_inner) = None;
            }
            _ if self.away.swap(false, Ordering::Relaxed) => info!("the master is back"),
            _ => {}
        }
        reply
    }

    /// Repeats a request until the master answers it, or `give_up` says so, given the latest
    /// error and how long it has been failing.
    pub(crate) async fn insist<T>(
        &self,
        request: impl AsyncFn(&Client) -> Result<T, ClientError>,
        give_up: impl Fn(&ClientError, Duration) -> bool,
    ) -> Result<T, ClientError> {
        let (mut since, mut pause) = (None, FIRST_PAUSE);
        loop {
            let error = match self.ask(&request).await {
                Ok(reply) => return Ok(reply),
                Err(error) => error,
            };
            if error.is_rejection()
                || give_up(&error, since.get_or_insert_with(Instant::now).elapsed())
            {
                return Err(error);
            }
            if !self.away.swap(true, Ordering::Relaxed) {
                warn!("{error}; trying again");
            }
            sleep(pause).await;
            pause = (pause * 2).min(LONGEST_PAUSE);
        }
    }

    /// Whether waiting cannot help a worker that has never reached its master.
    pub(crate) fn is_misdirected(&self, error: &ClientError) -> bool {
        match error {
            ClientError::BadUrl { .. }
            | ClientError::LoopbackOnly { .. }
            | ClientError::Outdated => true,
            // A state folder has no address until its master listens.
            ClientError::File { .. } => {
                !matches!(&self.master, Master::State(state) if state.path().is_dir())
            }
            _ => error.is_mismatch(),
        }
    }

    fn client(&self) -> Result<Client, ClientError> {
        let mut client = self.client.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(client) = &*client {
            return Ok(client.clone());
        }
        let endpoint = match &self.master {
            Master::State(state) => {
                state.endpoint(&state.worker_token(), self.attempts.fetch_add(1, Ordering::Relaxed))
            }
            Master::Url { url, token_file, ca_file } => {
                Endpoint::load(url, token_file, ca_file.as_deref())
            }
        };
        Ok(client.insert(Client::new(endpoint?)?.at_levels(&self.levels)).clone())
    }
}
