//! The runs that `predict`, `sensitivity` and `suggest` learn from.

use std::path::Path;

use emcee_campaign::{Campaign, Rows};
use emcee_master::Reader;
use emcee_protocol::StateDir;
use emcee_sampler::{Observation, Sampler, Surface};
use emcee_space::Point;

use super::{block_on, use_threads, with_caveat};
use crate::failure::{Failure, Outcome};
use crate::output::say;
use crate::wording::count;

pub(super) struct Evidence {
    pub(super) results: Vec<Observation>,
    /// Points that are running or have failed.
    pub(super) unresolved: Vec<Point>,
    /// Those of them that the campaign knows to have failed.
    pub(super) failed: Vec<Point>,
    /// Has fitted nothing, but knows what the campaign's own models have learnt.
    pub(super) sampler: Sampler,
}

impl Evidence {
    /// From the table `data` if there is one, or else from the campaign's own runs.
    pub(super) fn gather(
        campaign: &Campaign,
        state: &StateDir,
        data: Option<&Path>,
    ) -> Outcome<Self> {
        use_threads(campaign);
        match data {
            Some(path) => Self::from_table(campaign, path),
            None => Self::from_state(campaign, state),
        }
    }

    /// Fits the results.
    pub(super) fn surface(mut self, campaign: &Campaign) -> Outcome<Surface> {
        match self.results.len() {
            0 => return Err(Failure::bad_input("there are no results to predict from")),
            few if few < campaign.space.dims() + 3 => {
                say(format!(
                    "warning: predictions from {} are little more than guesses",
                    count(few, "result")
                ));
            }
            _ => {}
        }
        self.sampler.fit_surface(&self.results).map_err(Failure::new)
    }

    fn from_table(campaign: &Campaign, path: &Path) -> Outcome<Self> {
        let mut table = campaign.read_results(path)?;
        let unresolved = std::mem::take(&mut table.unresolved);
        Ok(Self {
            results: warned(table),
            unresolved,
            failed: Vec::new(),
            sampler: campaign.sampler(),
        })
    }

    fn from_state(campaign: &Campaign, state: &StateDir) -> Outcome<Self> {
        let reader = Reader::new(campaign, state)?;
        let runs = with_caveat(block_on(1, async { Ok(reader.runs().await?) })?);
        let mut evidence = Self {
            results: Vec::new(),
            unresolved: Vec::new(),
            failed: Vec::new(),
            sampler: campaign.sampler(),
        };
        reader.remind(&mut evidence.sampler);
        for run in runs {
            let misfit = |reason: String| {
                Failure::bad_input(format!(
                    "the campaign file no longer fits run {}: {reason}",
                    run.id
                ))
                .help("undo the edit")
            };
            let point =
                campaign.point(&run.inputs).ok().filter(|point| point.len() == run.inputs.len());
            let point = point.ok_or_else(|| {
                misfit(format!("its inputs are {}", serde_json::json!(run.inputs)))
            })?;
            match &run.outputs {
                Some(outputs) => evidence.results.push(Observation {
                    point,
                    outputs: campaign.result(outputs).map_err(misfit)?,
                }),
                None => {
                    evidence.failed.extend((run.state == "failed").then(|| point.clone()));
                    evidence.unresolved.push(point);
                }
            }
        }
        Ok(evidence)
    }
}

/// A table's rows, after its warnings have been shown.
pub(super) fn warned<T>(table: Rows<T>) -> Vec<T> {
    table.warnings.iter().for_each(|warning| say(format!("warning: {warning}")));
    table.rows
}
