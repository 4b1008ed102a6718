//! Writes what has happened, in one transaction.

use std::collections::BTreeMap;
use std::hash::Hash;
use std::time::Duration;

use emcee_dispatch::{AttemptNote, Change, Dispatcher, Finish, LeaseId, Loss, RunId, Tally, Time};
use emcee_protocol::{Report, Values};
use sqlx::SqliteConnection;

use crate::statements::Script;
use crate::{Entry, Error, Store, Word, lease_text, tally};

/// What a worker said of an attempt.
#[derive(Debug)]
pub struct Reported {
    run: RunId,
    lease: LeaseId,
    report: Report,
    counts: bool,
}

impl Reported {
    /// If the report `counts`, it is its run's result.
    pub fn new(run: RunId, lease: LeaseId, report: Report, counts: bool) -> Self {
        Self { run, lease, report, counts }
    }
}

/// All that a commit makes durable.
#[derive(Debug)]
pub struct Batch<P> {
    changes: Vec<Change<P>>,
    notes: Vec<AttemptNote>,
    reports: Vec<Reported>,
    journal: Vec<Entry>,
    finish: Option<Finish>,
    elapsed: Duration,
    paused: bool,
    budget: Option<usize>,
    budget_in_file: Option<usize>,
    tally: Tally,
}

impl<P: Clone + Eq + Hash> Batch<P> {
    /// Takes the dispatcher's changes. Its budget holds for as long as the campaign file has
    /// `budget_in_file`.
    pub fn of(
        dispatcher: &mut Dispatcher<P>,
        reports: Vec<Reported>,
        journal: Vec<Entry>,
        budget_in_file: Option<usize>,
        now: Time,
    ) -> Self {
        Self {
            changes: dispatcher.take_changes(),
            notes: dispatcher.take_notes(),
            reports,
            journal,
            finish: dispatcher.finished(),
            elapsed: dispatcher.elapsed(now),
            paused: dispatcher.is_paused(),
            budget: dispatcher.budget(),
            budget_in_file,
            tally: dispatcher.tally(),
        }
    }

    /// The dispatcher's changes.
    pub fn changes(&self) -> &[Change<P>] {
        &self.changes
    }

    /// Whether it has nothing but the campaign's clock and the reason for its end.
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
            && self.notes.is_empty()
            && self.reports.is_empty()
            && self.journal.is_empty()
    }
}

/// Gives a point's values by name.
type Named<'a, P> = &'a (dyn Fn(&P) -> Values + Sync);

impl Store {
    /// Writes a batch, whose points have the values that `named` gives. After an error nothing of
    /// it is written, and it may be committed again.
    pub async fn commit<P: Sync>(
        &self,
        batch: &Batch<P>,
        named: impl Fn(&P) -> Values + Sync,
    ) -> Result<(), Error> {
        let mut db = self.begin().await.map_err(|error| self.failed(error))?;
        let written = write(&mut db, batch, &named).await;
        db.end(written).await.map_err(|error| self.failed(error))
    }
}

async fn write<P: Sync>(
    db: &mut SqliteConnection,
    batch: &Batch<P>,
    named: Named<'_, P>,
) -> sqlx::Result<()> {
    let script = &mut Script::new(db);
    write_runs(script, &batch.changes, named).await?;
    write_attempts(script, &batch.changes).await?;
    write_notes(script, &batch.notes).await?;
    write_queue(script, &batch.changes, named).await?;
    write_reports(script, &batch.reports).await?;
    script
        .statement(
            "UPDATE campaign SET (elapsed, finish, paused, budget, budget_in_file, tally) = (",
        )
        .separated(", ")
        .push_bind(batch.elapsed.as_millis() as i64)
        .push_bind(batch.finish.map(Word::word))
        .push_bind(batch.paused)
        .push_bind(batch.budget.map(|runs| runs as i64))
        .push_bind(batch.budget_in_file.map(|runs| runs as i64))
        .push_bind(tally::to_json(&batch.tally))
        .push_unseparated(")");
    let db = script.flush().await?;
    for entry in &batch.journal {
        entry.write(db).await?;
    }
    Ok(())
}

