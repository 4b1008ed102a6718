//! What is kept beside the dispatcher's changes and the workers' reports.

use emcee_campaign::Campaign;
use emcee_dispatch::RunId;
use emcee_protocol::{Event, FitStatus};
use emcee_sampler::{Observation, Prediction};
use jiff::Timestamp;
use sqlx::{SqliteConnection, query};

use super::commit::{json, write_rows};

/// Who brought an event about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Actor {
    Master,
    /// Whoever has the operator's token: the command line, or a script.
    Operator,
    Dashboard,
}

impl Actor {
    pub(crate) fn did(self, kind: &str, message: impl Into<String>) -> Event {
        let by = match self {
            Self::Master => "master",
            Self::Operator => "operator",
            Self::Dashboard => "dashboard",
        };
        Event { at: Timestamp::now(), by: by.into(), kind: kind.into(), message: message.into() }
    }
}

/// What a run should give.
pub(crate) struct Forecast {
    /// How many results the surrogate had.
    pub(crate) results: usize,
    pub(crate) outputs: Vec<Prediction>,
}

pub(crate) enum Entry {
    Event(Event),
    Fit(FitStatus),
    /// Of runs that have just been handed out.
    Forecasts(Vec<(RunId, Forecast)>),
    /// The results of the runs from this one on.
    Imports(RunId, Vec<Observation>),
}

impl Entry {
    pub(super) async fn write(
        &self,
        db: &mut SqliteConnection,
        campaign: &Campaign,
    ) -> sqlx::Result<()> {
        match self {
            Self::Event(Event { at, by, kind, message }) => {
                query("INSERT INTO events (at, actor, kind, message) VALUES (?, ?, ?, ?)")
                    .bind(at.as_millisecond())
                    .bind(by)
                    .bind(kind)
                    .bind(message)
                    .execute(db)
                    .await?;
            }
            Self::Fit(FitStatus { finished, seconds, results, error }) => {
                query("INSERT INTO fits (finished, seconds, results, error) VALUES (?, ?, ?, ?)")
                    .bind(finished.as_millisecond())
                    .bind(seconds)
                    .bind(*results as i64)
                    .bind(error)
                    .execute(db)
                    .await?;
            }
            Self::Forecasts(forecasts) => {
                let mut rows = Vec::new();
                for (run, Forecast { results, outputs }) in forecasts {
                    rows.extend(
                        campaign.output_names().zip(outputs).map(|of| (run.0, *results, of)),
                    );
                }
                // SQLite takes NaN for NULL, and such a row is ignored too.
                let statement = ["INSERT OR IGNORE INTO forecasts ", ""];
                write_rows(db, statement, &rows, |row, &(run, results, (output, expected))| {
                    row.push_bind(output).push_bind(run as i64).push_bind(results as i64);
                    row.push_bind(expected.mean).push_bind(expected.q05).push_bind(expected.q95);
                })
                .await?;
            }
            Self::Imports(first, runs) => {
                let rows: Vec<_> = (first.0 as i64..).zip(runs).collect();
                write_rows(db, ["INSERT INTO imports ", ""], &rows, |row, &(id, run)| {
                    let outputs = json(campaign.named_outputs(&run.outputs));
                    row.push_bind(id).push_bind(outputs).push_bind(run.cost);
                })
                .await?;
            }
        }
        Ok(())
    }
}
