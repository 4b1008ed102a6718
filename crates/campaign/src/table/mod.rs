//! Users' tables of points and results.

mod body;
mod header;
mod json_lines;
mod numbers;
mod reader;
mod rows;
mod workbook;

use std::path::Path;

use emcee_sampler::Observation;
use emcee_space::Point;

use self::header::Header;
pub use self::numbers::Decimal;
use self::reader::Reader;
use crate::source::{Source, read_at_most};
use crate::{Campaign, Error};

const LARGEST: u64 = 512 << 20;

/// The columns of an export beside the inputs and outputs, which stand after the first two.
pub const RUN_COLUMNS: [&str; 8] = [
    "run_id",
    "run_state",
    "run_cost",
    "run_worker",
    "run_started",
    "run_finished",
    "run_chosen_by",
    "run_error",
];

/// A table as it was saved, and what the user has said of its form.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TableFile {
    /// What messages call it.
    pub name: String,
    /// Text in any encoding, JSON lines, or an xlsx workbook.
    pub bytes: Vec<u8>,
    /// The sheet to read, if several of a workbook's have the columns.
    pub sheet: Option<String>,
    /// The decimal mark, if the table does not show it.
    pub decimal: Option<Decimal>,
}

/// What was read from a table.
#[derive(Debug)]
#[non_exhaustive]
pub struct Rows<T> {
    /// The rows that were taken, in order.
    pub rows: Vec<T>,
    /// How many were left out for want of a result.
    pub skipped: usize,
    /// The points of those that have one.
    pub unresolved: Vec<Point>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl TableFile {
    /// The most bytes that a table may have.
    pub const LARGEST: u64 = LARGEST;

    /// A table of whose form nothing is known.
    pub fn new(name: String, bytes: Vec<u8>) -> Self {
        Self { name, bytes, sheet: None, decimal: None }
    }

    /// Reads a file, or for `-`, standard input.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let (name, path) = match path.to_str() {
            Some("-") => ("standard input".to_owned(), Path::new("/dev/stdin")),
            _ => (path.display().to_string(), path),
        };
        let bytes = read_at_most(path, LARGEST);
        let bytes = bytes.map_err(|error| Error::new(format!("cannot read {name}: {error}")))?;
        Ok(Self::new(name, bytes))
    }

    /// Its text. Of a workbook, that of the one sheet that has a column for each of `names`.
    fn source(&self, names: &[&str]) -> Result<Source, Error> {
        if self.bytes.starts_with(b"\x1f\x8b") {
            return Err(Error::new(format!("{} is compressed", self.name))
                .help("unpack it, or pipe it in: `zcat FILE | emcee … -`"));
        }
        if !workbook::is_workbook(&self.bytes) {
            let source = Source::decode(&self.name, &self.bytes)?;
            return if json_lines::is_json_lines(&source) {
                json_lines::as_table(&source)
            } else {
                Ok(source)
            };
        }
        let sheets = workbook::sheets(&self.name, &self.bytes, self.sheet.as_deref())?;
        let (mut fitting, mut others): (Vec<_>, _) =
            sheets.into_iter().partition(|(_, sheet)| Header::find(sheet, names).is_ok());
        if fitting.len() > 1 {
            let sheets: Vec<_> = fitting.into_iter().map(|(name, _)| name).collect();
            let message =
                format!("in {}, sheets `{}` all have the columns", self.name, sheets.join("`, `"));
            return Err(Error::new(message).help("choose one with `--sheet NAME`"));
        }
        // With none, the fullest is the likeliest to be meant, and reading it says what it lacks.
        others.sort_by_key(|(_, sheet): &(String, Source)| sheet.text().len());
        let chosen = fitting.pop().or(others.pop()).map(|(_, sheet)| sheet);
        chosen.ok_or_else(|| Error::new(format!("{} is empty", self.name)))
    }
}

impl Campaign {
    /// Reads a table with a column for each input.
    pub fn read_points(&self, table: &TableFile) -> Result<Rows<Point>, Error> {
        let names: Vec<_> = self.input_names().collect();
        Reader::new(self, &table.source(&names)?, &names, table.decimal)?
            .rows(|reader, row| reader.point(row).map(Ok), |point| point)
    }

    /// Reads a table with a column for each input and output. Rows that lack a result, such as
    /// an export's failed runs, are left out.
    pub fn read_results(&self, table: &TableFile) -> Result<Rows<Observation>, Error> {
        let names: Vec<_> = self.input_names().chain(self.output_names()).collect();
        Reader::new(self, &table.source(&names)?, &names, table.decimal)?
            .rows(Reader::result, |result| &result.point)
    }
}

/// Text for a cell, which no spreadsheet takes for a formula. Reading a table undoes it.
pub fn harmless(text: &str) -> String {
    if needs_guard(text) { format!("'{text}") } else { text.to_owned() }
}

fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| needs_guard(text)).unwrap_or(cell)
}

/// Text that looks guarded already needs it too, or the two could not be told apart.
fn needs_guard(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    let is_formula =
        bare.starts_with(['\t', '\r']) || bare.trim_start().starts_with(['=', '+', '-', '@']);
    is_formula && !bare.parse().is_ok_and(f64::is_finite)
}
