//! One table of a history: where its column is, and that column's last rows.

use std::collections::VecDeque;

use emcee_protocol::{Reading, parse_number};

use super::cells::{self, BLANKS, is_numeric, with_unit};
use super::steps::{Strides, is_clock};
use crate::output::display;
use crate::output::unit::is_unit;

/// So many rows are kept beyond those that are averaged, for a restart to go back over.
const SPARE_ROWS: usize = 10_000;

/// A line that names the column, and so may head a table.
#[derive(Clone, PartialEq)]
pub(super) struct Header {
    pub(super) headings: Vec<String>,
    separator: char,
    /// Each cell that has the name.
    columns: Vec<usize>,
    unit: Option<String>,
}

impl Header {
    /// One for each separator with which `line` has a heading that `is_wanted`.
    pub(super) fn all(line: &str, is_wanted: impl Fn(&str) -> bool) -> Vec<Self> {
        let header = |separator| {
            let headings = cells::headings(line, separator);
            let named = |name: &dyn Fn(&str) -> Option<&str>| -> Vec<_> {
                (0..headings.len())
                    .filter(|&at| name(&headings[at]).is_some_and(&is_wanted))
                    .collect()
            };
            let mut columns = named(&|heading| Some(heading));
            if columns.is_empty() {
                columns = named(&|heading| with_unit(heading).map(|(name, _)| name));
            }
            let unit = with_unit(&headings[*columns.first()?]).map(|(_, unit)| unit.to_owned());
            let is_statement = headings.iter().any(|heading| heading == "=" || heading == ":");
            (!is_statement).then_some(Self { headings, separator, columns, unit })
        };
        cells::separators(line).filter_map(header).collect()
    }

    /// The cells of `line`, if enough of them are numbers for a row, of whatever width.
    pub(super) fn cells<'a>(&self, line: &'a str) -> Option<Vec<&'a str>> {
        // Tecplot's form has commas between its names, but not always between its numbers.
        let separator = if line.contains(self.separator) { self.separator } else { BLANKS };
        let cells = cells::split(line, separator);
        let numbers = cells.iter().filter(|cell| is_numeric(cell)).count();
        let is_row = match separator {
            BLANKS if !cells.first().is_some_and(|first| is_numeric(first)) => {
                2 * numbers >= cells.len()
            }
            BLANKS => 2 * numbers > cells.len() || cells.len() == self.headings.len(),
            _ => cells.len() == self.headings.len() || 2 * numbers > cells.len(),
        };
        (numbers > 0 && is_row).then_some(cells)
    }

    /// Takes the unit from `line`, if that is a row of units. Says whether it is.
    pub(super) fn take_units(&mut self, line: &str) -> bool {
        let cells = cells::split(line.trim_start_matches('#'), self.separator);
        let units: Vec<_> =
            cells.iter().map(|cell| cell.trim_matches(['[', ']', '(', ')'])).collect();
        let is_units = 2 * units.iter().filter(|unit| is_unit(unit)).count() >= units.len();
        if is_units && units.len() == self.headings.len() {
            self.unit = Some(units[self.columns[0]].to_owned());
        }
        is_units
    }

    /// The number of words that `line` has, as this header's rows would be split.
    pub(super) fn width_of(&self, line: &str) -> usize {
        cells::headings(line, self.separator).len()
    }
}

struct Row {
    /// The number in its first cell, such as the iteration or the time.
    step: Option<f64>,
    value: Result<f64, String>,
}

pub(super) struct Table {
    pub(super) header: Header,
    rows: VecDeque<Row>,
    last: usize,
    /// Whether the first cell of its first row is a number.
    is_numbered: Option<bool>,
    /// How many characters follow the point in the column, if that has been the same in every row.
    decimals: Option<usize>,
    /// Whether no row has had a plain whole number in the column.
    has_fractions: bool,
    strides: Strides,
    /// The step after which the rows may be other figures, until they are seen to go on from it.
    doubted_from: Option<f64>,
    /// Whether this run has written a row.
    has_new_rows: bool,
}

impl Table {
    pub(super) fn new(header: Header, last: usize) -> Self {
        Self {
            header,
            rows: VecDeque::new(),
            last,
            is_numbered: None,
            decimals: None,
            has_fractions: true,
            strides: Strides::default(),
            doubted_from: None,
            has_new_rows: false,
        }
    }

    /// Whether `cells` start as its rows do, which a line of totals does not.
    pub(super) fn is_like(&self, cells: &[&str]) -> bool {
        self.is_numbered != Some(true) || is_numeric(cells[0])
    }

    /// Whether the first of `cells` goes on from the last row's.
    pub(super) fn is_continued_by(&self, cells: &[&str]) -> bool {
        self.stride_to(cells).is_some_and(|stride| stride > 0.0)
    }

    fn stride_to(&self, cells: &[&str]) -> Option<f64> {
        Some(parse_number(cells[0])? - self.rows.back()?.step?)
    }

    fn is_next(&self, cells: &[&str]) -> bool {
        self.stride_to(cells).is_some_and(|stride| self.strides.are_like(stride))
    }

    fn has_whole_number(&self, cells: &[&str]) -> bool {
        cells.get(self.header.columns[0]).is_some_and(|cell| cell.parse::<i64>().is_ok())
    }

