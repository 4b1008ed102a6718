//! Reads the state back, and checks that today's campaign file still describes it.

use emcee_campaign::Campaign;
use emcee_dispatch::{Attempt, Candidate, Origin, Run, RunId, RunState, Saved, Time};
use emcee_protocol::Values;
use emcee_sampler::Observation;
use emcee_space::Point;
use futures_util::TryStreamExt;
use sqlx::{QueryBuilder, query_as};

use super::records::{COST, OUTPUTS, RUNS_WITH_ATTEMPTS};
use super::words::lease_id;
use super::{Meaning, Store};
use crate::{Error, Remedy};

type RunRow = (u64, String, String, String, u32, u32, Option<String>, Option<f64>);
type AttemptRow = (String, u64, String, i64, Option<i64>, Option<String>);

impl Store {
    /// The dispatcher's state, and the results so far. Nothing is written.
    pub(crate) async fn resume(
        &self,
        campaign: &Campaign,
    ) -> Result<(Saved<Point>, Vec<Observation>), Error> {
        let Some(header) = self.header().await? else { return Ok(Default::default()) };
        let (runs, results) = self.saved_runs(campaign).await?;
        if let Some(change) = header.meaning.changed_unit(campaign).filter(|_| !results.is_empty())
        {
            return Err(self.misfit(change, Remedy::Convert));
        }
        if runs.iter().any(|run| run.state == RunState::Done && run.origin != Origin::Import) {
            if header.builtin.as_deref() != campaign.builtin() {
                let before = header
                    .builtin
                    .map_or("a command".into(), |name| format!("the builtin `{name}`"));
                return Err(
                    self.misfit(format!("their results came from {before}"), Remedy::Afresh)
                );
            }
            if let Some(output) = header.meaning.moved_output(campaign) {
                let reason =
                    format!("their `{output}` was read in another way than the file now says");
                return Err(self.misfit(reason, Remedy::Reread));
            }
        }
        let (attempts, mut queue) =
            (self.saved_attempts().await?, self.saved_queue(campaign).await?);
        if header.meaning.purpose != Meaning::of(campaign).purpose {
            queue.retain(|candidate| candidate.origin != Origin::Model);
        }
        if attempts.iter().any(|attempt| !(1..=runs.len() as u64).contains(&attempt.run.0)) {
            return Err(self.damaged("the table of attempts"));
        }
        Ok((
            Saved {
                runs,
                attempts,
                queue,
                elapsed: header.elapsed,
                paused: header.paused,
                spent: self.spent().await?,
            },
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
        let mut query = QueryBuilder::new(format!(
            "SELECT runs.id, inputs, chosen_by, state, failures, pardons, {OUTPUTS}, {COST}
             FROM {RUNS_WITH_ATTEMPTS} ORDER BY runs.id"
        ));
        let mut rows = query.build_query_as::<RunRow>().fetch(&self.reader);
        let (mut runs, mut results) = (Vec::new(), Vec::new());
        while let Some(row) = rows.try_next().await.map_err(|error| self.failed(error))? {
            let (id, inputs, origin, state, failures, pardons, outputs, cost) = row;
            if id != runs.len() as u64 + 1 {
                return Err(self.damaged("the table of runs"));
            }
            let misfit = |reason, remedy| self.misfit(format!("run {id} {reason}"), remedy);
            let point = point(campaign, &self.values(&inputs)?)
                .map_err(|reason| misfit(reason, Remedy::Convert))?;
            if let Some(outputs) = outputs {
                let outputs = self.values(&outputs)?;
                if let Some(name) =
                    campaign.output_names().find(|&name| !outputs.contains_key(name))
                {
                    return Err(misfit(format!("has no output `{name}`"), Remedy::Reread));
                }
                let outputs = campaign.result(&outputs).map_err(|reason| {
                    misfit(format!("is unusable, as {reason}"), Remedy::Convert)
                })?;
                results.push(Observation { point: point.clone(), outputs, cost });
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
            let point = point(campaign, &self.values(&inputs)?).ok();
            if let Some(point) = point.filter(|point| campaign.space.contains(point)) {
                queue.push(Candidate { point, origin: self.term(&origin)?, score });
            }
        }
        Ok(queue)
    }

    pub(super) fn misfit(&self, reason: String, remedy: Remedy) -> Error {
        Error::Misfit { state: self.folder().to_owned(), reason, remedy }
    }
}

/// The point of stored values. The error continues "run 17 …".
fn point(campaign: &Campaign, values: &Values) -> Result<Point, String> {
    if let Some(name) = values.keys().find(|name| campaign.input_names().all(|own| own != *name)) {
        return Err(format!("has an input `{name}`, which the file lacks"));
    }
    campaign.point(values).map_err(|input| match (input.name(), values.get(input.name())) {
        (name, Some(value)) => format!("has {name} = {value}, but `{name}` is now {input}"),
        (name, None) => format!("has no input `{name}`"),
    })
}
