//! Inputs that a campaign gained after it had made runs.

use emcee_protocol::Event;
use serde_json::{Value, json};
use sqlx::{QueryBuilder, query, query_as};

use crate::{Entry, Error, Store};

/// An input whose earlier value has been written into the runs that lacked it.
#[derive(Debug)]
#[non_exhaustive]
pub struct GainedInput {
    /// The input.
    pub name: String,
    /// What was written.
    pub value: Value,
    /// The last run that it was written into.
    pub last_run: u64,
}

impl Store {
    /// Every input that the campaign has gained.
    pub async fn gained_inputs(&self) -> Result<Vec<GainedInput>, Error> {
        let rows = query_as("SELECT name, value, last_run FROM gained_inputs");
        let rows = rows.fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let gained = |(name, json, last_run): (_, String, _)| {
            let value = serde_json::from_str(&json).map_err(|_| self.damaged(&json))?;
            Ok(GainedInput { name, value, last_run })
        };
        rows.into_iter().map(gained).collect()
    }

    /// Gives an input this value in the runs and queued points that lack it. If any run did,
    /// `event` is logged.
    pub async fn gain_input(&self, name: &str, value: &Value, event: Event) -> Result<(), Error> {
        let fill = |table| {
            let mut update = QueryBuilder::new(format!("UPDATE {table} SET inputs = "));
            update.push("json_patch(inputs, ").push_bind(json!({ name: value }).to_string());
            update.push(") WHERE NOT EXISTS (SELECT 1 FROM json_each(inputs) WHERE key = ");
            update.push_bind(name).push(")");
            update
        };
        let written = async {
            let mut db = self.begin().await?;
            let written = async {
                fill("queue").build().execute(&mut *db).await?;
                if fill("runs").build().execute(&mut *db).await?.rows_affected() == 0 {
                    return Ok(());
                }
                let note = query("INSERT INTO gained_inputs SELECT ?, ?, max(id) FROM runs");
                note.bind(name).bind(value.to_string()).execute(&mut *db).await?;
                Entry::Event(event).write(&mut db).await
            };
            let written = written.await;
            db.end(written).await
        };
        written.await.map_err(|error| self.failed(error))
    }
}
