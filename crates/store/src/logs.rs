//! What is on record of the logs of runs.

use sqlx::{query_as, query_scalar};

use crate::{Error, Store};

impl Store {
    /// The runs that are running or requeued.
    pub async fn running(&self) -> Result<Vec<u64>, Error> {
        let statement = "SELECT id FROM runs WHERE state IN ('running', 'waiting') ORDER BY id";
        query_scalar(statement).fetch_all(&self.reader).await.map_err(|error| self.failed(error))
    }

    /// Whether a run is running or requeued, and the end of what it printed in the attempt that gave its
    /// result, or else in its latest. `None` if there is no such run.
    pub async fn last_log(&self, run: u64) -> Result<Option<(bool, Option<String>)>, Error> {
        let statement = "SELECT state IN ('running', 'waiting'), coalesce(
                             (SELECT log FROM attempts WHERE lease = result),
                             (SELECT log FROM attempts WHERE run = runs.id ORDER BY id DESC LIMIT 1))
                         FROM runs WHERE id = ?";
        let row = query_as(statement).bind(run as i64).fetch_optional(&self.reader);
        row.await.map_err(|error| self.failed(error))
    }
}