    /// Says whether `cells`, which follow a message, may be a row. A title before them and a new
    /// format each speak against that, and one of those alone leaves it in doubt.
    pub(super) fn admit(&mut self, cells: &[&str], has_title: bool) -> bool {
        let has_new_format = self.has_fractions && self.has_whole_number(cells);
        if has_title != has_new_format && !self.is_next(cells) {
            self.doubted_from = self.doubted_from.or(self.rows.back().and_then(|row| row.step));
        }
        !(has_title && has_new_format)
    }

    /// Whether `cells` show by their step alone that the solver has restarted.
    fn is_set_back_by(&self, cells: &[&str]) -> bool {
        let is_back = |stride| stride < 0.0 || (stride == 0.0 && self.strides.always_advance());
        cells.len() == self.header.headings.len()
            && self.stride_to(cells).is_some_and(is_back)
            && is_clock(&self.header.headings[0])
    }

    /// Goes on under its header once more, which shows that the rows are its own.
    pub(super) fn repeat_header(&mut self, cells: &[&str]) {
        self.doubted_from = None;
        self.rewind(cells);
    }

    /// Drops the rows that a restart, whose first row has these `cells`, makes again.
    fn rewind(&mut self, cells: &[&str]) {
        let step = parse_number(cells[0]);
        // A first column that stands still, such as SU2's time in a steady run, tells nothing.
        if self.rows.len() == 1
            || self.rows.front().map(|row| row.step) != self.rows.back().map(|row| row.step)
        {
            while self.rows.pop_back_if(|row| step.is_some() && row.step >= step).is_some() {}
        }
    }

    /// The rows so far were there before the run. They count only if they are an earlier attempt's.
    pub(super) fn begin_run(&mut self, is_resumed: bool) {
        self.has_new_rows = false;
        if !is_resumed {
            self.rows.clear();
        }
    }

    /// `is_ended` says whether the row's line has its line end.
    pub(super) fn push(&mut self, cells: &[&str], is_ended: bool, reading: &Reading) {
        // A row that was cut short counts for nothing once the solver has written it again.
        let step = parse_number(cells[0]);
        self.rows.pop_back_if(|row| row.value.is_err() && row.step >= step);
        if self.is_set_back_by(cells) {
            self.rewind(cells);
        }
        self.doubted_from =
            self.doubted_from.filter(|&from| step <= Some(from) || !self.is_next(cells));
        let value = match self.doubted_from {
            Some(from) => Err(format!(
                "is in numbers that follow a message after row {from}, and may not belong to the table"
            )),
            None => {
                self.stride_to(cells).into_iter().for_each(|stride| self.strides.note(stride));
                self.value(cells, is_ended, reading)
            }
        };
        self.has_fractions &= !self.has_whole_number(cells);
        self.has_new_rows = true;
        let decimals = cells.get(self.header.columns[0]).and_then(|cell| decimals(cell));
        self.decimals =
            decimals.filter(|_| self.is_numbered.is_none() || self.decimals == decimals);
        self.is_numbered.get_or_insert(is_numeric(cells[0]));
        if self.rows.len() == self.last + SPARE_ROWS {
            self.rows.pop_front();
        }
        self.rows.push_back(Row { step, value });
    }

    fn value(&self, cells: &[&str], is_ended: bool, reading: &Reading) -> Result<f64, String> {
        let Header { headings, separator, columns, .. } = &self.header;
        if cells.len() != headings.len() {
            let (cells, width) = (cells.len(), headings.len());
            return Err(format!(
                "is in a row of {cells} cells under {width} headings, which may have been cut off"
            ));
        }
        let cell = cells[columns[0]];
        if columns.iter().any(|&other| cells[other] != cell) {
            return Err("is under a heading that stands twice, over different values".into());
        }
        let is_short = |usual| usual >= 4 && decimals(cell).unwrap_or(0) + 2 <= usual;
        if !is_ended && columns[0] + 1 == cells.len() && self.decimals.is_some_and(is_short) {
            return Err(format!("is `{cell}` at the very end, and seems to have been cut off"));
        }
        let value = match separator {
            ';' => display::alone(&cell.replace(',', ".")),
            _ => display::alone(cell),
        }?;
        match reading.is_missing(value) {
            true => Err(format!("is {value}, which `missing` declares a failure")),
            false => Ok(value),
        }
    }

    /// The mean of the last rows.
    pub(super) fn mean(&self, unit: Option<&str>) -> Result<f64, String> {
        display::check_unit(self.header.unit.as_deref(), unit)?;
        if !self.has_new_rows {
            return Err("has a header, but no row that this run wrote".into());
        }
        let (rows, last) = (self.rows.len(), self.last);
        let first = rows.checked_sub(last).ok_or_else(|| {
            format!("is to be the mean of {last} rows, but the last table has {rows}")
        })?;
        let values = self.rows.range(first..).map(|row| row.value.clone());
        let values = values.collect::<Result<Vec<_>, _>>()?;
        // Taken from the first, the differences keep their digits, and equal rows give that value.
        let drift: f64 = values.iter().map(|value| value - values[0]).sum();
        Ok(values[0] + drift / self.last as f64)
    }
}

fn decimals(cell: &str) -> Option<usize> {
    cell.split_once('.').map(|(_, fraction)| fraction.len())
}
