//! `emcee export`.

use clap::Args;
use emcee_campaign::RUN_COLUMNS;
use emcee_master::Reader;
use emcee_protocol::{RunRecord, Values};
use jiff::Timestamp;
use serde_json::Value;

use super::{Subject, block_on, with_caveat};
use crate::failure::Outcome;
use crate::output::{Table, harmless};

/// Write every run as CSV
#[derive(Args)]
#[command(after_help = "Example:\n  emcee export booster.toml > runs.csv")]
pub(crate) struct Export {
    #[command(flatten)]
    subject: Subject,
}

impl Export {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let runs =
            with_caveat(block_on(1, async { Ok(Reader::new(&campaign, &state)?.runs().await?) })?);
        let inputs = columns(campaign.input_names(), runs.first().map(|run| &run.inputs));
        let outputs =
            columns(campaign.output_names(), runs.iter().find_map(|run| run.outputs.as_ref()));
        let (before, after) = RUN_COLUMNS.split_at(2);
        let mut table = Table::new([before, &inputs, &outputs, after].concat())?;
        for run in &runs {
            table.row(cells(run, &inputs, &outputs))?;
        }
        Ok(table.finish()?)
    }
}

/// The file's names, then any that were stored before the file was edited.
fn columns<'a>(
    declared: impl Iterator<Item = &'a str>,
    stored: Option<&'a Values>,
) -> Vec<&'a str> {
    let declared: Vec<_> = declared.collect();
    let others = stored.into_iter().flat_map(Values::keys).map(String::as_str);
    declared.iter().copied().chain(others.filter(|name| !declared.contains(name))).collect()
}

fn cells(run: &RunRecord, inputs: &[&str], outputs: &[&str]) -> Vec<String> {
    let value =
        |values: Option<&Values>, name: &str| match values.and_then(|values| values.get(name)) {
            Some(Value::String(category)) => category.clone(),
            Some(number) => number.to_string(),
            None => String::new(),
        };
    let time = |time: Option<Timestamp>| time.map(|time| format!("{time:.3}")).unwrap_or_default();
    let mut cells = vec![run.id.to_string(), run.state.clone()];
    cells.extend(inputs.iter().map(|name| value(Some(&run.inputs), name)));
    cells.extend(outputs.iter().map(|name| value(run.outputs.as_ref(), name)));
    cells.extend([
        run.cost.map(|cost| format!("{cost:?}")).unwrap_or_default(),
        harmless(run.worker.as_deref().unwrap_or_default()),
        time(run.started),
        time(run.finished),
        run.chosen_by.clone(),
        harmless(run.error.as_deref().unwrap_or_default()),
    ]);
    cells
}
