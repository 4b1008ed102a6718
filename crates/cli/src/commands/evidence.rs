//! The runs that `predict`, `sensitivity`, `suggest` and `validate` learn from.

use std::path::PathBuf;

use clap::Args;
use emcee_campaign::{Campaign, TableFile};
use emcee_master::Reader;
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
        let own = with_caveat(block_on(1, async { Ok(reader.evidence().await?) })?);
        let mut sampler = campaign.sampler();
        reader.remind(&mut sampler);
        let results = own.results.into_iter().map(|result| result.observation).collect();
        Ok(Self { results, unfinished: own.unfinished, failed: own.failed, sampler })
    }
}
