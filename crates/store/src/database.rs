//! Opens and closes the database, and reads the forms that its columns have.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;
use sqlx::migrate::MigrateError;
use sqlx::sqlite::{
    SqliteConnectOptions, SqliteJournalMode, SqliteLockingMode, SqlitePoolOptions,
    SqliteSynchronous,
};
use sqlx::{ConnectOptions, SqlitePool};

use crate::statements::Transaction;
use crate::{Error, Word};

/// An open database. Cloning is cheap.
#[derive(Clone)]
pub struct Store {
    path: PathBuf,
    pub(crate) writer: SqlitePool,
    /// Connections of their own, so that an export holds up neither a commit nor the dashboard.
    pub(crate) reader: SqlitePool,
}

impl Store {
    /// Opens or creates the database, for this process alone, and brings its format up to date.
    pub async fn open(path: &Path) -> Result<Self, Error> {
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
        let is_shared = has_locks(path)?;
        let options = match is_shared {
            true => options.vfs("unix-excl"),
            false => options.vfs("unix-none").locking_mode(SqliteLockingMode::Exclusive),
        };
        let writer = connect(options.clone(), 1).await.map_err(failed)?;
        sqlx::migrate!().run(&writer).await.map_err(|error| match error {
            MigrateError::VersionMissing(_) => Error::Newer(path.to_owned()),
            error => failed(error.into()),
        })?;
        // Only now, since a connection that had seen the old tables would expect their columns.
        let reader =
            if is_shared { connect(options, 3).await.map_err(failed)? } else { writer.clone() };
        Ok(Self { path: path.to_owned(), writer, reader })
    }

    /// Folds the write-ahead log into the database, which is then one file.
    pub async fn close(&self) {
        self.reader.close().await;
        self.writer.close().await;
    }

    pub(crate) async fn begin(&self) -> sqlx::Result<Transaction> {
        Transaction::begin(&self.writer).await
    }

    pub(crate) fn failed(&self, source: sqlx::Error) -> Error {
        Error::Database { path: self.path.clone(), source }
    }

    /// The database's file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The folder that it is in.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    pub(crate) fn damaged(&self, what: &str) -> Error {
        Error::Damaged { path: self.path.clone(), what: what.to_owned() }
    }

    pub(crate) fn term<T: Word>(&self, word: &str) -> Result<T, Error> {
        T::from_word(word).ok_or_else(|| self.damaged(&format!("the word `{word}`")))
    }

    pub(crate) fn values(&self, json: &str) -> Result<emcee_protocol::Values, Error> {
        serde_json::from_str(json).map_err(|_| self.damaged(json))
    }
}

pub(crate) fn timestamp(milliseconds: i64) -> Timestamp {
    Timestamp::from_millisecond(milliseconds).unwrap_or_default()
}

/// Whether the file system has locks at all; Lustre is often mounted without.
fn has_locks(path: &Path) -> Result<bool, Error> {
    let file = File::options().create(true).append(true).open(path);
    let file = file.map_err(|source| Error::Open { path: path.to_owned(), source })?;
    let locked = !matches!(file.try_lock(), Err(std::fs::TryLockError::Error(_)));
    // A child that is being started meanwhile would otherwise keep the lock for a moment.
    let _ = file.unlock();
    Ok(locked)
}
