//! Writes what has happened, in one transaction.

use std::time::Duration;

use emcee_campaign::Campaign;
use emcee_dispatch::{Change, Dispatcher, Finish, LeaseId, RunId, Time};
use emcee_protocol::{Report, Values};
use emcee_space::Point;
use sqlx::query_builder::Separated;
use sqlx::{QueryBuilder, Sqlite, SqliteConnection, query};

use super::words::{Word, lease_text};
use super::{Entry, Store};

/// What a worker said of an attempt.
pub(crate) struct Reported {
    pub(crate) run: RunId,
    pub(crate) lease: LeaseId,
    pub(crate) report: Report,
    /// Whether it is its run's result.
    pub(crate) counts: bool,
}

/// All that a commit makes durable.
pub(crate) struct Batch {
    pub(crate) changes: Vec<Change<Point>>,
    pub(crate) reports: Vec<Reported>,
    pub(crate) journal: Vec<Entry>,
    pub(crate) finish: Option<Finish>,
    elapsed: Duration,
    paused: bool,
    budget: Option<usize>,
}

impl Batch {
    /// Takes the dispatcher's changes.
    pub(crate) fn of(
        dispatcher: &mut Dispatcher<Point>,
        reports: Vec<Reported>,
        journal: Vec<Entry>,
        now: Time,
    ) -> Self {
        Self {
            changes: dispatcher.take_changes(),
            reports,
            journal,
            finish: dispatcher.finished(),
            elapsed: dispatcher.elapsed(now),
            paused: dispatcher.is_paused(),
            budget: dispatcher.budget(),
        }
    }
}

impl Store {
    /// After an error nothing of the batch is written, and it may be committed again.
    pub(crate) async fn commit(&self, batch: &Batch, campaign: &Campaign) -> sqlx::Result<()> {
        let mut db = self.writer.acquire().await?;
        query("BEGIN IMMEDIATE").execute(&mut *db).await?;
        let written = write(&mut db, batch, campaign).await;
        end_transaction(&mut db, written).await
    }
}

/// Commits if all was `written`. SQLite rolls back by itself after some errors, such as a full
/// disk, which sqlx's own transactions would lose count of.
pub(super) async fn end_transaction(
    db: &mut SqliteConnection,
    written: sqlx::Result<()>,
) -> sqlx::Result<()> {
    let committed = match written {
        Ok(()) => query("COMMIT").execute(&mut *db).await.map(drop),
        failed => failed,
    };
    if committed.is_err() {
        let _ = query("ROLLBACK").execute(db).await;
    }
    committed
}

async fn write(db: &mut SqliteConnection, batch: &Batch, campaign: &Campaign) -> sqlx::Result<()> {
    write_runs(db, &batch.changes, campaign).await?;
    write_attempts(db, &batch.changes).await?;
    write_queue(db, &batch.changes, campaign).await?;
    write_reports(db, &batch.reports).await?;
    for entry in &batch.journal {
        entry.write(db, campaign).await?;
    }
    query("UPDATE campaign SET elapsed = ?, finish = ?, paused = ?, budget = ?, budget_in_file = ?")
        .bind(batch.elapsed.as_millis() as i64)
        .bind(batch.finish.map(Word::word))
        .bind(batch.paused)
        .bind(batch.budget.map(|runs| runs as i64))
        .bind(campaign.stop.runs.map(|runs| runs as i64))
        .execute(db)
        .await
        .map(drop)
}

