//! The campaign's SQLite database. All SQL is here.

mod commit;
mod history;
mod integrity;
mod journal;
mod meaning;
mod records;
mod resume;
mod revise;
mod run_table;
pub(crate) mod words;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use emcee_campaign::Campaign;
use jiff::Timestamp;
use sqlx::migrate::MigrateError;
use sqlx::sqlite::{
    SqliteConnectOptions, SqliteJournalMode, SqliteLockingMode, SqlitePoolOptions, SqliteRow,
    SqliteSynchronous,
};
use sqlx::{ConnectOptions, Row, SqlitePool};

pub(crate) use self::commit::{Batch, Reported};
pub(crate) use self::journal::{Actor, Entry, Forecast};
use self::meaning::Meaning;
pub use self::revise::{Rereading, Unread};
use self::words::Word;
use crate::Error;
use crate::error::cannot;

/// The event log is listed this far back.
pub(crate) const MOST_EVENTS: u32 = 2000;

/// Cloning is cheap.
#[derive(Clone)]
pub(crate) struct Store {
    path: PathBuf,
    writer: SqlitePool,
    /// Connections of their own, so that an export holds up neither a commit nor the dashboard.
    reader: SqlitePool,
}

/// The campaign's own row.
pub(crate) struct Header {
    pub(crate) id: String,
    pub(crate) builtin: Option<String>,
    pub(crate) elapsed: Duration,
    pub(crate) finish: Option<String>,
    pub(crate) ports: Ports,
    pub(crate) paused: bool,
    meaning: Meaning,
    budget: Option<u64>,
    budget_in_file: Option<u64>,
}

impl Header {
    /// The operator's budget, unless the file's has been edited since.
    pub(crate) fn budget(&self, campaign: &Campaign) -> Option<usize> {
        let [budget, in_file] = [self.budget, self.budget_in_file].map(|runs| Some(runs? as usize));
        budget.filter(|_| in_file == campaign.stop.runs).or(campaign.stop.runs)
    }
}

/// Zero for a listener that there has never been.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ports {
    pub(crate) plain: u16,
    pub(crate) tls: u16,
}

impl Store {
    /// Opens or creates the database, for this process alone, and brings its format up to date.
    pub(crate) async fn open(path: &Path) -> Result<Self, Error> {
        let options = SqliteConnectOptions::new()
            .filename(path)
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            .disable_statement_logging();
        let connect = |options, most| {
            let pool = SqlitePoolOptions::new().max_connections(most).test_before_acquire(false);
            pool.idle_timeout(None)
                .max_lifetime(None)
                .acquire_timeout(Duration::from_secs(3600))
                .connect_with(options)
        };
        let failed = |source| Error::Database { path: path.to_owned(), source };
        // Neither way maps shared memory, which network file systems cannot give.
        let (writer, reader) = if has_locks(path)? {
            let options = options.vfs("unix-excl");
            (
                connect(options.clone(), 1).await.map_err(failed)?,
                connect(options, 3).await.map_err(failed)?,
            )
        } else {
            let options = options.vfs("unix-none").locking_mode(SqliteLockingMode::Exclusive);
            let only = connect(options, 1).await.map_err(failed)?;
            (only.clone(), only)
        };
        match sqlx::migrate!().run(&writer).await {
            Ok(()) => Ok(Self { path: path.to_owned(), writer, reader }),
            Err(MigrateError::VersionMissing(_)) => Err(Error::Newer(path.to_owned())),
            Err(error) => Err(failed(error.into())),
        }
    }

    /// Folds the write-ahead log into the database, which is then one file.
    pub(crate) async fn close(&self) {
        self.reader.close().await;
        self.writer.close().await;
    }

    /// `None` until a file has first been [adopted](Self::adopt).
    pub(crate) async fn header(&self) -> Result<Option<Header>, Error> {
        let read = |row: SqliteRow| {
            let meaning = serde_json::from_str(row.try_get("meaning")?);
            Ok(Header {
                id: row.try_get("id")?,
                builtin: row.try_get("builtin")?,
                elapsed: Duration::from_millis(row.try_get("elapsed")?),
                finish: row.try_get("finish")?,
                ports: Ports { plain: row.try_get("port")?, tls: row.try_get("tls_port")? },
                paused: row.try_get("paused")?,
                meaning: meaning.map_err(|error| sqlx::Error::Decode(error.into()))?,
                budget: row.try_get("budget")?,
                budget_in_file: row.try_get("budget_in_file")?,
            })
        };
        let header =
            sqlx::query("SELECT * FROM campaign").try_map(read).fetch_optional(&self.reader);
        header.await.map_err(|error| self.failed(error))
    }

    /// Records that from now on this file describes the campaign, which it [fits](Self::resume).
    pub(crate) async fn adopt(&self, campaign: &Campaign) -> Result<Header, Error> {
        // Safe for files and Slurm jobs, and unique.
        let name = campaign.name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
        let id = format!("{}-{:08x}", name.take(24).collect::<String>(), rand::random::<u32>());
        let query = sqlx::query(
            "INSERT INTO campaign (only_row, id, builtin, meaning) VALUES (1, ?1, ?2, ?3)
             ON CONFLICT DO UPDATE SET builtin = ?2, meaning = ?3",
        );
        let meaning = serde_json::json!(Meaning::of(campaign)).to_string();
        let done = query.bind(id).bind(campaign.builtin()).bind(meaning).execute(&self.writer);
        done.await.map_err(|error| self.failed(error))?;
        self.header().await?.ok_or_else(|| self.damaged("the campaign's row"))
    }

    pub(crate) async fn keep_ports(&self, ports: Ports) -> Result<(), Error> {
        let query = sqlx::query("UPDATE campaign SET port = ?, tls_port = ?");
        let done = query.bind(ports.plain).bind(ports.tls).execute(&self.writer);
        done.await.map(drop).map_err(|error| self.failed(error))
    }

    pub(crate) fn failed(&self, source: sqlx::Error) -> Error {
        Error::Database { path: self.path.clone(), source }
    }

    pub(crate) fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    fn damaged(&self, what: &str) -> Error {
        Error::Damaged { path: self.path.clone(), what: what.to_owned() }
    }

    fn term<T: Word>(&self, word: &str) -> Result<T, Error> {
        T::from_word(word).ok_or_else(|| self.damaged(&format!("the word `{word}`")))
    }

    fn values(&self, json: &str) -> Result<emcee_protocol::Values, Error> {
        serde_json::from_str(json).map_err(|_| self.damaged(json))
    }
}

fn timestamp(milliseconds: i64) -> Timestamp {
    Timestamp::from_millisecond(milliseconds).unwrap_or_default()
}

/// Whether the file system has locks at all; Lustre is often mounted without.
fn has_locks(path: &Path) -> Result<bool, Error> {
    let file =
        File::options().create(true).append(true).open(path).map_err(cannot("open", path))?;
    let locked = !matches!(file.try_lock(), Err(std::fs::TryLockError::Error(_)));
    // A child that is being started meanwhile would otherwise keep the lock for a moment.
    let _ = file.unlock();
    Ok(locked)
}
