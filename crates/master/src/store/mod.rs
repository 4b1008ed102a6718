//! The campaign's SQLite database. All SQL is here.

mod commit;
mod records;
mod resume;
pub(crate) mod words;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use sqlx::migrate::MigrateError;
use sqlx::sqlite::{
    SqliteConnectOptions, SqliteJournalMode, SqliteLockingMode, SqlitePoolOptions,
    SqliteSynchronous,
};
use sqlx::{ConnectOptions, SqlitePool};

pub(crate) use self::commit::{Batch, Reported};
use self::words::Word;
use crate::Error;
use crate::error::cannot;

/// Cloning is cheap.
#[derive(Clone)]
pub(crate) struct Store {
    path: PathBuf,
    writer: SqlitePool,
    /// A connection of its own, so that an export never holds up a commit.
    reader: SqlitePool,
}

/// The campaign's own row.
pub(crate) struct Header {
    pub(crate) id: String,
    pub(crate) builtin: Option<String>,
    pub(crate) elapsed: Duration,
    pub(crate) finish: Option<String>,
    pub(crate) ports: Ports,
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
        let connect = |options| {
            let pool = SqlitePoolOptions::new().max_connections(1).test_before_acquire(false);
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
                connect(options.clone()).await.map_err(failed)?,
                connect(options).await.map_err(failed)?,
            )
        } else {
            let options = options.vfs("unix-none").locking_mode(SqliteLockingMode::Exclusive);
            let only = connect(options).await.map_err(failed)?;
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

    /// `None` until a master has first started.
    pub(crate) async fn header(&self) -> Result<Option<Header>, Error> {
        let query =
            sqlx::query_as("SELECT id, builtin, elapsed, finish, port, tls_port FROM campaign");
        let row = query.fetch_optional(&self.reader).await.map_err(|error| self.failed(error))?;
        Ok(row.map(|(id, builtin, elapsed, finish, plain, tls)| Header {
            id,
            builtin,
            elapsed: Duration::from_millis(elapsed),
            finish,
            ports: Ports { plain, tls },
        }))
    }

    /// Records that a master is starting.
    pub(crate) async fn begin(
        &self,
        id: &str,
        builtin: Option<&str>,
        ports: Ports,
    ) -> Result<(), Error> {
        let query = sqlx::query(
            "INSERT INTO campaign (only_row, id, builtin, port, tls_port) VALUES (1, ?1, ?2, ?3, ?4)
             ON CONFLICT DO UPDATE SET builtin = ?2, port = ?3, tls_port = ?4",
        );
        let done =
            query.bind(id).bind(builtin).bind(ports.plain).bind(ports.tls).execute(&self.writer);
        done.await.map(drop).map_err(|error| self.failed(error))
    }

    pub(crate) fn failed(&self, source: sqlx::Error) -> Error {
        Error::Database { path: self.path.clone(), source }
    }

    fn damaged(&self, what: &str) -> Error {
        self.failed(sqlx::Error::Decode(format!("{what} is damaged").into()))
    }

    fn term<T: Word>(&self, word: &str) -> Result<T, Error> {
        T::from_word(word).ok_or_else(|| self.damaged(&format!("the word `{word}`")))
    }

    fn values(&self, json: &str) -> Result<emcee_protocol::Values, Error> {
        serde_json::from_str(json).map_err(|_| self.damaged(json))
    }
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
