//! The latest of what has happened. No query here grows with the campaign.

use emcee_protocol::{Event, FitStatus};
use sqlx::query_as;

use super::{Store, timestamp};
use crate::Error;
use crate::views::learning::Outcome;
use crate::views::overview::{Cause, Span};
use crate::views::runs::Queued;

impl Store {
    /// The latest attempts, oldest first.
    pub(crate) async fn spans(&self, most: u32) -> Result<Vec<Span>, Error> {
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
    pub(crate) async fn fits(&self, most: u32) -> Result<Vec<FitStatus>, Error> {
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
    pub(crate) async fn events(&self, most: u32) -> Result<Vec<Event>, Error> {
        let query =
            query_as("SELECT at, actor, kind, message FROM events ORDER BY id DESC LIMIT ?");
        let rows =
            query.bind(most).fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let event = |(at, by, kind, message)| Event { at: timestamp(at), by, kind, message };
        Ok(rows.into_iter().rev().map(event).collect())
    }

    /// The commonest errors among the latest `among` failed attempts.
    pub(crate) async fn causes(&self, most: u32, among: u32) -> Result<Vec<Cause>, Error> {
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
    pub(crate) async fn queue(&self, most: u32) -> Result<Vec<Queued>, Error> {
        let query = query_as("SELECT inputs, chosen_by, score FROM queue ORDER BY rank LIMIT ?");
        let rows =
            query.bind(most).fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let queued = |(inputs, chosen_by, score): (String, _, _)| {
            Ok(Queued { inputs: self.values(&inputs)?, chosen_by, score })
        };
        rows.into_iter().map(queued).collect()
    }

    /// The latest forecasts of an output that have a result, of one run in `stride`, oldest first.
    pub(crate) async fn outcomes(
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
             WHERE output = ? AND forecasts.run % ? = 0 ORDER BY forecasts.run DESC LIMIT ?",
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
