//! Transactions, and statements that write many rows at once.

use std::ops::{Deref, DerefMut};

use sqlx::pool::PoolConnection;
use sqlx::query_builder::Separated;
use sqlx::{QueryBuilder, Sqlite, SqliteConnection, SqlitePool, query};

/// The rows of a result and the next run. With more, there would be too many scripts to keep prepared.
const FEW: usize = 2;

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

/// Statements that run in order, until one fails.
///
/// A trip to SQLite's thread costs more than writing a row, so statements of one row share a trip.
#[must_use = "its last statements run only when it is flushed"]
pub(crate) struct Script<'a> {
    db: &'a mut SqliteConnection,
    waiting: Option<QueryBuilder<Sqlite>>,
}

impl<'a> Script<'a> {
    pub(crate) fn new(db: &'a mut SqliteConnection) -> Self {
        Self { db, waiting: None }
    }

    /// Begins a statement, to which the rest may be pushed.
    pub(crate) fn statement(&mut self, head: &str) -> &mut QueryBuilder<Sqlite> {
        let separator = if self.waiting.is_some() { ";" } else { "" };
        self.waiting.get_or_insert_default().push(separator).push(head)
    }

    /// Adds a statement that has `VALUES` between its two parts, for each of `rows` in order.
    ///
    /// Unless they are few, each statement has a trip to itself. Its rows number a power of four,
    /// so that few statements need preparing.
    pub(crate) async fn rows<T: Sync>(
        &mut self,
        [head, tail]: [&str; 2],
        mut rows: &[T],
        bind: impl Fn(&mut Separated<'_, Sqlite, &'static str>, &T) + Send + Sync,
    ) -> sqlx::Result<()> {
        let is_few = rows.len() <= FEW;
        if !is_few {
            self.flush().await?;
        }
        while let Some(log) = rows.len().min(256).checked_ilog(4) {
            let (now, rest) = rows.split_at(4usize.pow(log));
            self.statement(head)
                .push_values(now, |mut values, row| bind(&mut values, row))
                .push(tail);
            if !is_few {
                self.flush().await?;
            }
            rows = rest;
        }
        Ok(())
    }

    /// Runs all that has been added, and gives the connection.
    pub(crate) async fn flush(&mut self) -> sqlx::Result<&mut SqliteConnection> {
        if let Some(mut statements) = self.waiting.take() {
            statements.build().execute(&mut *self.db).await?;
        }
        Ok(self.db)
    }
}

/// Runs [`Script::rows`] at once.
pub(crate) async fn write_rows<T: Sync>(
    db: &mut SqliteConnection,
    statement: [&str; 2],
    rows: &[T],
    bind: impl Fn(&mut Separated<'_, Sqlite, &'static str>, &T) + Send + Sync,
) -> sqlx::Result<()> {
    let mut script = Script::new(db);
    script.rows(statement, rows, bind).await?;
    script.flush().await.map(drop)
}

#[cfg(test)]
mod tests {
    use sqlx::{Connection, query_scalar};

    use super::*;

    #[tokio::test]
    async fn a_script_keeps_its_order_stops_at_a_failure_and_can_be_run_again() {
        let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
        query("CREATE TABLE t (n UNIQUE)").execute(&mut db).await.unwrap();
        let mut write = async |lists: &[&[i64]]| {
            let mut script = Script::new(&mut db);
            script.statement("DELETE FROM t");
            for rows in lists {
                let insert = ["INSERT INTO t ", ""];
                script.rows(insert, rows, |row, &n| _ = row.push_bind(n)).await.unwrap();
            }
            let is_ok = script.flush().await.is_ok();
            let all = query_scalar::<_, i64>("SELECT n FROM t ORDER BY rowid");
            (is_ok, all.fetch_all(&mut db).await.unwrap())
        };
        assert_eq!(write(&[&[1, 1], &[3]]).await, (false, vec![1]));
        assert_eq!(write(&[&[1, 2], &[3]]).await, (true, vec![1, 2, 3]));
        let mixed = write(&[&[1], &[2, 3, 4, 5, 6], &[], &[7, 8]]).await;
        assert_eq!(mixed, (true, Vec::from_iter(1..=8)));
    }
}
