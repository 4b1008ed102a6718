//! Users' tables of points and results.

mod arrays;
mod body;
mod formats;
mod header;
mod layout;
mod limits;
mod measurements;
mod numbers;
mod outputs;
mod reader;
mod rows;
mod state;
mod summary;
mod tally;
mod values;

use std::path::Path;

use emcee_protocol::Headings;
use emcee_sampler::Observation;
use emcee_space::Point;
use emcee_surface::Record;

use self::layout::Layout;
use self::limits::LARGEST;
pub use self::numbers::Decimal;
use self::reader::Reader;
use crate::encoding::read_at_most;
use crate::source::Source;
use crate::{Campaign, Error};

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
    /// Text in any encoding, JSON, a workbook, Parquet or a NumPy array, perhaps in gzip.
    pub bytes: Vec<u8>,
    /// The sheet to read, if several of a workbook's have the columns.
    pub sheet: Option<String>,
    /// The decimal mark, if the table does not show it.
    pub decimal: Option<Decimal>,
    /// Its headings, if it has none, or others than the campaign's names.
    pub headings: Headings,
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
        Self { name, bytes, sheet: None, decimal: None, headings: Headings::default() }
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

    /// Its text. Of a workbook, that of the one sheet that has the columns.
    fn source(&self, campaign: &Campaign, with_outputs: bool) -> Result<Source, Error> {
        layout::check(campaign, &self.headings)?;
        self.sheet_that(|sheet| Layout::find(sheet, campaign, &self.headings, with_outputs).is_ok())
    }

    fn sheet_that(&self, has_columns: impl Fn(&Source) -> bool) -> Result<Source, Error> {
        let sheets = formats::tables(&self.name, &self.bytes, self.sheet.as_deref())?;
        let is_only = sheets.len() == 1;
        let fits = |sheet: &Source| is_only || has_columns(sheet);
        let (mut fitting, mut others): (Vec<_>, _) =
            sheets.into_iter().partition(|(_, sheet)| fits(sheet));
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
        let source = table.source(self, false)?;
        Reader::new(self, &source, table, false)?
            .fitting_in_memory()?
            .with_marks(table.decimal)
            .points()
    }

    /// The same for any number of rows, which are not kept. Once the whole table has been checked,
    /// `work` gets the warnings and the points.
    pub fn stream_points<T>(
        &self,
        mut table: TableFile,
        work: impl FnOnce(&[String], &mut dyn Iterator<Item = Point>) -> T,
    ) -> Result<T, Error> {
        let source = table.source(self, false)?;
        table.bytes = Vec::new();
        let reader = Reader::new(self, &source, &table, false)?.with_marks(table.decimal);
        Ok(work(&reader.check_points()?, &mut reader.checked_points()))
    }

    /// Reads a table with a column for each input and output. Rows that lack a result, such as
    /// an export's failed runs, are left out.
    pub fn read_results(&self, table: &TableFile) -> Result<Rows<Observation>, Error> {
        let Rows { rows, skipped, unresolved, warnings } = self.read_records(table)?;
        Ok(Rows {
            rows: rows.into_iter().map(|record| record.result).collect(),
            skipped,
            unresolved,
            warnings,
        })
    }

    /// The same, with the results' curves, fields and standard errors.
    pub fn read_records(&self, table: &TableFile) -> Result<Rows<Record>, Error> {
        let source = table.source(self, true)?;
        Reader::new(self, &source, table, true)?
            .fitting_in_memory()?
            .with_marks(table.decimal)
            .results()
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
