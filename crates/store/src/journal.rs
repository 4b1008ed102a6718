//! What is kept beside the dispatcher's changes and the workers' reports.

use std::ops::RangeInclusive;

use emcee_dispatch::RunId;
use emcee_protocol::{Event, FitStatus, Mark};
use sqlx::{SqliteConnection, query};

use crate::Word;
use crate::statements::write_rows;

/// What a surrogate expected of one output of a run, when the run was handed out.
#[derive(Debug)]
pub struct Forecast {
    run: RunId,
    output: String,
    results: usize,
    mean_q05_q95: [f64; 3],
}

impl Forecast {
    /// The surrogate had this many `results`.
    pub fn new(run: RunId, output: &str, results: usize, mean_q05_q95: [f64; 3]) -> Self {
        Self { run, output: output.to_owned(), results, mean_q05_q95 }
    }
}

/// The runs that one table brought in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImportedTable {
    /// Their ids.
    pub runs: RangeInclusive<RunId>,
    /// What the user called the table.
    pub name: String,
    /// Whether the import has been taken back.
    pub is_undone: bool,
}

impl ImportedTable {
    /// An import that stands.
    pub fn new(runs: RangeInclusive<RunId>, name: String) -> Self {
        Self { runs, name, is_undone: false }
    }
}

/// One thing to keep.
#[derive(Debug)]
#[non_exhaustive]
pub enum Entry {
    /// For the event log.
    Event(Event),
    /// A fit that has ended.
    Fit(FitStatus),
    /// Of runs that have just been handed out.
    Forecasts(Vec<Forecast>),
    /// An import, with each run's outputs as a JSON object, and its cost.
    Import(ImportedTable, Vec<(String, Option<f64>)>),
    /// The import that begins with this run is taken back.
    ImportUndone(RunId),
    /// These runs now have this mark.
    Marked(RangeInclusive<RunId>, Mark),
    /// The new [`results_revision`](crate::Header::results_revision).
    ResultsRevised(u64),
}

impl Entry {
    pub(crate) async fn write(&self, db: &mut SqliteConnection) -> sqlx::Result<()> {
        let statement = match self {
            Self::Event(Event { at, by, kind, message }) => {
                query("INSERT INTO events (at, actor, kind, message) VALUES (?, ?, ?, ?)")
                    .bind(at.as_millisecond())
                    .bind(by)
                    .bind(kind)
                    .bind(message)
            }
            Self::Fit(FitStatus { finished, seconds, results, error }) => {
                query("INSERT INTO fits (finished, seconds, results, error) VALUES (?, ?, ?, ?)")
                    .bind(finished.as_millisecond())
                    .bind(seconds)
                    .bind(*results as i64)
                    .bind(error)
            }
            Self::Forecasts(forecasts) => {
                // SQLite takes NaN for NULL, and such a row is ignored too.
                let statement = ["INSERT OR IGNORE INTO forecasts ", ""];
                let written = write_rows(db, statement, forecasts, |row, of| {
                    let [mean, q05, q95] = of.mean_q05_q95;
                    row.push_bind(&of.output).push_bind(of.run.0 as i64);
                    row.push_bind(of.results as i64).push_bind(mean).push_bind(q05).push_bind(q95);
                });
                return written.await;
            }
            Self::Import(ImportedTable { runs, name, .. }, results) => {
                let rows: Vec<_> = (runs.start().0 as i64..).zip(results).collect();
                write_rows(db, ["INSERT INTO imports ", ""], &rows, |row, &(id, (json, cost))| {
                    row.push_bind(id).push_bind(json).push_bind(cost);
                })
                .await?;
                query("INSERT INTO imported_tables (first_run, last_run, name) VALUES (?, ?, ?)")
                    .bind(runs.start().0 as i64)
                    .bind(runs.end().0 as i64)
                    .bind(name)
            }
            Self::ImportUndone(first) => {
                query("UPDATE imported_tables SET undone = true WHERE first_run = ?")
                    .bind(first.0 as i64)
            }
            Self::Marked(runs, mark) => {
                query("UPDATE runs SET mark = ? WHERE id BETWEEN ? AND ? AND state = 'done'")
                    .bind(mark.word())
                    .bind(runs.start().0 as i64)
                    .bind(runs.end().0 as i64)
            }
            Self::ResultsRevised(revision) => {
                query("UPDATE campaign SET results_revision = ?").bind(*revision as i64)
            }
        };
        statement.execute(db).await.map(drop)
    }
}
