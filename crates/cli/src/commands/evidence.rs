//! The runs that `predict`, `sensitivity`, `suggest` and `validate` learn from.

use std::path::PathBuf;

use clap::Args;
use emcee_campaign::{Campaign, TableFile};
use emcee_master::{Error, Reader};
use emcee_protocol::StateDir;
use emcee_sampler::{Observation, Sampler, Surface, Unfinished};
use emcee_space::Point;

use super::tables::{Form, warn};
use super::{block_on, use_threads, with_caveat};
use crate::failure::{Failure, Outcome};
use crate::output::say;
use crate::wording::{self, count};

pub(super) struct Evidence {
    pub(super) results: Vec<Observation>,
    pub(super) unfinished: Unfinished,
    /// Those of its points that the campaign knows to have failed.
    pub(super) failed: Vec<Point>,
    /// Has fitted nothing, but knows what the campaign's own models have learnt.
    pub(super) sampler: Sampler,
}

/// Where the results come from.
#[derive(Args)]
pub(super) struct Data {
    /// A table of results to learn from, in place of the campaign's own
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    #[command(flatten)]
    pub(super) form: Form,
}

impl Data {
    pub(super) fn gather(&self, campaign: &Campaign, state: &StateDir) -> Outcome<Evidence> {
        use_threads(campaign);
        match &self.data {
            Some(path) => Evidence::from_table(campaign, &self.form.open(path)?),
            None => Evidence::from_state(campaign, state),
        }
    }
}

impl Evidence {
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

    /// What the results say of a declared shape.
    pub(super) fn judge_shape(&self, campaign: &Campaign) {
        if !campaign.sampling.settings.criterion.is_declared_shape() {
            return;
        }
        let findings = self.sampler.findings(&self.unfinished);
        let points: Vec<_> = findings
            .contradiction
            .iter()
            .map(|point| wording::values(&campaign.named_inputs(point)))
            .collect();
        if !points.is_empty() {
            say(format!(
                "warning: the results at {} contradict the declared shape, so no bound holds",
                points.join(" and at ")
            ));
        } else if let Some(bound) = findings.bound {
            say(format!(
                "note: the worst-case error is {}",
                wording::worst_case(bound.value, bound.bracket)
            ));
        }
    }

    fn from_table(campaign: &Campaign, table: &TableFile) -> Outcome<Self> {
        let table = campaign.read_results(table)?;
        warn(&table.warnings);
        Ok(Self {
            results: table.rows,
            unfinished: Unfinished { abandoned: table.unresolved, ..Unfinished::default() },
            failed: Vec::new(),
            sampler: campaign.sampler(),
        })
    }

    fn from_state(campaign: &Campaign, state: &StateDir) -> Outcome<Self> {
        let reader = Reader::new(campaign, state)?;
        let runs = with_caveat(block_on(1, async {
            match reader.check_fit().await {
                Err(misfit @ Error::Misfit { .. }) => Err(misfit.into()),
                _ => Ok(reader.runs().await?),
            }
        })?);
        let mut evidence = Self {
            results: Vec::new(),
            unfinished: Unfinished::default(),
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
                .help("`emcee check` says what to do about it")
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
                    cost: run.cost,
                }),
                None if run.state == "running" => evidence.unfinished.running.push(point),
                None => {
                    evidence.failed.extend((run.state == "failed").then(|| point.clone()));
                    evidence.unfinished.abandoned.push(point);
                }
            }
        }
        Ok(evidence)
    }
}
