//! Copies a campaign's state into a folder from which a master can go on.

use std::fs::{self, File};
use std::path::Path;

use emcee_dispatch::RunState;
use emcee_protocol::{Outbox, StateDir};
use emcee_store::Store;

use super::Reader;
use crate::error::cannot;
use crate::folder::{self, Owner};
use crate::{Error, surfaces};

/// With the same credentials, workers that are still running carry on after a restore.
const SMALL_FILES: [&str; 8] = [
    "worker.token",
    "operator.token",
    "dashboard.token",
    "master.crt",
    "master.key",
    surfaces::FILE,
    "models.json",
    "findings.json",
];

impl Reader<'_> {
    /// Makes a new state folder with all but the runs' folders and the logs, and gives how many results
    /// it has. It appears whole or not at all.
    pub async fn back_up(&self, target: &Path) -> Result<usize, Error> {
        let target = std::path::absolute(target).map_err(cannot("find", target))?;
        let parent =
            target.parent().filter(|_| !target.exists()).ok_or(Error::Exists(target.clone()))?;
        fs::create_dir_all(parent).map_err(cannot("create", parent))?;
        let draft = tempfile::tempdir_in(parent).map_err(cannot("write in", parent))?;
        let copy = folder::prepare(&StateDir::new(draft.path()))?;

        // First, since a result leaves the outbox only once it is in the database.
        for letter in Outbox::of(self.state.path()).letters() {
            Outbox::of(copy.path()).keep(&letter).map_err(cannot("write", &target))?;
        }
        let results = self.copy_database(&folder::database(&copy)).await?;
        // Only now, since an array is written before the result that it belongs to.
        self.archive()
            .copy_to(&folder::archive(&copy))
            .map_err(cannot("copy", self.archive().folder()))?;
        for name in SMALL_FILES {
            if let Ok(content) = fs::read(self.state.path().join(name)) {
                folder::write(&copy.path().join(name), content)?;
            }
        }
        let publish = || {
            File::open(folder::database(&copy))?.sync_all()?;
            fs::rename(draft.path(), &target)
        };
        publish().map_err(cannot("write", &target))?;
        // Some network file systems cannot sync a folder.
        let _ = File::open(parent).and_then(|parent| parent.sync_all());
        Ok(results)
    }

    async fn copy_database(&self, file: &Path) -> Result<usize, Error> {
        if !self.download(file).await {
            let _ = fs::remove_file(file);
            let copy = async |store: &Store| {
                store.check(true).await?;
                Ok(store.copy_to(file).await?)
            };
            self.read_copy(copy).await?;
        }
        let store = Store::open(file).await?;
        let results = async {
            store.check(true).await?;
            Ok::<_, Error>(store.counts().await?.of(RunState::Done) - store.excluded().await?)
        };
        let results = results.await;
        store.close().await;
        results
    }

    /// Says whether a master gave its database. A busy one changes the file faster than it can be copied.
    async fn download(&self, file: &Path) -> bool {
        let Ok(mut file) = tokio::fs::File::create(file).await else { return false };
        Owner::living(self.state).is_some()
            && self.ask(async |client| client.database(&mut file).await).await.is_ok()
    }
}
