//! What the master leaves for readers on hosts that cannot reach it.

use std::fs::{self, File};
use std::io::{self, BufReader, Seek};
use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use emcee_protocol::{Event, ExtendedStatus, MarkedRun, StateDir};
use emcee_store::{MOST_EVENTS, Store};
use futures_util::TryStreamExt;
use jiff::Timestamp;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;
use tempfile::TempPath;
use tokio::io::AsyncWriteExt;
use tokio::time::{Instant, sleep};

use crate::analyst::Analyst;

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

    /// Copies it to an empty file, and gives when it was true. `None` if there is none that is whole.
    pub(crate) fn copy(state: &StateDir, target: &mut File) -> io::Result<Option<Timestamp>> {
        #[derive(Deserialize)]
        struct Outline {
            status: ExtendedStatus,
            #[serde(rename = "runs")]
            _runs: IgnoredAny,
        }

        let Ok(mut file) = File::open(Self::file(state)) else { return Ok(None) };
        match io::copy(&mut file, target) {
            // The master has replaced it meanwhile.
            Err(error) if error.kind() == io::ErrorKind::StaleNetworkFileHandle => return Ok(None),
            copied => copied?,
        };
        target.rewind()?;
        let outline = serde_json::from_reader(BufReader::new(target)).ok();
        Ok(outline.map(|Outline { status, .. }| status.as_of))
    }

    /// The runs go from the database to the file a few at a time. It appears whole or not at all.
    async fn write(
        state: &StateDir,
        status: &ExtendedStatus,
        events: &[Event],
        store: &Store,
    ) -> io::Result<()> {
        // One name, so that masters that are killed do not each leave a large file behind.
        let draft = TempPath::try_from_path(Self::file(state).with_added_extension("tmp"))?;
        let mut options = tokio::fs::File::options();
        let mut file =
            options.write(true).create(true).truncate(true).mode(0o600).open(&draft).await?;
        let opening = format!(r#"{{"status":{},"events":{},"runs":"#, json!(status), json!(events));
        file.write_all(opening.as_bytes()).await?;
        let mut parts = pin!(store.runs_as_json());
        while let Some(part) = parts.try_next().await.map_err(io::Error::other)? {
            file.write_all(part.as_bytes()).await?;
        }
        file.write_all(b"}").await?;
        // Only a flush tells of a write that has failed.
        file.flush().await?;
        file.sync_all().await?;
        tokio::task::spawn_blocking({
            let file = Self::file(state);
            move || Ok(draft.persist(file)?)
        })
        .await?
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
        if !is_current && let Ok(events) = store.events(MOST_EVENTS).await {
            // The engine reports a full disk; readers are told how old their snapshot is.
            let _ = Snapshot::write(&state, &status, &events, &store).await;
            written = Some((status, started));
        }
        sleep(LEAST_PAUSE.max(50 * started.elapsed())).await;
    }
}