async fn write_runs<P: Sync>(
    script: &mut Script<'_>,
    changes: &[Change<P>],
    named: Named<'_, P>,
) -> sqlx::Result<()> {
    let runs = changes
        .iter()
        .filter_map(|change| if let Change::Run(run) = change { Some(run) } else { None });
    let statement = [
        "INSERT INTO runs (id, inputs, chosen_by, state, failures, pardons) ",
        " ON CONFLICT DO UPDATE
          SET state = excluded.state, failures = excluded.failures, pardons = excluded.pardons",
    ];
    script
        .rows(statement, &runs.collect::<Vec<_>>(), |row, run| {
            row.push_bind(run.id.0 as i64).push_bind(json(named(&run.point)));
            row.push_bind(run.origin.word()).push_bind(run.state.word());
            row.push_bind(run.failures).push_bind(run.pardons);
        })
        .await
}

async fn write_attempts<P: Sync>(
    script: &mut Script<'_>,
    changes: &[Change<P>],
) -> sqlx::Result<()> {
    let attempts = changes.iter().filter_map(|change| {
        if let Change::Attempt(attempt) = change { Some(attempt) } else { None }
    });
    let statement = [
        "INSERT INTO attempts (lease, run, worker, started, ended, ending) ",
        " ON CONFLICT DO UPDATE
          SET started = excluded.started, ended = excluded.ended, ending = excluded.ending",
    ];
    script
        .rows(statement, &attempts.collect::<Vec<_>>(), |row, attempt| {
            let (ending, ended) = attempt.ended.map(|(ending, at)| (ending.word(), at.0)).unzip();
            row.push_bind(lease_text(attempt.lease)).push_bind(attempt.run.0 as i64);
            row.push_bind(&*attempt.worker).push_bind(attempt.started.0);
            row.push_bind(ended).push_bind(ending);
        })
        .await
}

async fn write_notes(script: &mut Script<'_>, notes: &[AttemptNote]) -> sqlx::Result<()> {
    let latest: BTreeMap<_, _> = notes.iter().map(|note| (note.lease, note)).collect();
    let statement = [
        "UPDATE attempts SET untimed = column2, loss = column3, company = column4 FROM (",
        ") WHERE lease = column1",
    ];
    script
        .rows(statement, &Vec::from_iter(latest.into_values()), |row, note| {
            let loss = Some(note.loss).filter(|&loss| loss != Loss::Excused);
            row.push_bind(lease_text(note.lease)).push_bind(note.is_untimed);
            row.push_bind(loss.map(Word::word)).push_bind(loss.map(|_| note.company as i64));
        })
        .await
}

/// Only the last replacement counts, and what was taken after it.
async fn write_queue<P: Sync>(
    script: &mut Script<'_>,
    changes: &[Change<P>],
    named: Named<'_, P>,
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
        script.statement("DELETE FROM queue");
        script
            .rows(["INSERT INTO queue (inputs, chosen_by, score) ", ""], queue, |row, candidate| {
                row.push_bind(json(named(&candidate.point)));
                row.push_bind(candidate.origin.word()).push_bind(candidate.score);
            })
            .await?;
    }
    if taken > 0 {
        let pop = "DELETE FROM queue WHERE rank IN (SELECT rank FROM queue ORDER BY rank LIMIT ";
        script.statement(pop).push_bind(taken).push(")");
    }
    Ok(())
}

pub(crate) async fn write_reports(
    script: &mut Script<'_>,
    reports: &[Reported],
) -> sqlx::Result<()> {
    let statement = [
        "UPDATE attempts SET outputs = column2, cost = coalesce(column3, cost), error = column4,
         log = coalesce(column5, log) FROM (",
        ") WHERE lease = column1",
    ];
    script
        .rows(statement, reports, |row, Reported { lease, report, .. }| {
            row.push_bind(lease_text(*lease)).push_bind(report.outputs.clone().map(json));
            row.push_bind(report.cost).push_bind(&report.error).push_bind(&report.log);
        })
        .await?;
    let results: Vec<_> = reports.iter().filter(|reported| reported.counts).collect();
    let statement = ["UPDATE runs SET result = column2 FROM (", ") WHERE id = column1"];
    script
        .rows(statement, &results, |row, result| {
            row.push_bind(result.run.0 as i64).push_bind(lease_text(result.lease));
        })
        .await
}

fn json(values: Values) -> String {
    serde_json::Value::Object(values).to_string()
}
