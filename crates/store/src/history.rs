//! The latest of what has happened. No query here grows with the campaign.

use emcee_protocol::{Event, FitStatus, Values};
use jiff::Timestamp;
use serde::Serialize;
use sqlx::query_as;
use utoipa::ToSchema;

use crate::database::timestamp;
use crate::{Error, Store};

/// The event log is listed this far back.
pub const MOST_EVENTS: u32 = 2000;

/// One attempt, on the timeline.
#[derive(Debug, Serialize, ToSchema)]
pub struct Span {
    run: u64,
    worker: String,
    started: Timestamp,
    ended: Option<Timestamp>,
    /// `succeeded`, `failed`, `released`, `expired` or `cancelled`.
    ending: Option<String>,
}

/// An error that attempts have failed with.
#[derive(Debug, Serialize, ToSchema)]
pub struct Cause {
    error: String,
    attempts: u32,
    /// The latest run that had it.
    run: u64,
}

/// A point in the queue.
#[derive(Debug, Serialize, ToSchema)]
pub struct Queued {
    #[schema(value_type = Object)]
    pub(crate) inputs: Values,
    pub(crate) chosen_by: String,
    /// The criterion's value given the points ahead of it, as a share of the outputs' variance.
    pub(crate) score: Option<f64>,
}

/// A forecast that was made when its run was handed out, and the run's result.
#[derive(Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Outcome {
    /// The run's id.
    pub run: u64,
    /// How many results the surrogate had.
    results: u32,
    /// The predicted value.
    pub mean: f64,
    /// With `q95`, a 90% interval that includes the simulator's noise.
    pub q05: f64,
    /// The upper end of that interval.
    pub q95: f64,
    /// The result.
    pub observed: f64,
}

impl Store {
    /// The latest attempts, oldest first.
    pub async fn spans(&self, most: u32) -> Result<Vec<Span>, Error> {
        let query = query_as(
            "SELECT run, worker, started, ended, ending FROM attempts ORDER BY id DESC LIMIT ?",
        );
        let rows =
            query.bind(most).fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let span = |(run, worker, started, ended, ending): (_, _, _, Option<_>, _)| Span {
            run,
            worker,
            started: timestamp(started),
            ended: ended.map(timestamp),
            ending,
        };
        Ok(rows.into_iter().rev().map(span).collect())
    }

    /// The latest fits, oldest first.
    pub async fn fits(&self, most: u32) -> Result<Vec<FitStatus>, Error> {
        let query =
            query_as("SELECT finished, seconds, results, error FROM fits ORDER BY id DESC LIMIT ?");
        let rows =
            query.bind(most).fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let fit = |(finished, seconds, results, error): (_, _, u32, _)| FitStatus {
            finished: timestamp(finished),
            seconds,
            results: results as usize,
            error,
        };
        Ok(rows.into_iter().rev().map(fit).collect())
    }

    /// The latest events, oldest first.
    pub async fn events(&self, most: u32) -> Result<Vec<Event>, Error> {
        let query =
            query_as("SELECT at, actor, kind, message FROM events ORDER BY id DESC LIMIT ?");
        let rows =
            query.bind(most).fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let event = |(at, by, kind, message)| Event { at: timestamp(at), by, kind, message };
        Ok(rows.into_iter().rev().map(event).collect())
    }

    /// The commonest errors among the latest `among` failed attempts.
    pub async fn causes(&self, most: u32, among: u32) -> Result<Vec<Cause>, Error> {
        let query = query_as(
            "SELECT error, count(*) AS attempts, max(run) AS run
             FROM (SELECT error, run FROM attempts WHERE error IS NOT NULL ORDER BY id DESC LIMIT ?)
             GROUP BY error ORDER BY attempts DESC, run DESC LIMIT ?",
        );
        let rows = query.bind(among).bind(most).fetch_all(&self.reader).await;
        let cause = |(error, attempts, run)| Cause { error, attempts, run };
        Ok(rows.map_err(|error| self.failed(error))?.into_iter().map(cause).collect())
    }

    /// The head of the queue.
    pub async fn queue(&self, most: u32) -> Result<Vec<Queued>, Error> {
        let query = query_as("SELECT inputs, chosen_by, score FROM queue ORDER BY rank LIMIT ?");
        let rows =
            query.bind(most).fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let queued = |(inputs, chosen_by, score): (String, _, _)| {
            Ok(Queued { inputs: self.values(&inputs)?, chosen_by, score })
        };
        rows.into_iter().map(queued).collect()
    }

    /// All the forecasts of an output that have a result, or of a long campaign an even sample.
    pub async fn outcomes(&self, output: &str) -> Result<Vec<Outcome>, Error> {
        const MOST: u32 = 2000;
        self.sampled_outcomes(output, MOST, self.run_count().await?.div_ceil(MOST).max(1)).await
    }

    /// The latest forecasts of an output that have a result, oldest first.
    pub async fn latest_outcomes(&self, output: &str, most: u32) -> Result<Vec<Outcome>, Error> {
        self.sampled_outcomes(output, most, 1).await
    }

    /// Of one run in `stride`. An excluded result says nothing of the surrogate.
    async fn sampled_outcomes(
        &self,
        output: &str,
        most: u32,
        stride: u32,
    ) -> Result<Vec<Outcome>, Error> {
        let query = query_as(
            "SELECT forecasts.run, results, mean, q05, q95, value
             FROM forecasts
             CROSS JOIN runs ON runs.id = forecasts.run
             CROSS JOIN attempts ON lease = result
             CROSS JOIN json_each(outputs) ON key = output
             WHERE output = ? AND forecasts.run % ? = 0 AND mark IS NOT 'excluded'
             ORDER BY forecasts.run DESC LIMIT ?",
        );
        let rows = query.bind(output).bind(stride).bind(most).fetch_all(&self.reader).await;
        let outcome = |(run, results, mean, q05, q95, observed)| Outcome {
            run,
            results,
            mean,
            q05,
            q95,
            observed,
        };
        Ok(rows.map_err(|error| self.failed(error))?.into_iter().rev().map(outcome).collect())
    }
}
