//! Replaces what workers reported with what their runs' folders give now.

use std::collections::HashMap;

use emcee_dispatch::RunId;
use emcee_protocol::Event;
use futures_util::TryStreamExt;
use sqlx::{query, query_as};

use crate::commit::write_reports;
use crate::statements::Script;
use crate::{Entry, Error, Reported, Store};

impl Store {
    /// The run of each lease whose attempt came to an end of its own, and was not cut short.
    pub async fn completed_attempts(&self) -> Result<HashMap<String, u64>, Error> {
        let ended =
            query_as("SELECT lease, run FROM attempts WHERE ending IN ('succeeded', 'failed')");
        ended.fetch(&self.reader).try_collect().await.map_err(|error| self.failed(error))
    }

    /// In one transaction, makes `reports` their runs' results, cancels the `discarded` runs, and
    /// records the [`definitions`](crate::Header::definitions) that hold from now on.
    pub async fn replace_results(
        &self,
        reports: &[Reported],
        discarded: &[RunId],
        definitions: &serde_json::Value,
        event: Event,
    ) -> Result<(), Error> {
        let discard =
            ["UPDATE runs SET state = 'cancelled', result = NULL, mark = NULL WHERE id IN (", ")"];
        let consequences = query(
            "UPDATE attempts SET ending = 'succeeded'
             WHERE ending = 'failed' AND lease IN (SELECT result FROM runs);
             UPDATE attempts SET ending = 'cancelled', ended = unixepoch() * 1000
             WHERE ending IS NULL AND run IN (SELECT id FROM runs WHERE result IS NOT NULL);
             UPDATE runs SET state = 'done' WHERE state != 'done' AND result IS NOT NULL;
             DELETE FROM queue WHERE chosen_by = 'model';
             UPDATE campaign SET meaning = ?, results_revision = results_revision + ?, tally = NULL,
             finish = iif(finish IN ('broken', 'failures'), NULL, finish)",
        );
        let has_changed = !reports.is_empty() || !discarded.is_empty();
        let written = async {
            let mut db = self.begin().await?;
            let written = async {
                let mut script = Script::new(&mut db);
                script.rows(discard, discarded, |row, run| _ = row.push_bind(run.0 as i64)).await?;
                write_reports(&mut script, reports).await?;
                script.flush().await?;
                let consequences = consequences.bind(definitions.to_string()).bind(has_changed);
                consequences.execute(&mut *db).await?;
                Entry::Event(event).write(&mut db).await
            };
            let written = written.await;
            db.end(written).await
        };
        written.await.map_err(|error| self.failed(error))
    }
}
