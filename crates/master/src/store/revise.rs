//! Replaces what workers reported with what their runs' folders give now.

use std::collections::{BTreeMap, HashMap};

use emcee_campaign::Campaign;
use emcee_dispatch::RunId;
use emcee_protocol::{Letter, Report, Values};
use futures_util::TryStreamExt;
use sqlx::{QueryBuilder, SqliteConnection, query, query_as};

use super::commit::{end_transaction, write_reports, write_rows};
use super::records::{OUTPUTS, RUNS_WITH_ATTEMPTS};
use super::words::lease_id;
use super::{Actor, Entry, Meaning, Reported, Store};
use crate::{Error, Remedy};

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

impl Store {
    /// All is changed, or nothing. Without `unread`, a result that is left stale is an error.
    pub(crate) async fn revise(
        &self,
        campaign: &Campaign,
        letters: Vec<Letter>,
        unread: Option<Unread>,
    ) -> Result<Rereading, Error> {
        let meaning = self.header().await?.map(|header| header.meaning).unwrap_or_default();
        if let Some(change) = meaning.changed_unit(campaign) {
            return Err(self.misfit(change, Remedy::Convert));
        }
        let has_moved = meaning.moved_output(campaign).is_some();
        let mut revision = self.compare(campaign, letters, has_moved).await?;
        revision.stale.retain(|&(_, is_whole)| unread != Some(Unread::Keep) || !is_whole);
        if let Some(&(run, _)) = revision.stale.first().filter(|_| unread != Some(Unread::Discard))
        {
            return Err(Error::Unread {
                count: revision.stale.len(),
                example: format!("run {run}: {}", revision.account.unread[&run]),
                can_keep: revision.stale.iter().all(|&(_, is_whole)| is_whole),
            });
        }
        let Rereading { unread, discarded, .. } = &mut revision.account;
        discarded.extend(revision.stale.iter().filter_map(|(run, _)| unread.remove_entry(run)));
        let written = async {
            let mut db = self.writer.acquire().await?;
            query("BEGIN IMMEDIATE").execute(&mut *db).await?;
            let written = revision.write(&mut db, campaign).await;
            end_transaction(&mut db, written).await
        };
        written.await.map_err(|error| self.failed(error))?;
        Ok(revision.account)
    }

    async fn compare(
        &self,
        campaign: &Campaign,
        letters: Vec<Letter>,
        has_moved: bool,
    ) -> Result<Revision, Error> {
        let (mut reports, mut revision) =
            (self.reports_by_run(campaign, letters).await?, Revision::default());
        let mut runs = QueryBuilder::new(format!(
            "SELECT runs.id, result, {OUTPUTS} FROM {RUNS_WITH_ATTEMPTS} ORDER BY runs.id"
        ));
        let mut runs =
            runs.build_query_as::<(u64, Option<String>, Option<String>)>().fetch(&self.reader);
        while let Some((run, lease, outputs)) =
            runs.try_next().await.map_err(|error| self.failed(error))?
        {
            let mut reports = reports.remove(&run).unwrap_or_default();
            let Some(before) = outputs.map(|json| self.values(&json)).transpose()? else {
                reports.sort_by_key(|report| report.error.is_none());
                revision.recover(run, reports.pop());
                continue;
            };
            let report = reports.into_iter().find(|report| Some(&report.lease) == lease.as_ref());
            let absence =
                if lease.is_some() { "its folder is not here" } else { "it was imported" };
            let is_whole = campaign.output_names().all(|name| before.contains_key(name));
            if !revision.update(run, before, report, absence)
                && (!is_whole || (has_moved && lease.is_some()))
            {
                revision.stale.push((run, is_whole));
            }
        }
        Ok(revision)
    }

    /// Only of attempts that came to an end of their own: one that was given up may have been cut short.
    async fn reports_by_run(
        &self,
        campaign: &Campaign,
        letters: Vec<Letter>,
    ) -> Result<HashMap<u64, Vec<Report>>, Error> {
        let ended =
            query_as("SELECT lease, run FROM attempts WHERE ending IN ('succeeded', 'failed')");
        let ended: HashMap<String, u64> =
            ended.fetch(&self.reader).try_collect().await.map_err(|error| self.failed(error))?;
        let mut reports: HashMap<_, Vec<_>> = HashMap::new();
        for Letter { run, mut report } in letters {
            if ended.get(&report.lease) == Some(&run) {
                let unusable =
                    report.outputs.as_ref().and_then(|outputs| campaign.result(outputs).err());
                report.error = report.error.or(unusable);
                reports.entry(run).or_default().push(report);
            }
        }
        Ok(reports)
    }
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
        let after: Values = before.clone().into_iter().chain(outputs).collect();
        if after == before {
            self.account.unchanged += 1;
        } else {
            self.account.changed += 1;
            self.count(run, Report { lease, outputs: Some(after), cost, ..Report::default() });
        }
        true
    }

    fn count(&mut self, run: u64, report: Report) {
        let counted =
            |lease| Reported { run: RunId(run), lease, report: report.clone(), counts: true };
        self.reports.extend(lease_id(&report.lease).map(counted));
    }

    async fn write(&self, db: &mut SqliteConnection, campaign: &Campaign) -> sqlx::Result<()> {
        let discard = ["UPDATE runs SET state = 'cancelled', result = NULL WHERE id IN (", ")"];
        write_rows(db, discard, &self.stale, |row, &(run, _)| _ = row.push_bind(run as i64))
            .await?;
        write_reports(db, &self.reports).await?;
        let consequences = query(
            "UPDATE attempts SET ending = 'succeeded'
             WHERE ending = 'failed' AND lease IN (SELECT result FROM runs);
             UPDATE attempts SET ending = 'cancelled', ended = unixepoch() * 1000
             WHERE ending IS NULL AND run IN (SELECT id FROM runs WHERE result IS NOT NULL);
             UPDATE runs SET state = 'done' WHERE state != 'done' AND result IS NOT NULL;
             DELETE FROM queue WHERE chosen_by = 'model';
             UPDATE campaign SET meaning = ?, finish = iif(finish IN ('broken', 'failures'), NULL, finish)",
        );
        consequences
            .bind(serde_json::json!(Meaning::of(campaign)).to_string())
            .execute(&mut *db)
            .await?;
        let Rereading { recovered, changed, .. } = self.account;
        let message = format!(
            "read the runs again: {recovered} recovered, {changed} changed, {} discarded",
            self.stale.len()
        );
        Entry::Event(Actor::Operator.did("reread", message)).write(db, campaign).await
    }
}
