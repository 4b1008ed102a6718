//! The campaign's own row.

use std::time::Duration;

use sqlx::sqlite::SqliteRow;
use sqlx::{Row, query};

use crate::{Error, Store};

/// What is stored of the campaign as a whole.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Header {
    /// Tells the campaign from all others.
    pub id: String,
    /// The test problem that it runs, if it has one in place of a command.
    pub builtin: Option<String>,
    /// How long masters have run it.
    pub elapsed: Duration,
    /// The stop rule that ended it, while it is over.
    pub finish: Option<String>,
    /// Where its last master listened.
    pub ports: Ports,
    /// Whether the operator has paused it.
    pub paused: bool,
    /// The caller's account of what the stored numbers stand for, such as their units.
    pub definitions: serde_json::Value,
    /// Goes up whenever results change in another way than by growing.
    pub results_revision: u64,
    budget: Option<u64>,
    budget_in_file: Option<u64>,
}

impl Header {
    /// The operator's budget, unless the one `in_file` has been edited since.
    pub fn budget(&self, in_file: Option<usize>) -> Option<usize> {
        let [budget, then] = [self.budget, self.budget_in_file].map(|runs| Some(runs? as usize));
        budget.filter(|_| then == in_file).or(in_file)
    }
}

/// Zero for a listener that there has never been.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Ports {
    /// Of plain HTTP.
    pub plain: u16,
    /// Of HTTPS.
    pub tls: u16,
}

impl Store {
    /// `None` until the campaign has first been [described](Self::describe).
    pub async fn header(&self) -> Result<Option<Header>, Error> {
        let read = |row: SqliteRow| {
            let definitions = serde_json::from_str(row.try_get("meaning")?);
            Ok(Header {
                id: row.try_get("id")?,
                builtin: row.try_get("builtin")?,
                elapsed: Duration::from_millis(row.try_get("elapsed")?),
                finish: row.try_get("finish")?,
                ports: Ports { plain: row.try_get("port")?, tls: row.try_get("tls_port")? },
                paused: row.try_get("paused")?,
                definitions: definitions.map_err(|error| sqlx::Error::Decode(error.into()))?,
                results_revision: row.try_get("results_revision")?,
                budget: row.try_get("budget")?,
                budget_in_file: row.try_get("budget_in_file")?,
            })
        };
        let header = query("SELECT * FROM campaign").try_map(read).fetch_optional(&self.reader);
        header.await.map_err(|error| self.failed(error))
    }

    /// Records what the campaign is from now on. It takes `id` only if it has none.
    pub async fn describe(
        &self,
        id: &str,
        builtin: Option<&str>,
        definitions: &serde_json::Value,
    ) -> Result<Header, Error> {
        let upsert = query(
            "INSERT INTO campaign (only_row, id, builtin, meaning) VALUES (1, ?1, ?2, ?3)
             ON CONFLICT DO UPDATE SET builtin = ?2, meaning = ?3",
        );
        let done = upsert.bind(id).bind(builtin).bind(definitions.to_string());
        done.execute(&self.writer).await.map_err(|error| self.failed(error))?;
        self.header().await?.ok_or_else(|| self.damaged("the campaign's row"))
    }

    /// Records where the master listens, so that the next one asks for the same ports.
    pub async fn keep_ports(&self, ports: Ports) -> Result<(), Error> {
        let update = query("UPDATE campaign SET port = ?, tls_port = ?");
        let done = update.bind(ports.plain).bind(ports.tls).execute(&self.writer);
        done.await.map(drop).map_err(|error| self.failed(error))
    }
}
