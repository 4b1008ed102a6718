//! Transactions, and statements that write many rows at once.

use std::ops::{Deref, DerefMut};

use sqlx::pool::PoolConnection;
use sqlx::query_builder::Separated;
use sqlx::{QueryBuilder, Sqlite, SqliteConnection, SqlitePool, query};

/// SQLite rolls back by itself after some errors, such as a full disk, which sqlx's own
/// transactions would lose count of.
#[must_use = "a transaction must be ended"]
pub(crate) struct Transaction(PoolConnection<Sqlite>);

impl Transaction {
    pub(crate) async fn begin(pool: &SqlitePool) -> sqlx::Result<Self> {
        let mut db = pool.acquire().await?;
        query("BEGIN IMMEDIATE").execute(&mut *db).await?;
        Ok(Self(db))
    }

    /// Commits if all was `written`, and otherwise rolls back.
    pub(crate) async fn end(mut self, written: sqlx::Result<()>) -> sqlx::Result<()> {
        let committed = match written {
            Ok(()) => query("COMMIT").execute(&mut *self).await.map(drop),
            failed => failed,
        };
        if committed.is_err() {
            let _ = query("ROLLBACK").execute(&mut *self).await;
        }
        committed
    }
}

impl Deref for Transaction {
    type Target = SqliteConnection;

    fn deref(&self) -> &SqliteConnection {
        &self.0
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut SqliteConnection {
        &mut self.0
    }
}

/// Runs a statement that has `VALUES` between its two parts, for each of `rows` in order.
///
/// Each statement is a trip to SQLite's thread, so many rows share one. Their numbers are powers of
/// four, so that few statements need preparing.
pub(crate) async fn write_rows<T: Sync>(
    db: &mut SqliteConnection,
    [head, tail]: [&str; 2],
    mut rows: &[T],
    bind: impl Fn(&mut Separated<'_, Sqlite, &'static str>, &T) + Send + Sync,
) -> sqlx::Result<()> {
    while let Some(log) = rows.len().min(256).checked_ilog(4) {
        let (now, mut statement) = (rows.split_at(4usize.pow(log)), QueryBuilder::new(head));
        statement.push_values(now.0, |mut values, row| bind(&mut values, row)).push(tail);
        statement.build().execute(&mut *db).await?;
        rows = now.1;
    }
    Ok(())
}
