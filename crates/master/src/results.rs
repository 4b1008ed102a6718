//! A campaign's results, with the operator's marks and the imports that they came in.

use std::collections::BTreeMap;
use std::mem;
use std::ops::RangeInclusive;

use emcee_array::Array;
use emcee_campaign::Campaign;
use emcee_dispatch::{Exclusion, RunId, Spent};
use emcee_protocol::{BestRun, Mark};
use emcee_sampler::{Criterion, Observation};
use emcee_space::Point;
use emcee_store::ImportedTable;
use emcee_surface::Record;

/// All that a fit learns from.
pub(crate) struct Evidence {
    /// Those that are not excluded, in order of run.
    pub(crate) results: Vec<Record>,
    /// Where the input is to blame for a failure.
    pub(crate) failed: Vec<Point>,
    pub(crate) revision: u64,
}

/// How the results differ from those that were last handed on.
#[derive(Debug)]
pub(crate) enum Update {
    /// These have come since.
    Added(Vec<Record>),
    /// Some have changed, and this is the whole new list.
    Replaced(Vec<Record>),
}

pub(crate) struct Recorded {
    /// An excluded result need not fit the campaign file. Then this is why it does not.
    pub(crate) record: Result<Record, String>,
    pub(crate) cost: Option<f64>,
    pub(crate) mark: Option<Mark>,
}

#[derive(Default)]
pub(crate) struct Results {
    by_run: BTreeMap<RunId, Recorded>,
    tables: Vec<ImportedTable>,
    revision: u64,
    best: Option<BestRun>,
    /// The runs that no [`Update`] has had yet.
    unsent: Vec<RunId>,
    is_revised: bool,
}

impl Results {
    pub(crate) fn resume(
        campaign: &Campaign,
        by_run: BTreeMap<RunId, Recorded>,
        tables: Vec<ImportedTable>,
        revision: u64,
    ) -> Self {
        let unsent = by_run.keys().copied().collect();
        let mut results = Self { by_run, tables, revision, unsent, ..Self::default() };
        results.find_best(campaign);
        results
    }

    /// Takes in the results of the runs before all of these. None of these has been handed on.
    pub(crate) fn recall(&mut self, campaign: &Campaign, mut earlier: Self) {
        for Record { run, result, .. } in self.in_use() {
            keep_best(&mut earlier.best, campaign, RunId(run.unwrap_or_default()), &result);
        }
        self.by_run.append(&mut earlier.by_run);
        earlier.unsent.append(&mut self.unsent);
        (self.best, self.unsent) = (earlier.best, earlier.unsent);
    }

    /// Goes up whenever results change in another way than by growing.
    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    /// Under `minimize` or `maximize`.
    pub(crate) fn best(&self) -> Option<BestRun> {
        self.best.clone()
    }

    pub(crate) fn get(&self, run: RunId) -> Option<&Recorded> {
        self.by_run.get(&run)
    }

    /// Those that are not excluded, in order of run.
    pub(crate) fn in_use(&self) -> impl Iterator<Item = Record> {
        self.by_run.keys().filter_map(|&run| self.result(run))
    }

    /// Those that an import must not bring in again: all but the ones that were taken back.
    pub(crate) fn known(&self) -> impl Iterator<Item = &Record> {
        let standing = self.by_run.iter().filter(|(run, _)| !self.is_withdrawn(**run));
        standing.filter_map(|(_, recorded)| recorded.record.as_ref().ok())
    }

    /// The curve or field of this output in the first result that has one and is not excluded.
    pub(crate) fn first_array(&self, output: usize) -> Option<&Array> {
        let in_use = self.by_run.values().filter(|recorded| recorded.mark != Some(Mark::Excluded));
        in_use.filter_map(|recorded| recorded.record.as_ref().ok()?.array(output)).next()
    }

    /// Fails if a result's fields have another shape than those so far.
    pub(crate) fn check_shapes(&self, campaign: &Campaign, record: &Record) -> Result<(), String> {
        campaign.outputs.iter().enumerate().try_for_each(|(index, output)| {
            let shapes =
                record.array(index).and_then(|own| Some(own.check_shape(self.first_array(index)?)));
            shapes.unwrap_or(Ok(())).map_err(|fault| format!("output `{}` {fault}", output.name))
        })
    }

    pub(crate) fn exclusion(&self, run: RunId) -> Option<Exclusion> {
        let is_undone = |table: &ImportedTable| table.is_undone && table.runs.contains(&run);
        (self.get(run)?.mark == Some(Mark::Excluded)).then(|| {
            if self.tables.iter().any(is_undone) {
                Exclusion::Withdrawn
            } else {
                Exclusion::Distrusted
            }
        })
    }

