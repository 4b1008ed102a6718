//! Replaces what workers reported with what their runs' folders give now.

use std::collections::{BTreeMap, HashMap};

use emcee_array::Archive;
use emcee_campaign::Campaign;
use emcee_dispatch::RunId;
use emcee_protocol::{Letter, Mark, Report, Values, fault_of};
use emcee_store::{Reported, Store, StoredRun, lease_id};

use crate::actor::Actor;
use crate::clock::wall_time;
use crate::definitions::Definitions;
use crate::error::cannot;
use crate::{Error, Remedy, resume};

/// What becomes of a result that was read in another way, and cannot be read again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unread {
    /// It stays as it is.
    Keep,
    /// Its run counts as cancelled. The values stay in the database.
    Discard,
}

/// What came of reading the runs again.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rereading {
    /// Runs that had no result, and have one now.
    pub recovered: usize,
    /// Results that have other values now.
    pub changed: usize,
    /// Results that read as they did.
    pub unchanged: usize,
    /// Why each of the other results could not be read again, by run.
    pub unread: BTreeMap<u64, String>,
    /// The same for those that were [discarded](Unread::Discard).
    pub discarded: BTreeMap<u64, String>,
    /// Why each run that has a folder and no result still has none.
    pub failing: BTreeMap<u64, String>,
}

#[derive(Default)]
struct Revision {
    account: Rereading,
    reports: Vec<Reported>,
    /// The unread results that the file no longer describes, and whether each has every output.
    stale: Vec<(u64, bool)>,
}

/// All is changed, or nothing. Without `unread`, a result that is left stale is an error.
pub(crate) async fn revise(
    store: &Store,
    campaign: &Campaign,
    (mut letters, archive): (Vec<Letter>, &Archive),
    unread: Option<Unread>,
) -> Result<Rereading, Error> {
    let definitions = Definitions::stored(store, &store.header().await?.unwrap_or_default())?;
    if let Some(change) = definitions.changed_unit(campaign) {
        return Err(Error::misfit(store, change, Remedy::Convert));
    }
    for outputs in letters.iter_mut().filter_map(|letter| letter.report.outputs.as_mut()) {
        campaign.summarise(outputs, Some(archive)).map_err(cannot("write in", archive.folder()))?;
    }
    let has_moved = definitions.moved_output(campaign).is_some();
    let mut revision = compare(store, campaign, letters, has_moved).await?;
    revision.stale.retain(|&(_, is_whole)| unread != Some(Unread::Keep) || !is_whole);
    if let Some(&(run, _)) = revision.stale.first().filter(|_| unread != Some(Unread::Discard)) {
        return Err(Error::Unread {
            count: revision.stale.len(),
            example: format!("run {run}: {}", revision.account.unread[&run]),
            can_keep: revision.stale.iter().all(|&(_, is_whole)| is_whole),
        });
    }
    let Rereading { unread, discarded, recovered, changed, .. } = &mut revision.account;
    discarded.extend(revision.stale.iter().filter_map(|(run, _)| unread.remove_entry(run)));
    let discarded: Vec<_> = discarded.keys().copied().map(RunId).collect();
    let message = format!(
        "read the runs again: {recovered} recovered, {changed} changed, {} discarded",
        discarded.len()
    );
    let event = Actor::Operator.did("reread", message, wall_time());
    let definitions = Definitions::of(campaign).to_json();
    store.replace_results(&revision.reports, &discarded, &definitions, event).await?;
    Ok(revision.account)
}

async fn compare(
    store: &Store,
    campaign: &Campaign,
    letters: Vec<Letter>,
    has_moved: bool,
) -> Result<Revision, Error> {
    let (mut reports, mut revision) =
        (reports_by_run(store, campaign, letters).await?, Revision::default());
    let take = |StoredRun { run, outputs, lease, mark, .. }| {
        let (run, mut reports) = (run.id.0, reports.remove(&run.id.0).unwrap_or_default());
        let Some(before) = outputs else {
            reports.sort_by_key(|report| report.error.is_none());
            revision.recover(run, reports.pop());
            return Ok::<_, Error>(());
        };
        let report = reports.into_iter().find(|report| Some(&report.lease) == lease.as_ref());
        let absence = if lease.is_some() { "its folder is not here" } else { "it was imported" };
        let is_whole = resume::lacking_output(campaign, &before).is_none();
        // An excluded result that lacks an output can never be included again, so it may stay.
        let is_stale =
            if is_whole { has_moved && lease.is_some() } else { mark != Some(Mark::Excluded) };
        if !revision.update(run, before, report, absence) && is_stale {
            revision.stale.push((run, is_whole));
        }
        Ok(())
    };
    store.each_run(&emcee_store::ALL_RUNS, take).await?;
    Ok(revision)
}

/// Only of attempts that came to an end of their own: one that was given up may have been cut short.
async fn reports_by_run(
    store: &Store,
    campaign: &Campaign,
    letters: Vec<Letter>,
) -> Result<HashMap<u64, Vec<Report>>, Error> {
    let ended = store.completed_attempts().await?;
    let mut reports: HashMap<_, Vec<_>> = HashMap::new();
    for Letter { run, mut report } in letters {
        if ended.get(&report.lease) == Some(&run) {
            let unusable = report
                .outputs
                .as_ref()
                .and_then(|outputs| campaign.reported_outputs(outputs, None).err());
            report.error = report.error.or(unusable);
            reports.entry(run).or_default().push(report);
        }
    }
    Ok(reports)
}

impl Revision {
    fn recover(&mut self, run: u64, report: Option<Report>) {
        match report {
            Some(Report { error: Some(error), .. }) => {
                drop(self.account.failing.insert(run, error))
            }
            Some(report) => {
                self.account.recovered += 1;
                self.count(run, report);
            }
            None => {}
        }
    }

    /// Says whether the result could be read again. Outputs that the file has dropped stay.
    fn update(&mut self, run: u64, before: Values, report: Option<Report>, absence: &str) -> bool {
        let Some(Report { outputs: Some(outputs), error: None, lease, cost, .. }) = report.clone()
        else {
            let why = report.and_then(|report| report.error).unwrap_or_else(|| absence.to_owned());
            self.account.unread.insert(run, why);
            return false;
        };
        let mut after: Values = before.clone().into_iter().chain(outputs).collect();
        // Only an optional output can have a fault here, and is then done without.
        after.retain(|_, value| fault_of(value).is_none());
        if after == before {
            self.account.unchanged += 1;
        } else {
            self.account.changed += 1;
            self.count(run, Report { lease, outputs: Some(after), cost, ..Report::default() });
        }
        true
    }

    fn count(&mut self, run: u64, report: Report) {
        let counted = |lease| Reported::new(RunId(run), lease, report.clone(), true);
        self.reports.extend(lease_id(&report.lease).map(counted));
    }
}
