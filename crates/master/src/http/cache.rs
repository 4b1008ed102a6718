//! Lets any number of open pages cost what one does, and that a small share of a core.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::body::{Bytes, to_bytes};
use axum::extract::{Request, State};
use axum::http::{Uri, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tokio::sync::watch;

use super::{Api, ApiError};
use crate::summary::Over;

/// A reply is used again for this many times as long as it took to make, within these bounds.
const THRIFT: u32 = 50;
const LEAST_LIFE: Duration = Duration::from_millis(500);
const MOST_LIFE: Duration = Duration::from_secs(60);
const MOST_ENTRIES: usize = 128;

/// A reply and when it expires. Those who want the same one wait for the first to make it.
type Entry = Arc<tokio::sync::Mutex<Option<(Bytes, Instant)>>>;

pub(crate) struct Cache(Mutex<Shelf>);

struct Shelf {
    entries: HashMap<Uri, Entry>,
    /// The end of a campaign shows at once.
    over: watch::Receiver<Option<Over>>,
}

impl Cache {
    pub(crate) fn new(over: watch::Receiver<Option<Over>>) -> Self {
        Self(Mutex::new(Shelf { entries: HashMap::new(), over }))
    }

    pub(crate) fn clear(&self) {
        self.shelf().entries.clear();
    }

    fn entry(&self, uri: &Uri) -> Entry {
        let mut shelf = self.shelf();
        if shelf.over.borrow_and_update().has_changed() || shelf.entries.len() > MOST_ENTRIES {
            shelf.entries.clear();
        }
        shelf.entries.entry(uri.clone()).or_default().clone()
    }

    fn shelf(&self) -> MutexGuard<'_, Shelf> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) async fn serve(
    State(api): State<Arc<Api>>,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    let mut entry = api.cache.entry(request.uri()).lock_owned().await;
    let started = Instant::now();
    let body = match entry.as_ref().filter(|(_, expires)| started < *expires) {
        Some((body, _)) => body.clone(),
        None => {
            let response = next.run(request).await;
            if !response.status().is_success() {
                return Ok(response);
            }
            let body =
                to_bytes(response.into_body(), usize::MAX).await.map_err(ApiError::internal)?;
            let life = (THRIFT * started.elapsed()).clamp(LEAST_LIFE, MOST_LIFE);
            entry.insert((body, Instant::now() + life)).0.clone()
        }
    };
    Ok(([(header::CONTENT_TYPE, "application/json")], body).into_response())
}
