//! `emcee export`.

use std::collections::HashMap;
use std::io::{self, BufWriter, Write};

use clap::{Args, ValueEnum};
use emcee_array::Archive;
use emcee_campaign::{Campaign, RUN_COLUMNS};
use emcee_master::{Listing, Reader};
use emcee_protocol::{RunRecord, StateDir, Values};
use jiff::Timestamp;
use serde_json::Value;

use super::export_array::{Arrays, Survey};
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

/// Goes through the runs in order, each time that it is called.
type Runs<'a> = &'a mut dyn FnMut(&mut dyn FnMut(&RunRecord) -> io::Result<()>) -> io::Result<()>;

/// The file's names, then any that were stored before the file was edited.
struct Columns<'a> {
    inputs: Vec<String>,
    outputs: Vec<String>,
    /// Those of the outputs that are curves or fields.
    arrays: HashMap<&'a str, Arrays<'a>>,
}

impl Export {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let (mut listing, archive) = list(&campaign, &state)?;
        Ok(self.format.write(&campaign, &archive, &mut |take| listing.each(|run| take(&run)))?)
    }
}

/// The runs with these numbers, in this order, as CSV.
pub(super) fn write_runs(campaign: &Campaign, state: &StateDir, ids: &[u64]) -> Outcome {
    let (mut listing, archive) = list(campaign, state)?;
    let mut wanted: HashMap<_, _> = ids.iter().map(|&id| (id, None)).collect();
    listing.each(|run| {
        wanted.entry(run.id).and_modify(|place| *place = Some(run));
        Ok(())
    })?;
    let runs: Vec<_> = ids.iter().filter_map(|id| wanted.remove(id)?).collect();
    Ok(Format::Csv.write(campaign, &archive, &mut |take| runs.iter().try_for_each(take))?)
}

fn list(campaign: &Campaign, state: &StateDir) -> Outcome<(Listing, Archive)> {
    let reader = Reader::new(campaign, state)?;
    Ok((with_caveat(block_on(1, async { Ok(reader.listing().await?) })?), reader.archive()))
}

impl Format {
    fn write(self, campaign: &Campaign, archive: &Archive, runs: Runs<'_>) -> io::Result<()> {
        let columns = Columns::of(campaign, archive, !matches!(self, Self::Jsonl), runs)?;
        match self {
            Self::Csv => columns.write_csv(runs),
            Self::Jsonl => columns.write_json_lines(runs),
            Self::Dakota => write_dakota(campaign, &columns, runs),
        }
    }
}

fn add_names(names: &mut Vec<String>, stored: &Values) {
    for name in stored.keys() {
        if !names.contains(name) {
            names.push(name.clone());
        }
    }
}

impl<'a> Columns<'a> {
    /// If arrays are `spread`, they have a column for each position.
    fn of(
        campaign: &'a Campaign,
        archive: &'a Archive,
        spread: bool,
        runs: Runs<'_>,
    ) -> io::Result<Self> {
        let mut inputs: Vec<_> = campaign.input_names().map(String::from).collect();
        let mut outputs: Vec<_> = campaign.output_names().map(String::from).collect();
        let arrays = campaign.outputs.iter().filter_map(|output| {
            let arrays = Arrays::whole(&output.name, output.form.as_ref()?, archive);
            Some((output.name.as_str(), Survey::of(arrays, spread)))
        });
        let mut surveys: Vec<_> = arrays.collect();
        runs(&mut |run| {
            add_names(&mut inputs, &run.inputs);
            run.outputs.iter().for_each(|stored| add_names(&mut outputs, stored));
            surveys.iter_mut().for_each(|(_, survey)| survey.note(run));
            Ok(())
        })?;
        let arrays = surveys.into_iter().map(|(name, survey)| (name, survey.finish())).collect();
        Ok(Self { inputs, outputs, arrays })
    }

    fn header(&self) -> Vec<String> {
        let (before, after) = RUN_COLUMNS.split_at(2);
        let own = self.inputs.iter().chain(&self.outputs).map(String::as_str);
        let names = before.iter().copied().chain(own).chain(after.iter().copied());
        names.flat_map(|name| self.headings(name)).collect()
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

    fn write_csv(&self, runs: Runs<'_>) -> io::Result<()> {
        let mut table = Table::new(self.header())?;
        runs(&mut |run| table.row(self.values(run).map(text)))?;
        table.finish()
    }

    fn write_json_lines(&self, runs: Runs<'_>) -> io::Result<()> {
        let (mut out, header) = (BufWriter::new(io::stdout().lock()), self.header());
        runs(&mut |run| {
            writeln!(out, "{}", header.iter().cloned().zip(self.values(run)).collect::<Value>())
        })?;
        out.flush()
    }
}

/// Dakota reads its table by position, so the inputs are in its order.
fn write_dakota(campaign: &Campaign, columns: &Columns<'_>, runs: Runs<'_>) -> io::Result<()> {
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
    runs(&mut |run| {
        if run.state != "done" {
            return Ok(());
        }
        let inputs = inputs.iter().map(|name| value(Some(&run.inputs), name));
        let outputs = campaign.output_names().flat_map(|name| columns.cells(run, name));
        line(&run.id.to_string(), "NO_ID     ", &mut inputs.chain(outputs).map(text))
    })?;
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
