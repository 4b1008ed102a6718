//! What the operator reads from the database.

use emcee_dispatch::{Counts, RunState, Spent};
use emcee_protocol::{Failure, RunRecord};
use sqlx::sqlite::SqliteRow;
use sqlx::{QueryBuilder, Row, Sqlite, query_as, query_scalar};

use super::words::Word;
use super::{Store, timestamp};
use crate::Error;

/// Each run with the attempt that gave its result, or else its latest, or else its import.
pub(super) const RUNS_WITH_ATTEMPTS: &str = "runs LEFT JOIN imports ON imports.run = runs.id
    LEFT JOIN attempts ON lease = coalesce(
        result, (SELECT lease FROM attempts WHERE run = runs.id ORDER BY id DESC LIMIT 1))";
/// Of those, a run's result if it is done, and its cost.
pub(super) const OUTPUTS: &str =
    "iif(state = 'done', coalesce(attempts.outputs, imports.outputs), NULL)";
pub(super) const COST: &str = "coalesce(attempts.cost, imports.cost)";

/// A query whose rows [`Store::records`] reads. Conditions and an order may follow.
pub(super) fn select_runs() -> QueryBuilder<Sqlite> {
    QueryBuilder::new(format!(
        "SELECT runs.id, state, inputs, chosen_by, {OUTPUTS} AS outputs, {COST} AS cost, worker,
         started, ended, error FROM {RUNS_WITH_ATTEMPTS}"
    ))
}

impl Store {
    pub(crate) async fn runs(&self) -> Result<Vec<RunRecord>, Error> {
        let mut runs = Vec::new();
        self.each_page(|page| runs.extend(page)).await.map(|()| runs)
    }

    /// The same as a JSON array, in a fraction of the memory.
    pub(crate) async fn runs_as_json(&self) -> Result<String, Error> {
        let mut json = String::from("[");
        let append = |page: Vec<RunRecord>| {
            let array = serde_json::to_string(&page).unwrap_or_default();
            json.extend([if json.len() > 1 { "," } else { "" }, array.trim_matches(['[', ']'])]);
        };
        self.each_page(append).await.map(|()| json + "]")
    }

    /// One long query would hold up the runtime, and keep the write-ahead log from being folded in.
    async fn each_page(&self, mut take: impl FnMut(Vec<RunRecord>)) -> Result<(), Error> {
        let mut last = 0;
        loop {
            let mut query = select_runs();
            query.push(" WHERE runs.id > ").push_bind(last).push(" ORDER BY runs.id LIMIT 500");
            let page = self.records(&mut query).await?;
            let Some(run) = page.last() else { return Ok(()) };
            last = run.id as i64;
            take(page);
        }
    }

    pub(super) async fn records(
        &self,
        query: &mut QueryBuilder<Sqlite>,
    ) -> Result<Vec<RunRecord>, Error> {
        let rows =
            query.build().fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        rows.iter().map(|row| self.record(row)).collect()
    }

    pub(crate) async fn counts(&self) -> Result<Counts, Error> {
        let query = query_as::<_, (String, u32)>("SELECT state, count(*) FROM runs GROUP BY state");
        let rows = query.fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let mut states = Vec::new();
        for (state, count) in rows {
            states.push(std::iter::repeat_n(self.term(&state)?, count as usize));
        }
        Ok(states.into_iter().flatten().collect())
    }

    pub(crate) async fn spent(&self) -> Result<Spent, Error> {
        let query = query_as(
            "SELECT total(cost), coalesce(max(cost), 0.0)
             FROM (SELECT cost FROM attempts UNION ALL SELECT cost FROM imports)",
        );
        let (total, dearest) =
            query.fetch_one(&self.reader).await.map_err(|error| self.failed(error))?;
        Ok(Spent { total, dearest })
    }

    pub(crate) async fn queued(&self) -> Result<usize, Error> {
        let count = query_scalar::<_, u32>("SELECT count(*) FROM queue").fetch_one(&self.reader);
        Ok(count.await.map_err(|error| self.failed(error))? as usize)
    }

    pub(crate) async fn unguided(&self) -> Result<usize, Error> {
        let query = query_scalar::<_, u32>("SELECT count(*) FROM runs WHERE chosen_by = 'reserve'");
        Ok(query.fetch_one(&self.reader).await.map_err(|error| self.failed(error))? as usize)
    }

    pub(crate) async fn last_failure(&self) -> Result<Option<Failure>, Error> {
        let query = query_as(
            "SELECT run, worker, error, log FROM attempts WHERE error IS NOT NULL ORDER BY ended DESC LIMIT 1",
        );
        let row = query.fetch_optional(&self.reader).await.map_err(|error| self.failed(error))?;
        Ok(row.map(|(run, worker, error, log)| Failure { run, worker, error, log }))
    }

    fn record(&self, row: &SqliteRow) -> Result<RunRecord, Error> {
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
        Ok(RunRecord {
            id: row.try_get("id").map_err(failed)?,
            state: state.word().to_owned(),
            inputs: self.values(&text("inputs")?.unwrap_or_default())?,
            outputs: text("outputs")?.map(|json| self.values(&json)).transpose()?,
            chosen_by: text("chosen_by")?.unwrap_or_default(),
            cost: row.try_get::<Option<f64>, _>("cost").map_err(failed)?.filter(|_| is_over),
            worker: text("worker")?,
            started: time("started")?,
            finished: time("ended")?.filter(|_| is_over),
            error: text("error")?,
        })
    }
}
