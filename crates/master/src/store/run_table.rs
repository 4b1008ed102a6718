//! The table of runs: sorted, filtered and paged.

use sqlx::{QueryBuilder, Sqlite, query_as, query_scalar};

use super::records::{COST, OUTPUTS, RUNS_WITH_ATTEMPTS, select_runs};
use super::{Store, timestamp};
use crate::Error;
use crate::views::runs::{AttemptRecord, Column, RunDetail, RunPage, RunQuery, StateFilter};

impl Store {
    pub(crate) async fn run_count(&self) -> Result<u32, Error> {
        let last = query_scalar("SELECT coalesce(max(id), 0) FROM runs").fetch_one(&self.reader);
        last.await.map_err(|error| self.failed(error))
    }

    pub(crate) async fn run_page(&self, wanted: &RunQuery) -> Result<RunPage, Error> {
        let mut page = select_runs();
        push_conditions(&mut page, wanted);
        let direction = if wanted.descending { "DESC" } else { "ASC" };
        page.push(" ORDER BY ");
        if wanted.sort != Column::Id {
            push_column(&mut page, &wanted.sort);
            page.push(format_args!(" {direction} NULLS LAST, "));
        }
        page.push(format_args!("runs.id {direction} LIMIT ")).push_bind(wanted.limit);
        page.push(" OFFSET ").push_bind(wanted.offset);
        Ok(RunPage { runs: self.records(&mut page).await?, total: self.matching(wanted).await? })
    }

    async fn matching(&self, wanted: &RunQuery) -> Result<u32, Error> {
        let tables = match wanted {
            RunQuery { state: None, search: None, filter: None, .. } => {
                return self.run_count().await;
            }
            RunQuery { search: None, filter: None, .. } => "runs",
            _ => RUNS_WITH_ATTEMPTS,
        };
        let mut count = QueryBuilder::new(format!("SELECT count(*) FROM {tables}"));
        push_conditions(&mut count, wanted);
        count.build_query_scalar().fetch_one(&self.reader).await.map_err(|error| self.failed(error))
    }

    pub(crate) async fn run_detail(&self, id: u64) -> Result<Option<RunDetail>, Error> {
        let mut only = select_runs();
        only.push(" WHERE runs.id = ").push_bind(id as i64);
        let Some(run) = self.records(&mut only).await?.pop() else { return Ok(None) };
        let query = query_as(
            "SELECT worker, started, ended, ending, error, log FROM attempts WHERE run = ? ORDER BY id",
        );
        let rows = query.bind(id as i64).fetch_all(&self.reader).await;
        let attempt = |(worker, started, ended, ending, error, log): (_, _, Option<_>, _, _, _)| {
            let (started, ended) = (timestamp(started), ended.map(timestamp));
            AttemptRecord { worker, started, ended, ending, error, log }
        };
        let attempts = rows.map_err(|error| self.failed(error))?.into_iter().map(attempt).collect();
        Ok(Some(RunDetail { run, attempts }))
    }
}

fn push_conditions(query: &mut QueryBuilder<Sqlite>, wanted: &RunQuery) {
    query.push(match wanted.state {
        None => " WHERE true",
        Some(StateFilter::Running) => " WHERE state IN ('running', 'waiting')",
        Some(StateFilter::Done) => " WHERE state = 'done'",
        Some(StateFilter::Failed) => " WHERE state IN ('failed', 'held')",
        Some(StateFilter::Cancelled) => " WHERE state = 'cancelled'",
    });
    if let Some(text) = &wanted.search {
        query.push(" AND (runs.id = ").push_bind(text);
        query.push(" OR instr(lower(concat_ws(' ', worker, chosen_by, error)), lower(");
        query.push_bind(text).push("))");
        query.push(" OR EXISTS (SELECT 1 FROM json_each(inputs) WHERE value = ");
        query.push_bind(text).push("))");
    }
    for (comparison, bound) in [(" >= ", wanted.min), (" <= ", wanted.max)] {
        if let Some((column, bound)) = wanted.filter.as_ref().zip(bound) {
            push_column(query.push(" AND "), column);
            query.push(comparison).push_bind(bound);
        }
    }
}

fn push_column(query: &mut QueryBuilder<Sqlite>, column: &Column) {
    let mut named = |values: &str, name: &str| {
        query.push(format_args!("(SELECT value FROM json_each({values}) WHERE key = "));
        query.push_bind(name);
        ")"
    };
    let rest = match column {
        Column::Id => "runs.id",
        Column::State => "state",
        Column::ChosenBy => "chosen_by",
        Column::Worker => "worker",
        Column::Started => "started",
        Column::Cost => COST,
        Column::Input(name) => named("inputs", name),
        Column::Output(name) => named(OUTPUTS, name),
    };
    query.push(rest);
}
