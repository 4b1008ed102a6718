//! What a master resumes from.

use std::ops::RangeInclusive;

use emcee_dispatch::{Attempt, AttemptNote, Candidate, Run, RunId, Time};
use emcee_protocol::{Mark, Values};
use futures_util::TryStreamExt;
use sqlx::sqlite::SqliteRow;
use sqlx::{QueryBuilder, Row, Sqlite, query_as};

use crate::records::{COST, IS_WITHDRAWN, OUTPUTS, RUNS_WITH_ATTEMPTS};
use crate::{Error, ImportedTable, Store, lease_id};

type AttemptRow = (String, u64, String, i64, Option<i64>, Option<String>);

/// The ids of every run that there can be.
pub const ALL_RUNS: RangeInclusive<u64> = 1..=i64::MAX as u64;

/// A run as the dispatcher knows it, with its result.
#[derive(Debug)]
#[non_exhaustive]
pub struct StoredRun {
    /// Its point is its inputs by name.
    pub run: Run<Values>,
    /// Its result, if it is done.
    pub outputs: Option<Values>,
    /// What the result cost.
    pub cost: Option<f64>,
    /// The lease of the attempt that gave the result. An imported run has none.
    pub lease: Option<String>,
    /// The operator's word on the result.
    pub mark: Option<Mark>,
    /// Whether it is excluded because its import was taken back.
    pub is_withdrawn: bool,
}

impl Store {
    /// Gives `take` each of these runs, in order of id, until it fails.
    pub async fn each_run<E: From<Error>>(
        &self,
        runs: &RangeInclusive<u64>,
        mut take: impl FnMut(StoredRun) -> Result<(), E>,
    ) -> Result<(), E> {
        let (first, last) = (*runs.start(), runs.end());
        let mut query = QueryBuilder::new(format!(
            "SELECT runs.id, inputs, chosen_by, state, failures, pardons, {OUTPUTS} AS outputs,
             {COST} AS cost, result, mark, {IS_WITHDRAWN} AS withdrawn
             FROM {RUNS_WITH_ATTEMPTS} WHERE runs.id BETWEEN {first} AND {last} ORDER BY runs.id"
        ));
        let (mut rows, mut expected) = (query.build().fetch(&self.reader), first);
        while let Some(row) = rows.try_next().await.map_err(|error| self.failed(error))? {
            let stored = self.stored_run(&row)?;
            if stored.run.id != RunId(expected) {
                return Err(self.damaged("the table of runs").into());
            }
            expected += 1;
            take(stored)?;
        }
        Ok(())
    }

    fn stored_run(&self, row: &SqliteRow) -> Result<StoredRun, Error> {
        let failed = |error| self.failed(error);
        let text = |column| row.try_get::<Option<&str>, _>(column).map_err(failed);
        Ok(StoredRun {
            run: Run {
                id: RunId(row.try_get("id").map_err(failed)?),
                point: self.values(text("inputs")?.unwrap_or_default())?,
                origin: self.term(text("chosen_by")?.unwrap_or_default())?,
                state: self.term(text("state")?.unwrap_or_default())?,
                failures: row.try_get("failures").map_err(failed)?,
                pardons: row.try_get("pardons").map_err(failed)?,
            },
            outputs: text("outputs")?.map(|json| self.values(json)).transpose()?,
            cost: row.try_get("cost").map_err(failed)?,
            lease: text("result")?.map(String::from),
            mark: text("mark")?.map(|word| self.term(word)).transpose()?,
            is_withdrawn: row.try_get("withdrawn").map_err(failed)?,
        })
    }

    /// The attempts at these runs, oldest first.
    pub async fn attempts(&self, runs: &RangeInclusive<u64>) -> Result<Vec<Attempt>, Error> {
        let mut query = of_attempts("lease, run, worker, started, ended, ending", "true", runs);
        let rows = query.build_query_as().fetch_all(&self.reader).await;
        let rows: Vec<AttemptRow> = rows.map_err(|error| self.failed(error))?;
        let runs = 1..=u64::from(self.run_count().await?);
        let attempt = |(lease, run, worker, started, ended, ending): AttemptRow| {
            if !runs.contains(&run) {
                return Err(self.damaged("the table of attempts"));
            }
            let ending = ending.map(|ending| self.term(&ending)).transpose()?;
            Ok(Attempt {
                lease: lease_id(&lease).ok_or_else(|| self.damaged("a lease"))?,
                run: RunId(run),
                worker: worker.into(),
                started: Time(started),
                ended: ending.zip(ended.map(Time)),
            })
        };
        rows.into_iter().map(attempt).collect()
    }

    /// The dispatcher's notes on them.
    pub async fn attempt_notes(
        &self,
        runs: &RangeInclusive<u64>,
    ) -> Result<Vec<AttemptNote>, Error> {
        let columns = "lease, untimed, coalesce(loss, 'excused'), coalesce(company, 1)";
        let mut query = of_attempts(columns, "untimed OR loss IS NOT NULL", runs);
        let rows = query.build_query_as().fetch_all(&self.reader).await;
        let rows = rows.map_err(|error| self.failed(error))?;
        let note = |(lease, is_untimed, loss, company): (String, _, String, u32)| {
            let mut note =
                AttemptNote::new(lease_id(&lease).ok_or_else(|| self.damaged("a lease"))?);
            (note.is_untimed, note.loss, note.company) =
                (is_untimed, self.term(&loss)?, company as usize);
            Ok(note)
        };
        rows.into_iter().map(note).collect()
    }

    /// The whole queue, head first.
    pub async fn candidates(&self) -> Result<Vec<Candidate<Values>>, Error> {
        let candidate = |queued: crate::Queued| {
            let origin = self.term(&queued.chosen_by)?;
            Ok(Candidate { point: queued.inputs, origin, score: queued.score })
        };
        self.queue(u32::MAX).await?.into_iter().map(candidate).collect()
    }

    /// Every table that was imported, oldest first.
    pub async fn imported_tables(&self) -> Result<Vec<ImportedTable>, Error> {
        let query = query_as(
            "SELECT first_run, last_run, name, undone FROM imported_tables ORDER BY first_run",
        );
        let rows = query.fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let table = |(first, last, name, is_undone)| ImportedTable {
            runs: RunId(first)..=RunId(last),
            name,
            is_undone,
        };
        Ok(rows.into_iter().map(table).collect())
    }
}

fn of_attempts(columns: &str, condition: &str, runs: &RangeInclusive<u64>) -> QueryBuilder<Sqlite> {
    // The index finds the latest runs' attempts, but most of the table is quicker to read in its order.
    let runs = match (runs.start(), runs.end()) {
        (1, last) => format!("+run <= {last}"),
        (first, last) => format!("run BETWEEN {first} AND {last}"),
    };
    QueryBuilder::new(format!(
        "SELECT {columns} FROM attempts WHERE {runs} AND ({condition}) ORDER BY id"
    ))
}
