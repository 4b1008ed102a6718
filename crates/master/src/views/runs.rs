//! The queue and the table of runs.

use emcee_protocol::{RunRecord, Values};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

/// The most rows of the queue, or of a page of runs.
pub(crate) const MOST_ROWS: u32 = 2000;

/// A point in the queue.
#[derive(Serialize, ToSchema)]
pub(crate) struct Queued {
    #[schema(value_type = Object)]
    pub(crate) inputs: Values,
    pub(crate) chosen_by: String,
    /// The criterion's value given the points ahead of it, as a share of the outputs' variance.
    pub(crate) score: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Column {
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
pub(crate) enum StateFilter {
    Running,
    Done,
    Failed,
    Cancelled,
}

/// Which runs to list.
#[derive(Debug, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(default)]
pub(crate) struct RunQuery {
    pub(crate) offset: u32,
    /// 50 unless given.
    #[param(maximum = 2000)]
    pub(crate) limit: u32,
    /// `id`, `state`, `chosen_by`, `worker`, `started`, `cost`, `input:NAME` or `output:NAME`.
    #[param(value_type = String)]
    pub(crate) sort: Column,
    pub(crate) descending: bool,
    #[param(inline)]
    pub(crate) state: Option<StateFilter>,
    /// A run's number, a category, or a part of its worker, chooser or error.
    pub(crate) search: Option<String>,
    /// The column that `min` and `max` bound, named as for `sort`.
    #[param(value_type = Option<String>)]
    pub(crate) filter: Option<Column>,
    pub(crate) min: Option<f64>,
    pub(crate) max: Option<f64>,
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

/// Some of the runs that match a query.
#[derive(Serialize, ToSchema)]
pub(crate) struct RunPage {
    pub(crate) runs: Vec<RunRecord>,
    /// How many match.
    pub(crate) total: u32,
}

/// A run, with all its attempts.
#[derive(Serialize, ToSchema)]
pub(crate) struct RunDetail {
    pub(crate) run: RunRecord,
    pub(crate) attempts: Vec<AttemptRecord>,
}

/// One lease of a run to a worker.
#[derive(Serialize, ToSchema)]
pub(crate) struct AttemptRecord {
    pub(crate) worker: String,
    pub(crate) started: Timestamp,
    pub(crate) ended: Option<Timestamp>,
    /// `succeeded`, `failed`, `released`, `expired` or `cancelled`.
    pub(crate) ending: Option<String>,
    pub(crate) error: Option<String>,
    /// The end of what the simulator printed.
    pub(crate) log: Option<String>,
}