/// Runs a statement that has `VALUES` between its two parts, for each of `rows` in order.
///
/// Each statement is a trip to SQLite's thread, so many rows share one. Their numbers are powers of
/// four, so that few statements need preparing.
pub(super) async fn write_rows<T: Sync>(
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

async fn write_runs(
    db: &mut SqliteConnection,
    changes: &[Change<Point>],
    campaign: &Campaign,
) -> sqlx::Result<()> {
    let runs = changes
        .iter()
        .filter_map(|change| if let Change::Run(run) = change { Some(run) } else { None });
    let statement = [
        "INSERT INTO runs (id, inputs, chosen_by, state, failures, pardons) ",
        " ON CONFLICT DO UPDATE
          SET state = excluded.state, failures = excluded.failures, pardons = excluded.pardons",
    ];
    write_rows(db, statement, &runs.collect::<Vec<_>>(), |row, run| {
        row.push_bind(run.id.0 as i64).push_bind(json(campaign.named_inputs(&run.point)));
        row.push_bind(run.origin.word()).push_bind(run.state.word());
        row.push_bind(run.failures).push_bind(run.pardons);
    })
    .await
}

async fn write_attempts(db: &mut SqliteConnection, changes: &[Change<Point>]) -> sqlx::Result<()> {
    let attempts = changes.iter().filter_map(|change| {
        if let Change::Attempt(attempt) = change { Some(attempt) } else { None }
    });
    let statement = [
        "INSERT INTO attempts (lease, run, worker, started, ended, ending) ",
        " ON CONFLICT DO UPDATE SET ended = excluded.ended, ending = excluded.ending",
    ];
    write_rows(db, statement, &attempts.collect::<Vec<_>>(), |row, attempt| {
        let (ending, ended) = attempt.ended.map(|(ending, at)| (ending.word(), at.0)).unzip();
        row.push_bind(lease_text(attempt.lease)).push_bind(attempt.run.0 as i64);
        row.push_bind(&*attempt.worker).push_bind(attempt.started.0);
        row.push_bind(ended).push_bind(ending);
    })
    .await
}

/// Only the last replacement counts, and what was taken after it.
async fn write_queue(
    db: &mut SqliteConnection,
    changes: &[Change<Point>],
    campaign: &Campaign,
) -> sqlx::Result<()> {
    let (mut replacement, mut taken) = (None, 0u32);
    for change in changes {
        match change {
            Change::QueueReplaced(queue) => (replacement, taken) = (Some(queue), 0),
            Change::QueuePopped => taken += 1,
            _ => {}
        }
    }
    if let Some(queue) = replacement {
        query("DELETE FROM queue").execute(&mut *db).await?;
        write_rows(
            db,
            ["INSERT INTO queue (inputs, chosen_by, score) ", ""],
            queue,
            |row, candidate| {
                row.push_bind(json(campaign.named_inputs(&candidate.point)));
                row.push_bind(candidate.origin.word()).push_bind(candidate.score);
            },
        )
        .await?;
    }
    if taken > 0 {
        let pop =
            query("DELETE FROM queue WHERE rank IN (SELECT rank FROM queue ORDER BY rank LIMIT ?)");
        pop.bind(taken).execute(db).await?;
    }
    Ok(())
}

pub(super) async fn write_reports(
    db: &mut SqliteConnection,
    reports: &[Reported],
) -> sqlx::Result<()> {
    let statement = [
        "UPDATE attempts SET outputs = column2, cost = coalesce(column3, cost), error = column4,
         log = coalesce(column5, log) FROM (",
        ") WHERE lease = column1",
    ];
    write_rows(db, statement, reports, |row, Reported { lease, report, .. }| {
        row.push_bind(lease_text(*lease)).push_bind(report.outputs.clone().map(json));
        row.push_bind(report.cost).push_bind(&report.error).push_bind(&report.log);
    })
    .await?;
    let results: Vec<_> = reports.iter().filter(|reported| reported.counts).collect();
    let statement = ["UPDATE runs SET result = column2 FROM (", ") WHERE id = column1"];
    write_rows(db, statement, &results, |row, result| {
        row.push_bind(result.run.0 as i64).push_bind(lease_text(result.lease));
    })
    .await
}

pub(super) fn json(values: Values) -> String {
    serde_json::Value::Object(values).to_string()
}
