//! Reads the state back, and checks that today's campaign file still describes it.

use std::collections::BTreeSet;

use emcee_campaign::Campaign;
use emcee_dispatch::{Attempt, Candidate, Run, RunId, RunState, Saved, Time};
use emcee_protocol::Values;
use emcee_sampler::Observation;
use emcee_space::Point;
use sqlx::query_as;

use super::Store;
use super::words::lease_id;
use crate::Error;

type RunRow = (u64, String, String, String, u32, u32, Option<String>);
type AttemptRow = (String, u64, String, i64, Option<i64>, Option<String>);

impl Store {
    /// The dispatcher's state, and the results so far. Nothing is written.
    pub(crate) async fn resume(
        &self,
        campaign: &Campaign,
        builtin: Option<&str>,
    ) -> Result<(Saved<Point>, Vec<Observation>), Error> {
        let Some(header) = self.header().await? else { return Ok(Default::default()) };
        let (runs, results) = self.saved_runs(campaign).await?;
        if !results.is_empty() && header.builtin.as_deref() != builtin {
            let before =
                header.builtin.map_or("a command".into(), |name| format!("the builtin `{name}`"));
            return Err(self.misfit(format!("their results came from {before}")));
        }
        let (attempts, queue) = (self.saved_attempts().await?, self.saved_queue(campaign).await?);
        if attempts.iter().any(|attempt| !(1..=runs.len() as u64).contains(&attempt.run.0)) {
            return Err(self.damaged("the table of attempts"));
        }
        Ok((
            Saved { runs, attempts, queue, elapsed: header.elapsed, paused: header.paused },
            results,
        ))
    }

    /// The results so far, and the points that are to blame for a failure.
    pub(crate) async fn evidence(
        &self,
        campaign: &Campaign,
    ) -> Result<(Vec<Observation>, Vec<Point>), Error> {
        let (runs, results) = self.saved_runs(campaign).await?;
        let failed = runs.into_iter().filter(|run| run.state == RunState::Failed);
        Ok((results, failed.map(|run| run.point).collect()))
    }

    async fn saved_runs(
        &self,
        campaign: &Campaign,
    ) -> Result<(Vec<Run<Point>>, Vec<Observation>), Error> {
        let query = query_as(
            "SELECT runs.id, inputs, chosen_by, state, failures, pardons, outputs
             FROM runs LEFT JOIN attempts ON lease = result ORDER BY runs.id",
        );
        let rows: Vec<RunRow> =
            query.fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let (mut runs, mut results) = (Vec::new(), Vec::new());
        for (expected, (id, inputs, origin, state, failures, pardons, outputs)) in (1..).zip(rows) {
            if id != expected {
                return Err(self.damaged("the table of runs"));
            }
            let misfit = |reason| self.misfit(format!("run {id} {reason}"));
            let point = point(campaign, &self.values(&inputs)?).map_err(misfit)?;
            if let Some(outputs) = outputs {
                let outputs = self.values(&outputs)?;
                same_names("output", &outputs, campaign.output_names()).map_err(misfit)?;
                let outputs = campaign
                    .result(&outputs)
                    .map_err(|reason| misfit(format!("is unusable, as {reason}")))?;
                results.push(Observation { point: point.clone(), outputs });
            }
            let (origin, state) = (self.term(&origin)?, self.term(&state)?);
            runs.push(Run { id: RunId(id), point, origin, state, failures, pardons });
        }
        Ok((runs, results))
    }

    async fn saved_attempts(&self) -> Result<Vec<Attempt>, Error> {
        let query =
            query_as("SELECT lease, run, worker, started, ended, ending FROM attempts ORDER BY id");
        let rows: Vec<AttemptRow> =
            query.fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let attempt = |(lease, run, worker, started, ended, ending): AttemptRow| {
            let ending = ending.map(|ending| self.term(&ending)).transpose()?;
            Ok(Attempt {
                lease: lease_id(&lease).ok_or_else(|| self.damaged("a lease"))?,
                run: RunId(run),
                worker: worker.into(),
                started: Time(started),
                ended: ending.zip(ended.map(Time)),
            })
        };
        rows.into_iter().map(attempt).collect()
    }

    /// A candidate that the file no longer allows is only dropped: nothing was spent on it.
    async fn saved_queue(&self, campaign: &Campaign) -> Result<Vec<Candidate<Point>>, Error> {
        let query = query_as("SELECT inputs, chosen_by, score FROM queue ORDER BY rank");
        let rows: Vec<(String, String, Option<f64>)> =
            query.fetch_all(&self.reader).await.map_err(|error| self.failed(error))?;
        let mut queue = Vec::new();
        for (inputs, origin, score) in rows {
            if let Ok(point) = point(campaign, &self.values(&inputs)?) {
                queue.push(Candidate { point, origin: self.term(&origin)?, score });
            }
        }
        Ok(queue)
    }

    fn misfit(&self, reason: String) -> Error {
        Error::Misfit { state: self.path.parent().unwrap_or(&self.path).to_owned(), reason }
    }
}

/// The point of stored values. The error continues "run 17 …".
fn point(campaign: &Campaign, values: &Values) -> Result<Point, String> {
    same_names("input", values, campaign.input_names())?;
    let point = campaign.point(values).and_then(|point| {
        let mut inputs = campaign.space.inputs().iter().zip(point.iter());
        let excluding = inputs.find(|(input, value)| !input.takes(value)).map(|(input, _)| input);
        excluding.map_or(Ok(point), Err)
    });
    point.map_err(|input| {
        format!("has {0} = {1}, but `{0}` is now {input}", input.name(), values[input.name()])
    })
}

fn same_names<'a>(
    kind: &str,
    stored: &Values,
    declared: impl Iterator<Item = &'a str>,
) -> Result<(), String> {
    let declared: BTreeSet<_> = declared.collect();
    if let Some(name) = stored.keys().find(|name| !declared.contains(name.as_str())) {
        return Err(format!("has an {kind} `{name}`, which the file lacks"));
    }
    match declared.iter().find(|&&name| !stored.contains_key(name)) {
        Some(name) => Err(format!("has no {kind} `{name}`")),
        None => Ok(()),
    }
}
