//! Reads the state back, and checks that today's campaign file still describes it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use emcee_array::Archive;
use emcee_campaign::{Campaign, Outputs};
use emcee_dispatch::{Candidate, Notes, Origin, Run, RunState, Saved};
use emcee_protocol::{Mark, Values};
use emcee_space::Point;
use emcee_store::{ALL_RUNS, GainedInput, Header, Store, StoredRun};

use crate::actor::Actor;
use crate::clock::wall_time;
use crate::definitions::Definitions;
use crate::results::{Recorded, Results};
use crate::{Error, Remedy};

/// What a campaign goes on from.
#[derive(Default)]
pub(crate) struct Resumed {
    pub(crate) saved: Saved<Point>,
    pub(crate) notes: Notes,
    pub(crate) results: Results,
}

impl Resumed {
    /// Nothing is written.
    pub(crate) async fn read(
        store: &Store,
        archive: &Archive,
        campaign: &Campaign,
    ) -> Result<Self, Error> {
        let mut resumed = Self::read_part(store, archive, campaign, &ALL_RUNS).await?;
        resumed.saved.spent = store.cost_of_attempts().await?;
        Ok(resumed)
    }

    /// The same with only the runs of these `ids`, and without what was spent.
    pub(crate) async fn read_part(
        store: &Store,
        archive: &Archive,
        campaign: &Campaign,
        ids: &RangeInclusive<u64>,
    ) -> Result<Self, Error> {
        let Some(header) = store.header().await? else { return Ok(Self::default()) };
        let (runs, results) = read_runs(store, archive, campaign, &header, ids).await?;
        let definitions = Definitions::stored(store, &header)?;
        let done = || runs.iter().filter(|run| run.state == RunState::Done);
        if let Some(change) = definitions.changed_unit(campaign)
            && done().any(|run| !results.is_withdrawn(run.id))
        {
            return Err(Error::misfit(store, change, Remedy::Convert));
        }
        if done().any(|run| run.origin != Origin::Import) {
            if header.builtin.as_deref() != campaign.builtin() {
                let before = header
                    .builtin
                    .map_or("a command".into(), |name| format!("the builtin `{name}`"));
                let reason = format!("their results came from {before}");
                return Err(Error::misfit(store, reason, Remedy::Afresh));
            }
            if let Some(output) = definitions.moved_output(campaign) {
                let reason =
                    format!("their `{output}` was read in another way than the file now says");
                return Err(Error::misfit(store, reason, Remedy::Reread));
            }
        }
        for gained in store.gained_inputs().await? {
            if let Some(reason) = changed_earlier_value(&gained, campaign) {
                return Err(Error::misfit(store, reason, Remedy::Convert));
            }
        }
        let mut queue = read_queue(store, campaign).await?;
        if definitions.purpose != Definitions::of(campaign).purpose {
            queue.retain(|candidate| candidate.origin != Origin::Model);
        }
        let saved = Saved {
            runs,
            attempts: store.attempts(ids).await?,
            queue,
            elapsed: header.elapsed,
            paused: header.paused,
            ..Saved::default()
        };
        let mut notes = Notes::default();
        (notes.excluded, notes.attempts) = (results.exclusions(), store.attempt_notes(ids).await?);
        Ok(Self { saved, notes, results })
    }
}

/// The results so far, and the points that are to blame for a failure.
pub(crate) async fn evidence(
    store: &Store,
    archive: &Archive,
    campaign: &Campaign,
) -> Result<(Results, Vec<Point>), Error> {
    let header = store.header().await?.unwrap_or_default();
    let (runs, results) = read_runs(store, archive, campaign, &header, &ALL_RUNS).await?;
    let failed = runs.into_iter().filter(|run| run.state == RunState::Failed);
    Ok((results, failed.map(|run| run.point).collect()))
}

/// Records that from now on this file describes the campaign, which it [fits](Resumed::read).
pub(crate) async fn adopt(store: &Store, campaign: &Campaign) -> Result<Header, Error> {
    gain_inputs(store, campaign).await?;
    // Safe for files and Slurm jobs, and unique.
    let name = campaign.name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
    let id = format!("{}-{:08x}", name.take(24).collect::<String>(), rand::random::<u32>());
    Ok(store.describe(&id, campaign.builtin(), &Definitions::of(campaign).to_json()).await?)
}

