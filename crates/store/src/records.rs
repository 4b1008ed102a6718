//! What the operator reads from the database.

use std::mem;

use emcee_dispatch::{Counts, RunState, Spent};
use emcee_protocol::{Failure, Mark, MarkedRun, RunRecord};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use sqlx::sqlite::SqliteRow;
use sqlx::{QueryBuilder, Row, Sqlite, query_as, query_scalar};

use crate::database::timestamp;
use crate::{Error, Store, Word};

/// Each run with the attempt that gave its result, or else its latest, or else its import.
pub(crate) const RUNS_WITH_ATTEMPTS: &str = "runs LEFT JOIN imports ON imports.run = runs.id
    LEFT JOIN attempts ON lease = coalesce(
        result, (SELECT lease FROM attempts WHERE run = runs.id ORDER BY id DESC LIMIT 1))";
/// Of those, a run's result if it is done, and its cost.
pub(crate) const OUTPUTS: &str =
    "iif(state = 'done', coalesce(attempts.outputs, imports.outputs), NULL)";
pub(crate) const COST: &str = "coalesce(attempts.cost, imports.cost)";
/// Whether a run is excluded because its import was taken back.
pub(crate) const IS_WITHDRAWN: &str = "iif(mark = 'excluded', EXISTS (SELECT 1 FROM imported_tables
    WHERE undone AND runs.id BETWEEN first_run AND last_run), false)";

/// A query whose rows [`Store::records`] reads. Conditions and an order may follow.
pub(crate) fn select_runs() -> QueryBuilder<Sqlite> {
    QueryBuilder::new(format!(
        "SELECT runs.id, state, inputs, chosen_by, {OUTPUTS} AS outputs, {COST} AS cost, worker,
         started, ended, error, mark, {IS_WITHDRAWN} AS withdrawn FROM {RUNS_WITH_ATTEMPTS}"
    ))
}

impl Store {
    /// Every run.
    pub async fn runs(&self) -> Result<Vec<MarkedRun>, Error> {
        self.pages().try_concat().await
    }

    /// The same as a JSON array, in parts of a few hundred runs.
    pub fn runs_as_json(&self) -> impl Stream<Item = Result<String, Error>> + use<> {
        let mut separator = "";
        let part = move |page: Vec<MarkedRun>| {
            let array = serde_json::to_string(&page).unwrap_or_default();
            [mem::replace(&mut separator, ","), array.trim_matches(['[', ']'])].concat()
        };
        let bracket = |bracket: &str| stream::iter([Ok(bracket.to_owned())]);
        bracket("[").chain(self.pages().map_ok(part)).chain(bracket("]"))
    }

    /// One long query would hold up the runtime, and keep the write-ahead log from being folded in.
    fn pages(&self) -> impl Stream<Item = Result<Vec<MarkedRun>, Error>> + use<> {
        stream::try_unfold((self.clone(), 0), |(store, last): (Self, i64)| async move {
            let mut query = select_runs();
            query.push(" WHERE runs.id > ").push_bind(last).push(" ORDER BY runs.id LIMIT 500");
            let page = store.records(&mut query).await?;
            let last = page.last().map(|run| run.record.id as i64);
            Ok(last.map(|last| (page, (store, last))))
        })
    }

    pub(crate) async fn records(
        &self,
        query: &mut QueryBuilder<Sqlite>,
    ) -> Result<Vec<MarkedRun>, Error> {
        let rows =
            query.build().fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        rows.iter().map(|row| self.record(row)).collect()
    }

    /// How many runs are in each state.
    pub async fn counts(&self) -> Result<Counts, Error> {
        let query = query_as::<_, (String, u32)>("SELECT state, count(*) FROM runs GROUP BY state");
        let rows = query.fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        rows.into_iter().try_fold(Counts::default(), |counts, (state, count)| {
            Ok(counts.with(self.term(&state)?, count as usize))
        })
    }

    /// How many of the runs that are done are excluded.
    pub async fn excluded(&self) -> Result<usize, Error> {
        let query = query_scalar::<_, u32>("SELECT count(*) FROM runs WHERE mark = 'excluded'");
        Ok(query.fetch_one(&self.reader).await.map_err(|error| self.failed(error))? as usize)
    }

    /// What the attempts have cost.
    pub async fn cost_of_attempts(&self) -> Result<Spent, Error> {
        let query = query_as("SELECT total(cost), coalesce(max(cost), 0.0) FROM attempts");
        let (total, dearest) =
            query.fetch_one(&self.reader).await.map_err(|error| self.failed(error))?;
        Ok(Spent { total, dearest })
    }

    /// What the imported runs have cost, less those that were taken back.
    pub async fn cost_of_imports(&self) -> Result<f64, Error> {
        let mut query = QueryBuilder::new(format!(
            "SELECT total(cost) FROM imports JOIN runs ON runs.id = run WHERE NOT {IS_WITHDRAWN}"
        ));
        query.build_query_scalar().fetch_one(&self.reader).await.map_err(|error| self.failed(error))
    }

    /// How many points are in the queue.
    pub async fn queued(&self) -> Result<usize, Error> {
        let count = query_scalar::<_, u32>("SELECT count(*) FROM queue").fetch_one(&self.reader);
        Ok(count.await.map_err(|error| self.failed(error))? as usize)
    }

    /// How many runs took a space-filling point.
    pub async fn unguided(&self) -> Result<usize, Error> {
        let query = query_scalar::<_, u32>("SELECT count(*) FROM runs WHERE chosen_by = 'reserve'");
        Ok(query.fetch_one(&self.reader).await.map_err(|error| self.failed(error))? as usize)
    }

    /// The latest failed attempt.
    pub async fn last_failure(&self) -> Result<Option<Failure>, Error> {
        let query = query_as(
            "SELECT run, worker, error, log FROM attempts WHERE error IS NOT NULL ORDER BY ended DESC LIMIT 1",
        );
        let row = query.fetch_optional(&self.reader).await.map_err(|error| self.failed(error))?;
        Ok(row.map(|(run, worker, error, log)| Failure { run, worker, error, log }))
    }

    fn record(&self, row: &SqliteRow) -> Result<MarkedRun, Error> {
        let failed = |error| self.failed(error);
        let text = |column| row.try_get::<Option<String>, _>(column).map_err(failed);
        let time = |column| {
            let milliseconds: Option<i64> = row.try_get(column).map_err(failed)?;
            Ok::<_, Error>(milliseconds.map(timestamp))
        };
        let state = match self.term(&text("state")?.unwrap_or_default())? {
            RunState::Waiting => RunState::Running,
            RunState::Held => RunState::Failed,
            state => state,
        };
        let is_over = state != RunState::Running;
        let mark = text("mark")?.map(|word| self.term(&word)).transpose()?;
        let record = RunRecord {
            id: row.try_get("id").map_err(failed)?,
            state: mark
                .filter(|&mark| mark == Mark::Excluded)
                .map_or(state.word(), Word::word)
                .into(),
            inputs: self.values(&text("inputs")?.unwrap_or_default())?,
            outputs: text("outputs")?.map(|json| self.values(&json)).transpose()?,
            chosen_by: text("chosen_by")?.unwrap_or_default(),
            cost: row.try_get::<Option<f64>, _>("cost").map_err(failed)?.filter(|_| is_over),
            worker: text("worker")?,
            started: time("started")?,
            finished: time("ended")?.filter(|_| is_over),
            error: text("error")?,
        };
        Ok(MarkedRun::new(record, mark, row.try_get("withdrawn").map_err(failed)?))
    }
}
