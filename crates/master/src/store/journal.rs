//! What is kept for the operator to look back on. Nothing that the dispatcher does depends on it.

use emcee_campaign::Campaign;
use emcee_dispatch::RunId;
use emcee_protocol::{Event, FitStatus};
use emcee_sampler::Prediction;
use jiff::Timestamp;
use sqlx::{SqliteConnection, query};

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
    Forecast(RunId, Forecast),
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
            Self::Forecast(run, Forecast { results, outputs }) => {
                for (output, prediction) in campaign.output_names().zip(outputs) {
                    // SQLite takes NaN for NULL, and such a row is ignored too.
                    query("INSERT OR IGNORE INTO forecasts VALUES (?, ?, ?, ?, ?, ?)")
                        .bind(output)
                        .bind(run.0 as i64)
                        .bind(*results as i64)
                        .bind(prediction.mean)
                        .bind(prediction.q05)
                        .bind(prediction.q95)
                        .execute(&mut *db)
                        .await?;
                }
            }
        }
        Ok(())
    }
}