    pub(crate) fn exclusions(&self) -> BTreeMap<RunId, Exclusion> {
        self.by_run.keys().filter_map(|&run| Some((run, self.exclusion(run)?))).collect()
    }

    pub(crate) fn is_withdrawn(&self, run: RunId) -> bool {
        self.exclusion(run) == Some(Exclusion::Withdrawn)
    }

    /// What the imported runs have cost, less those that were taken back.
    pub(crate) fn cost_of_imports(&self) -> Spent {
        let imported = self.tables.iter().flat_map(|table| self.by_run.range(table.runs.clone()));
        let costs =
            imported.filter(|(run, _)| !self.is_withdrawn(**run)).filter_map(|(_, of)| of.cost);
        costs.fold(Spent::default(), |spent, cost| Spent {
            total: spent.total + cost,
            dearest: spent.dearest.max(cost),
        })
    }

    pub(crate) fn add(&mut self, campaign: &Campaign, run: RunId, record: Record) {
        keep_best(&mut self.best, campaign, run, &record.result);
        let cost = record.result.cost;
        self.by_run.insert(run, Recorded { record: Ok(record), cost, mark: None });
        self.unsent.push(run);
    }

    pub(crate) fn add_table(&mut self, table: ImportedTable) {
        self.tables.push(table);
    }

    /// Notes that the latest import that stands is taken back, and gives it.
    pub(crate) fn undo_table(&mut self) -> Option<ImportedTable> {
        let table = self.tables.iter_mut().rfind(|table| !table.is_undone)?;
        table.is_undone = true;
        Some(table.clone())
    }

    /// Must be followed by [`revise`](Self::revise).
    pub(crate) fn mark(&mut self, runs: RangeInclusive<RunId>, mark: Mark) {
        self.by_run.range_mut(runs).for_each(|(_, recorded)| recorded.mark = Some(mark));
    }

    /// Outdates every fit so far, and gives the new revision.
    pub(crate) fn revise(&mut self, campaign: &Campaign) -> u64 {
        self.find_best(campaign);
        (self.revision, self.is_revised) = (self.revision + 1, true);
        self.revision
    }

    pub(crate) fn take_update(&mut self) -> Update {
        let unsent = mem::take(&mut self.unsent);
        if mem::take(&mut self.is_revised) {
            Update::Replaced(self.in_use().collect())
        } else {
            Update::Added(unsent.into_iter().filter_map(|run| self.result(run)).collect())
        }
    }

    /// The points of the results that have come since the last update.
    pub(crate) fn unsent_points(&self) -> impl Iterator<Item = Point> {
        self.unsent.iter().filter_map(|&run| Some(self.result(run)?.result.point))
    }

    fn result(&self, run: RunId) -> Option<Record> {
        let recorded = self.get(run).filter(|recorded| recorded.mark != Some(Mark::Excluded))?;
        let mut record = recorded.record.clone().ok()?;
        (record.run, record.is_included) = (Some(run.0), recorded.mark == Some(Mark::Included));
        Some(record)
    }

    fn find_best(&mut self, campaign: &Campaign) {
        let mut best = None;
        for Record { run, result, .. } in self.in_use() {
            keep_best(&mut best, campaign, RunId(run.unwrap_or_default()), &result);
        }
        self.best = best;
    }
}

/// Under `minimize` or `maximize`.
pub(crate) fn best_of<'a>(
    campaign: &Campaign,
    results: impl IntoIterator<Item = &'a Record>,
) -> Option<BestRun> {
    let mut best = None;
    for Record { run, result, .. } in results {
        keep_best(&mut best, campaign, RunId(run.unwrap_or_default()), result);
    }
    best
}

/// Makes a result the best, if the campaign seeks one and it is.
fn keep_best(best: &mut Option<BestRun>, campaign: &Campaign, run: RunId, result: &Observation) {
    let settings = &campaign.sampling.settings;
    let (output, value) =
        (&campaign.outputs[settings.aim.output], result.outputs[settings.aim.output]);
    let is_better = match settings.criterion {
        Criterion::Minimize => best.as_ref().is_none_or(|best| value < best.value),
        Criterion::Maximize => best.as_ref().is_none_or(|best| value > best.value),
        _ => false,
    };
    let counts =
        campaign.space.surrounds(&result.point) && campaign.space.is_top_level(&result.point);
    let keeps_to_limits =
        settings.limits.iter().all(|limit| limit.admits(result.outputs[limit.output]));
    if is_better && keeps_to_limits && !value.is_nan() && counts {
        let inputs = campaign.named_inputs(&result.point);
        *best = Some(BestRun { run: run.0, output: output.name.clone(), value, inputs });
    }
}