/// Writes each new input's `previously` into the runs that lack the input.
pub(crate) async fn gain_inputs(store: &Store, campaign: &Campaign) -> Result<(), Error> {
    for (name, value) in &campaign.previously {
        let message = format!("`{name}` is a new input; the runs so far had {name} = {value}");
        store.gain_input(name, value, Actor::Master.did("new-input", message, wall_time())).await?;
    }
    Ok(())
}

fn changed_earlier_value(gained: &GainedInput, campaign: &Campaign) -> Option<String> {
    let GainedInput { name, value: then, last_run, .. } = gained;
    let now = campaign.previously.get(name)?;
    let is_same = now == then || now.as_f64().is_some_and(|now| Some(now) == then.as_f64());
    (!is_same).then(|| {
        format!(
            "those up to run {last_run} are on record with {name} = {then}, but its `previously` is now {now}"
        )
    })
}

async fn read_runs(
    store: &Store,
    archive: &Archive,
    campaign: &Campaign,
    header: &Header,
    ids: &RangeInclusive<u64>,
) -> Result<(Vec<Run<Point>>, Results), Error> {
    let (mut runs, mut results) = (Vec::new(), BTreeMap::new());
    let take = |StoredRun { run, outputs, cost, mark, .. }| {
        let Run { id, point: inputs, origin, state, failures, pardons } = run;
        let misfit = |(reason, remedy)| Error::misfit(store, format!("run {id} {reason}"), remedy);
        let point = point(campaign, &inputs).map_err(misfit)?;
        if let Some(outputs) = outputs {
            let record = match result(campaign, &outputs, archive) {
                Ok(outputs) => Ok(outputs.at(point.clone(), cost)),
                Err((reason, _)) if mark == Some(Mark::Excluded) => Err(reason),
                Err(unusable) => return Err(misfit(unusable)),
            };
            results.insert(id, Recorded { record, cost, mark });
        }
        runs.push(Run { id, point, origin, state, failures, pardons });
        Ok(())
    };
    store.each_run(ids, take).await?;
    let tables = store.imported_tables().await?;
    Ok((runs, Results::resume(campaign, results, tables, header.results_revision)))
}

/// A candidate that the file no longer allows is only dropped: nothing was spent on it.
async fn read_queue(store: &Store, campaign: &Campaign) -> Result<Vec<Candidate<Point>>, Error> {
    let allowed = |Candidate { point: inputs, origin, score }| {
        let point = point(campaign, &inputs).ok().filter(|point| campaign.space.contains(point))?;
        Some(Candidate { point, origin, score })
    };
    Ok(store.candidates().await?.into_iter().filter_map(allowed).collect())
}

/// The point of stored values. The error's text continues "run 17 …".
pub(crate) fn point(campaign: &Campaign, values: &Values) -> Result<Point, (String, Remedy)> {
    if let Some(name) = values.keys().find(|name| campaign.input_names().all(|own| own != *name)) {
        return Err((format!("has an input `{name}`, which the file lacks"), Remedy::Convert));
    }
    campaign.point(values).map_err(|input| match (input.name(), values.get(input.name())) {
        (name, Some(value)) => {
            (format!("has {name} = {value}, but `{name}` is now {input}"), Remedy::Convert)
        }
        (name, None) => (format!("has no input `{name}`"), Remedy::GiveEarlierValue),
    })
}

/// The same for stored outputs.
pub(crate) fn result(
    campaign: &Campaign,
    values: &Values,
    archive: &Archive,
) -> Result<Outputs, (String, Remedy)> {
    if let Some(name) = lacking_output(campaign, values) {
        return Err((format!("has no output `{name}`"), Remedy::Reread));
    }
    let outputs = campaign.stored_outputs(values, Some(archive));
    outputs.map_err(|reason| (format!("is unusable, as {reason}"), Remedy::Convert))
}

/// An output that is not optional, and that stored values lack.
pub(crate) fn lacking_output<'a>(campaign: &'a Campaign, values: &Values) -> Option<&'a str> {
    let needed = campaign.outputs.iter().filter(|output| !output.reading.optional);
    needed.map(|output| output.name.as_str()).find(|&name| !values.contains_key(name))
}
