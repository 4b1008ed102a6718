//! What the master leaves for readers on hosts that cannot reach it.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use emcee_protocol::{Event, ExtendedStatus, MarkedRun, StateDir};
use emcee_store::{MOST_EVENTS, Store};
use serde::Deserialize;
use serde_json::json;
use tokio::time::{Instant, sleep};

use crate::analyst::Analyst;
use crate::folder;

#[derive(Deserialize)]
pub(crate) struct Snapshot {
    pub(crate) status: ExtendedStatus,
    pub(crate) runs: Vec<MarkedRun>,
    pub(crate) events: Vec<Event>,
}

impl Snapshot {
    fn file(state: &StateDir) -> PathBuf {
        state.path().join("snapshot.json")
    }

    pub(crate) fn exists(state: &StateDir) -> bool {
        Self::file(state).exists()
    }

    pub(crate) fn read(state: &StateDir) -> Option<Self> {
        serde_json::from_slice(&fs::read(Self::file(state)).ok()?).ok()
    }
}

/// Rewrites the snapshot when runs change, but spends no more than a fiftieth of the time on it.
pub(crate) async fn keep_snapshot(state: StateDir, analyst: Arc<Analyst>, store: Store) {
    const LEAST_PAUSE: Duration = Duration::from_secs(2);
    const MOST_AGE: Duration = Duration::from_secs(60);

    let mut written: Option<(ExtendedStatus, Instant)> = None;
    while let Some(status) = analyst.status().await {
        let started = Instant::now();
        let is_current = written.as_ref().is_some_and(|(last, at)| {
            (last.runs, last.phase, &last.pools) == (status.runs, status.phase, &status.pools)
                && last.results_revision == status.results_revision
                && last.outliers == status.outliers
                && at.elapsed() < MOST_AGE
        });
        if !is_current
            && let Ok(runs) = store.runs_as_json().await
            && let Ok(events) = store.events(MOST_EVENTS).await
        {
            written = Some((status.clone(), started));
            let file = Snapshot::file(&state);
            // The engine reports a full disk; readers are told how old their snapshot is.
            let _ = tokio::task::spawn_blocking(move || {
                let mut json = runs;
                json.insert_str(
                    0,
                    &format!(r#"{{"status":{},"events":{},"runs":"#, json!(status), json!(events)),
                );
                folder::write(&file, json + "}")
            })
            .await;
        }
        sleep(LEAST_PAUSE.max(50 * started.elapsed())).await;
    }
}
