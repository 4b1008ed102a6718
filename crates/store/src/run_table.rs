//! The table of runs: sorted, filtered and paged.

use emcee_protocol::{MarkedRun, Values};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sqlx::{QueryBuilder, Sqlite, query_as, query_scalar};
use utoipa::{IntoParams, ToSchema};

use crate::database::timestamp;
use crate::records::{COST, OUTPUTS, RUNS_WITH_ATTEMPTS, select_runs};
use crate::{Error, Store};

/// The most rows of the queue, or of a page of runs, that the API gives.
pub const MOST_ROWS: u32 = 2000;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "String")]
enum Column {
    #[default]
    Id,
    State,
    ChosenBy,
    Worker,
    Started,
    Cost,
    Input(String),
    Output(String),
}

impl TryFrom<String> for Column {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Ok(match (text.as_str(), text.split_once(':')) {
            ("id", _) => Self::Id,
            ("state", _) => Self::State,
            ("chosen_by", _) => Self::ChosenBy,
            ("worker", _) => Self::Worker,
            ("started", _) => Self::Started,
            ("cost", _) => Self::Cost,
            (_, Some(("input", name))) => Self::Input(name.to_owned()),
            (_, Some(("output", name))) => Self::Output(name.to_owned()),
            _ => return Err(format!("there is no column `{text}`")),
        })
    }
}

#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum StateFilter {
    Running,
    Done,
    Failed,
    Cancelled,
    Excluded,
}

/// Which runs to list.
#[derive(Debug, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(default)]
pub struct RunQuery {
    offset: u32,
    /// 50 unless given.
    #[param(maximum = 2000)]
    limit: u32,
    /// `id`, `state`, `chosen_by`, `worker`, `started`, `cost`, `input:NAME` or `output:NAME`.
    #[param(value_type = String)]
    sort: Column,
    descending: bool,
    #[param(inline)]
    state: Option<StateFilter>,
    /// A run's number, a category, or a part of its worker, chooser or error.
    search: Option<String>,
    /// The column that `min` and `max` bound, named as for `sort`.
    #[param(value_type = Option<String>)]
    filter: Option<Column>,
    min: Option<f64>,
    max: Option<f64>,
}

impl Default for RunQuery {
    fn default() -> Self {
        Self {
            offset: 0,
            limit: 50,
            sort: Column::Id,
            descending: false,
            state: None,
            search: None,
            filter: None,
            min: None,
            max: None,
        }
    }
}

impl RunQuery {
    /// As many of the latest runs as a page may have.
    pub fn latest() -> Self {
        Self { limit: MOST_ROWS, descending: true, ..Self::default() }
    }

    /// The most runs that it asks for.
    pub fn limit(&self) -> u32 {
        self.limit
    }
}

/// Some of the runs that match a query.
#[derive(Debug, Serialize, ToSchema)]
pub struct RunPage {
    runs: Vec<MarkedRun>,
    /// How many match.
    total: u32,
}

/// A run, with all its attempts.
#[derive(Debug, Serialize, ToSchema)]
pub struct RunDetail {
    run: MarkedRun,
    attempts: Vec<AttemptRecord>,
}

impl RunDetail {
    /// Its result, if it has one.
    pub fn into_outputs(self) -> Option<Values> {
        self.run.record.outputs
    }
}

/// One lease of a run to a worker.
#[derive(Debug, Serialize, ToSchema)]
struct AttemptRecord {
    worker: String,
    started: Timestamp,
    ended: Option<Timestamp>,
    /// `succeeded`, `failed`, `released`, `expired` or `cancelled`.
    ending: Option<String>,
    error: Option<String>,
    /// The end of what the simulator printed.
    log: Option<String>,
}

impl Store {
    pub(crate) async fn run_count(&self) -> Result<u32, Error> {
        let last = query_scalar("SELECT coalesce(max(id), 0) FROM runs").fetch_one(&self.reader);
        last.await.map_err(|error| self.failed(error))
    }

    /// The runs that a query asks for.
    pub async fn run_page(&self, wanted: &RunQuery) -> Result<RunPage, Error> {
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

    /// `None` if there is no such run.
    pub async fn run_detail(&self, id: u64) -> Result<Option<RunDetail>, Error> {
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
        Some(StateFilter::Done) => " WHERE state = 'done' AND mark IS NOT 'excluded'",
        Some(StateFilter::Excluded) => " WHERE mark = 'excluded'",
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
        Column::State => "iif(mark = 'excluded', mark, state)",
        Column::ChosenBy => "chosen_by",
        Column::Worker => "worker",
        Column::Started => "started",
        Column::Cost => COST,
        Column::Input(name) => named("inputs", name),
        Column::Output(name) => named(OUTPUTS, name),
    };
    query.push(rest);
}
