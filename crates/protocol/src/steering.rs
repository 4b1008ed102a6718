//! How the operator steers a campaign, and the log of what has happened to it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::Values;

/// One act of the operator's. Each has a route of its own.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Steering {
    /// Start no more runs for now.
    Pause,
    /// End a pause, and resume the pools.
    Resume,
    /// Put a point at the head of the queue.
    Add(NewPoint),
    /// Give this run up.
    Cancel(u64),
    /// Requeue this run, which failed or was cancelled.
    Retry(u64),
    /// Change the budget.
    Budget(Budget),
    /// Keep this run's result on record, and out of every fit.
    Exclude(u64),
    /// Have every fit use this run's result, even if it looks like an outlier.
    Include(u64),
    /// Take back the latest import that has not been taken back.
    UndoImport,
    /// Have the pools that are paused try again now.
    ResumePools,
}

/// `POST /api/v1/queue`: a point to run next.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct NewPoint {
    /// A value for every input. A number may be given as text.
    #[schema(value_type = Object)]
    pub inputs: Values,
}

/// `POST /api/v1/budget`: a budget in place of `stop.runs`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Budget {
    /// The successful runs that end the campaign.
    #[schema(minimum = 1)]
    pub runs: u32,
}

/// The query of `POST /api/v1/import`, whose body is a table as it was saved.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TableForm {
    /// What messages and the event log call it.
    pub name: Option<String>,
    /// Which sheet of a workbook to read.
    pub sheet: Option<String>,
    /// Whether the decimal mark is a comma, if the table does not show it.
    pub decimal_comma: Option<bool>,
}

/// What the user says of a table's headings. In the query of `POST /api/v1/import`, it is
/// `column=NAME=HEADING` for each column, and `header=a,b,c`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Headings {
    /// The inputs and outputs that the table has under another heading, each with that.
    pub columns: Vec<(String, String)>,
    /// The heading of each column, for a table that has no header.
    pub header: Option<Vec<String>>,
}

impl Headings {
    /// Reads each `NAME=HEADING` of `columns`, and a `header` with commas between its names.
    pub fn parse<'a>(
        columns: impl IntoIterator<Item = &'a str>,
        header: Option<&str>,
    ) -> Result<Self, String> {
        let column = |text: &str| {
            let parts = text.split_once('=').map(|(name, heading)| (name.trim(), heading.trim()));
            let parts = parts.filter(|(name, heading)| !name.is_empty() && !heading.is_empty());
            let (name, heading) = parts
                .ok_or_else(|| format!("a column is given as NAME=HEADING, not as `{text}`"))?;
            Ok::<_, String>((name.to_owned(), heading.to_owned()))
        };
        Ok(Self {
            columns: columns.into_iter().map(column).collect::<Result<_, _>>()?,
            header: header.map(|names| names.split(',').map(|name| name.trim().into()).collect()),
        })
    }

    /// The heading under which the table has the input or output `name`.
    pub fn heading_of<'a>(&'a self, name: &'a str) -> &'a str {
        self.columns.iter().find(|(of, _)| of == name).map_or(name, |(_, heading)| heading)
    }

    pub(crate) fn query(&self) -> Vec<(&str, String)> {
        let columns =
            self.columns.iter().map(|(name, heading)| ("column", format!("{name}={heading}")));
        columns.chain(self.header.iter().map(|names| ("header", names.join(",")))).collect()
    }
}

/// The reply to `POST /api/v1/import`, which is then on disk.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Imported {
    /// The rows that became runs.
    pub added: usize,
    /// Those of them whose point had a result already.
    pub repeats: usize,
    /// The rows whose very result the campaign had.
    pub known: usize,
    /// The rows that have no result.
    pub skipped: usize,
    /// What the user should know of the table.
    pub warnings: Vec<String>,
}

/// An entry of the event log. It is also the reply to a [`Steering`], which is then on disk.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Event {
    /// When it happened.
    pub at: Timestamp,
    /// Who did it: `operator`, `dashboard` or `master`.
    pub by: String,
    /// `pause`, `resume`, `stop`, `add`, `cancel`, `retry`, `budget`, `import`, `undo-import`,
    /// `exclude`, `include` or `reread`; or of the master's, `start`, `end`, `new-input`,
    /// `notice` or `alert`.
    pub kind: String,
    /// What happened, in words.
    pub message: String,
}

/// The reply to `POST /api/v1/tickets`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Ticket {
    /// Signs a browser in for an hour, or until the master ends.
    pub ticket: String,
}

impl Ticket {
    /// The dashboard's address under `url`. The ticket is in the fragment, which is never sent.
    pub fn link(&self, url: &str) -> String {
        format!("{url}/#ticket={}", self.ticket)
    }
}
