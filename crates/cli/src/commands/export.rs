//! `emcee export`.

use std::collections::HashMap;
use std::io::{self, BufWriter, Write};

use clap::{Args, ValueEnum};
use emcee_campaign::{Campaign, RUN_COLUMNS};
use emcee_master::Reader;
use emcee_protocol::{RunRecord, StateDir, Values};
use jiff::Timestamp;
use serde_json::Value;

use super::export_array::Arrays;
use super::{Subject, block_on, with_caveat};
use crate::failure::Outcome;
use crate::output::{Table, printable};

/// Write every run, as CSV, JSON lines or Dakota's table
#[derive(Args)]
#[command(after_help = "Examples:\n  emcee export booster.toml > runs.csv\n  \
                        emcee export booster.toml --format dakota > dakota_tabular.dat")]
pub(crate) struct Export {
    #[command(flatten)]
    subject: Subject,
    /// The form to write
    #[arg(long, value_enum, default_value_t = Format::Csv)]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Csv,
    /// A JSON object on each line, with the same fields, and each curve and field whole
    Jsonl,
    /// Dakota's annotated tabular form, with the runs that are done and not excluded
    Dakota,
}

/// The file's names, then any that were stored before the file was edited.
struct Columns<'a> {
    inputs: Vec<&'a str>,
    outputs: Vec<&'a str>,
    /// Those of the outputs that are curves or fields.
    arrays: HashMap<&'a str, Arrays<'a>>,
}

impl Export {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        self.format.write(&campaign, &state, |runs| runs)
    }
}

/// The runs with these numbers, in this order, as CSV.
pub(super) fn write_runs(campaign: &Campaign, state: &StateDir, ids: &[u64]) -> Outcome {
    Format::Csv.write(campaign, state, |runs| {
        let mut runs: HashMap<_, _> = runs.into_iter().map(|run| (run.id, run)).collect();
        ids.iter().filter_map(|id| runs.remove(id)).collect()
    })
}

impl Format {
    fn write(
        self,
        campaign: &Campaign,
        state: &StateDir,
        choose: impl FnOnce(Vec<RunRecord>) -> Vec<RunRecord>,
    ) -> Outcome {
        let reader = Reader::new(campaign, state)?;
        let runs = choose(with_caveat(block_on(1, async { Ok(reader.runs().await?) })?));
        let archive = reader.archive();
        let arrays = campaign.outputs.iter().filter_map(|output| {
            let arrays = Arrays::whole(&output.name, output.form.as_ref()?, &archive);
            Some((
                output.name.as_str(),
                if matches!(self, Self::Jsonl) { arrays } else { arrays.spread(&runs) },
            ))
        });
        let columns = Columns {
            arrays: arrays.collect(),
            inputs: names(campaign.input_names(), runs.iter().map(|run| &run.inputs)),
            outputs: names(
                campaign.output_names(),
                runs.iter().filter_map(|run| run.outputs.as_ref()),
            ),
        };
        Ok(match self {
            Self::Csv => columns.write_csv(&runs),
            Self::Jsonl => columns.write_json_lines(&runs),
            Self::Dakota => write_dakota(campaign, &columns, &runs),
        }?)
    }
}

fn names<'a>(
    declared: impl Iterator<Item = &'a str>,
    stored: impl Iterator<Item = &'a Values>,
) -> Vec<&'a str> {
    let mut names: Vec<_> = declared.collect();
    for name in stored.flat_map(Values::keys) {
        if !names.contains(&name.as_str()) {
            names.push(name);
        }
    }
    names
}

impl Columns<'_> {
    fn header(&self) -> Vec<String> {
        let (before, after) = RUN_COLUMNS.split_at(2);
        let names = [before, &self.inputs, &self.outputs, after].concat();
        names.into_iter().flat_map(|name| self.headings(name)).collect()
    }

    fn headings(&self, name: &str) -> Vec<String> {
        self.arrays.get(name).map_or_else(|| vec![name.to_owned()], Arrays::headings)
    }

    fn cells(&self, run: &RunRecord, output: &str) -> Vec<Value> {
        self.arrays
            .get(output)
            .map_or_else(|| vec![value(run.outputs.as_ref(), output)], |of| of.cells(run))
    }

    fn values(&self, run: &RunRecord) -> impl Iterator<Item = Value> {
        let time = |time: Option<Timestamp>| time.map(|time| format!("{time:.3}")).into();
        let inputs = self.inputs.iter().map(|name| value(Some(&run.inputs), name));
        let outputs = self.outputs.iter().flat_map(|name| self.cells(run, name));
        [run.id.into(), run.state.as_str().into()].into_iter().chain(inputs).chain(outputs).chain([
            run.cost.into(),
            run.worker.as_deref().into(),
            time(run.started),
            time(run.finished),
            run.chosen_by.as_str().into(),
            run.error.as_deref().map(printable).into(),
        ])
    }

    fn write_csv(&self, runs: &[RunRecord]) -> io::Result<()> {
        let mut table = Table::new(self.header())?;
        runs.iter().try_for_each(|run| table.row(self.values(run).map(text)))?;
        table.finish()
    }

    fn write_json_lines(&self, runs: &[RunRecord]) -> io::Result<()> {
        let (mut out, header) = (BufWriter::new(io::stdout().lock()), self.header());
        for run in runs {
            writeln!(out, "{}", header.iter().cloned().zip(self.values(run)).collect::<Value>())?;
        }
        out.flush()
    }
}

/// Dakota reads its table by position, so the inputs are in its order.
fn write_dakota(campaign: &Campaign, columns: &Columns<'_>, runs: &[RunRecord]) -> io::Result<()> {
    let (mut out, inputs) = (BufWriter::new(io::stdout().lock()), campaign.dakota_order());
    let mut line = |id: &str, interface: &str, cells: &mut dyn Iterator<Item = String>| {
        write!(out, "{id:8} {interface} ")?;
        for cell in cells {
            match cell.is_empty() || cell.contains(|c: char| c.is_whitespace() || c == '"') {
                true => write!(out, "{:14} ", format!("\"{}\"", cell.replace('"', "\"\"")))?,
                false => write!(out, "{cell:14} ")?,
            }
        }
        writeln!(out)
    };
    line(
        "%eval_id",
        "interface",
        &mut inputs
            .iter()
            .copied()
            .chain(campaign.output_names())
            .flat_map(|name| columns.headings(name)),
    )?;
    for run in runs.iter().filter(|run| run.state == "done") {
        let inputs = inputs.iter().map(|name| value(Some(&run.inputs), name));
        let outputs = campaign.output_names().flat_map(|name| columns.cells(run, name));
        line(&run.id.to_string(), "NO_ID     ", &mut inputs.chain(outputs).map(text))?;
    }
    out.flush()
}

fn value(values: Option<&Values>, name: &str) -> Value {
    values.and_then(|values| values.get(name)).cloned().unwrap_or_default()
}

fn text(value: Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text,
        number => number.to_string(),
    }
}
