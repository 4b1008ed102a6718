//! Writes what has happened, in one transaction.

use std::time::Duration;

use emcee_campaign::Campaign;
use emcee_dispatch::{Attempt, Change, Dispatcher, Finish, LeaseId, Run, RunId, Time};
use emcee_protocol::{Report, Values};
use emcee_space::Point;
use sqlx::{SqliteConnection, query};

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
        let mut connection = self.writer.acquire().await?;
        let written = write(&mut connection, batch, campaign).await;
        if written.is_err() {
            // SQLite has already rolled back after some errors, such as a full disk, which sqlx's
            // own transactions would lose count of.
            let _ = query("ROLLBACK").execute(&mut *connection).await;
        }
        written
    }
}

async fn write(db: &mut SqliteConnection, batch: &Batch, campaign: &Campaign) -> sqlx::Result<()> {
    query("BEGIN IMMEDIATE").execute(&mut *db).await?;
    for change in &batch.changes {
        match change {
            Change::Run(run) => write_run(db, run, campaign).await?,
            Change::Attempt(attempt) => write_attempt(db, attempt).await?,
            Change::QueuePopped => {
                query("DELETE FROM queue WHERE rank = (SELECT min(rank) FROM queue)")
                    .execute(&mut *db)
                    .await?;
            }
            Change::QueueReplaced(queue) => {
                query("DELETE FROM queue").execute(&mut *db).await?;
                for candidate in queue {
                    query("INSERT INTO queue (inputs, chosen_by, score) VALUES (?, ?, ?)")
                        .bind(json(campaign.named_inputs(&candidate.point)))
                        .bind(candidate.origin.word())
                        .bind(candidate.score)
                        .execute(&mut *db)
                        .await?;
                }
            }
        }
    }
    for reported in &batch.reports {
        write_report(db, reported).await?;
    }
    for entry in &batch.journal {
        entry.write(db, campaign).await?;
    }
    query(
        "UPDATE campaign SET elapsed = ?, finish = ?, paused = ?, budget = ?, budget_in_file = ?",
    )
    .bind(batch.elapsed.as_millis() as i64)
    .bind(batch.finish.map(Word::word))
    .bind(batch.paused)
    .bind(batch.budget.map(|runs| runs as i64))
    .bind(campaign.stop.runs.map(|runs| runs as i64))
    .execute(&mut *db)
    .await?;
    query("COMMIT").execute(db).await.map(drop)
}

async fn write_run(
    db: &mut SqliteConnection,
    run: &Run<Point>,
    campaign: &Campaign,
) -> sqlx::Result<()> {
    query(
        "INSERT INTO runs (id, inputs, chosen_by, state, failures, pardons) VALUES (?1, ?2, ?3, ?4, ?5, ?6)
         ON CONFLICT DO UPDATE SET state = ?4, failures = ?5, pardons = ?6",
    )
    .bind(run.id.0 as i64)
    .bind(json(campaign.named_inputs(&run.point)))
    .bind(run.origin.word())
    .bind(run.state.word())
    .bind(run.failures)
    .bind(run.pardons)
    .execute(db)
    .await
    .map(drop)
}

async fn write_attempt(db: &mut SqliteConnection, attempt: &Attempt) -> sqlx::Result<()> {
    query(
        "INSERT INTO attempts (lease, run, worker, started, ended, ending) VALUES (?1, ?2, ?3, ?4, ?5, ?6)
         ON CONFLICT DO UPDATE SET ended = ?5, ending = ?6",
    )
    .bind(lease_text(attempt.lease))
    .bind(attempt.run.0 as i64)
    .bind(&*attempt.worker)
    .bind(attempt.started.0)
    .bind(attempt.ended.map(|(_, at)| at.0))
    .bind(attempt.ended.map(|(ending, _)| ending.word()))
    .execute(db)
    .await
    .map(drop)
}

async fn write_report(db: &mut SqliteConnection, reported: &Reported) -> sqlx::Result<()> {
    let Reported { run, lease, report, counts } = reported;
    query("UPDATE attempts SET outputs = ?, cost = ?, error = ?, log = ? WHERE lease = ?")
        .bind(report.outputs.clone().map(json))
        .bind(report.cost)
        .bind(&report.error)
        .bind(&report.log)
        .bind(lease_text(*lease))
        .execute(&mut *db)
        .await?;
    if *counts {
        query("UPDATE runs SET result = ? WHERE id = ?")
            .bind(lease_text(*lease))
            .bind(run.0 as i64)
            .execute(db)
            .await?;
    }
    Ok(())
}

fn json(values: Values) -> String {
    serde_json::Value::Object(values).to_string()
}
