//! Finds a curve's or a field's columns in a table, alone in a file or within a log.

use std::io::{self, BufRead, Read};

use emcee_array::{Columns, Fault, MOST_VALUES, Tensor};
use emcee_protocol::{Selector, parse_number};

use super::WantedArray;
use crate::output::display;
use crate::output::history::cells::{self, BLANKS, is_numeric, is_rule, with_unit};

/// A field may be one row.
const LONGEST_LINE: u64 = 64 << 20;
/// A header is looked for among so many lines above a row.
const MOST_LINES_ABOVE: usize = 12;

/// A field, or a curve's abscissae and values.
pub(super) fn read(
    mut file: impl BufRead,
    wanted: &WantedArray,
) -> io::Result<Result<Vec<Tensor>, String>> {
    let (mut search, mut bytes) = (
        Search { wanted, table: None, above: Vec::new(), hint: None, headings: Vec::new() },
        Vec::new(),
    );
    for number in 1.. {
        bytes.clear();
        if file.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes)? == 0 {
            break;
        }
        let text = String::from_utf8_lossy(&bytes);
        for line in
            text.trim_start_matches('\u{feff}').split(['\r', '\n']).filter(|line| !is_rule(line))
        {
            if let Err(fault) = search.see(line) {
                return Ok(Err(format!("{fault} (line {number})")));
            }
        }
    }
    Ok(search.finish())
}

struct Search<'a> {
    wanted: &'a WantedArray,
    /// The last that has the columns.
    table: Option<Table>,
    /// The lines of text since the last row.
    above: Vec<String>,
    /// The last line of text that had numbers below it.
    hint: Option<String>,
    /// Those of the last header that named the columns.
    headings: Vec<String>,
}

/// A table's headings, and the indices of the cells that are read.
type Header = (Vec<String>, Vec<usize>);

struct Table {
    width: usize,
    /// The indices of the cells that are read.
    columns: Vec<usize>,
    /// Row by row.
    numbers: Vec<f64>,
    /// The abscissa, or else the first cell, of its first row.
    start: Option<f64>,
    /// Whether another table has begun below it.
    is_over: bool,
}

impl Search<'_> {
    fn see(&mut self, line: &str) -> Result<(), String> {
        let Some((cells, separator)) = row(line) else {
            self.above.drain(..(self.above.len() + 1).saturating_sub(MOST_LINES_ABOVE));
            self.above.push(line.to_owned());
            return Ok(());
        };
        let (above, is_curve) = (std::mem::take(&mut self.above), self.wanted.reading.is_curve);
        self.hint = above.last().cloned().or(self.hint.take());
        let number = |at: usize| value(cells[at], separator);
        let headed = above
            .iter()
            .rev()
            .find_map(|line| self.under(line, cells.len()).transpose())
            .transpose()?;
        let columns = match headed {
            None if self.table.is_none() && !self.needs_header() => {
                Some(self.by_number(cells.len(), &above)?)
            }
            None => None,
            Some((headings, columns)) => {
                self.headings = headings;
                Some(columns)
            }
        };
        if let Some(columns) = columns {
            // Under a header that only starts a new page, or another part, the table goes on.
            let start = number(if is_curve { columns[0] } else { 0 }).ok();
            let goes_on =
                |table: &Table| !table.is_over && table.columns == columns && table.start != start;
            if !self.table.as_ref().is_some_and(goes_on) {
                self.table = Some(Table {
                    width: cells.len(),
                    columns,
                    numbers: Vec::new(),
                    start,
                    is_over: false,
                });
            }
        } else if let Some(text) =
            above.iter().find(|line| !is_comment(line) || self.needs_header())
        {
            if !self.needs_header() {
                return Err(format!("has the text `{}` among its numbers", display::shown(text)));
            }
            // In a file of its own, words such as `lower surface` only name a part of the table.
            let is_in_log = self.wanted.source.file.is_none();
            let is_heading = |word: &String| self.headings.contains(word);
            let is_header = |line: &String| {
                headings(line, cells.len()).any(|all| {
                    all.iter().any(is_heading)
                        || (is_in_log && !all.iter().any(|of| is_numeric(of)))
                })
            };
            let is_other = above.iter().any(is_header);
            self.table
                .iter_mut()
                .for_each(|table| table.is_over |= is_other || table.width != cells.len());
        }
        let Some(table) = self.table.as_mut().filter(|table| !table.is_over) else { return Ok(()) };
        if cells.len() != table.width {
            return Err(format!(
                "has a row of {} cells, below rows of {}",
                cells.len(),
                table.width
            ));
        }
        for &column in &table.columns {
            table.numbers.push(number(column)?);
        }
        Ok(Fault::check_count(table.numbers.len().div_ceil(2).min(MOST_VALUES + 1))?)
    }

    /// What selects each column that is read. With none, a field has them all.
    fn selectors(&self) -> Vec<Selector> {
        let (reading, label) = (&self.wanted.reading, self.wanted.label().to_owned());
        match (reading.along.clone(), reading.column.clone()) {
            (_, column) if !reading.is_curve => column.into_iter().collect(),
            (Some(along @ Selector::Heading(_)), None) => vec![along, Selector::Heading(label)],
            (along, column) => {
                vec![along.unwrap_or(Selector::Number(1)), column.unwrap_or(Selector::Number(2))]
            }
        }
    }

    fn needs_header(&self) -> bool {
        self.selectors().iter().any(|selector| selector.heading().is_some())
    }

    /// `line` as a header, if it names the columns, for rows of this width.
    fn under(&self, line: &str, width: usize) -> Result<Option<Header>, String> {
        let pattern = self.wanted.reading.columns.as_deref().and_then(Columns::new);
        for headings in headings(line, width) {
            let found = match (&pattern, self.selectors()) {
                (_, selectors) if self.needs_header() => {
                    selectors.iter().map(|of| find(of, &headings)).collect()
                }
                (Some(pattern), selectors) if selectors.is_empty() => {
                    let matching = (0..width).filter(|&at| pattern.label(&headings[at]).is_some());
                    Some(matching.map(Ok).collect::<Vec<_>>()).filter(|found| !found.is_empty())
                }
                _ => None,
            };
            if let Some(columns) = found {
                let columns: Vec<_> = columns.into_iter().collect::<Result<_, String>>()?;
                let unit = columns.last().and_then(|&last| with_unit(&headings[last]));
                display::check_unit(unit.map(|(_, unit)| unit), self.wanted.unit.as_deref())?;
                return Ok(Some((headings, self.check(columns, width)?)));
            }
        }
        Ok(None)
    }

    /// The columns of a table whose headings are not asked for.
    fn by_number(&self, width: usize, above: &[String]) -> Result<Vec<usize>, String> {
        let numbers: Vec<_> = self.selectors().iter().filter_map(Selector::number).collect();
        // pandas and R give no heading to the first column, which has their row names.
        let has_row_names =
            above.last().is_some_and(|line| headings(line, width).any(|all| all[0].is_empty()));
        match numbers.iter().find(|&&number| !(1..=width).contains(&number)) {
            _ if numbers.is_empty() => Ok((usize::from(has_row_names)..width).collect()),
            Some(number) => Err(format!("has no column {number}, but only {width}")),
            None => self.check(numbers.iter().map(|number| number - 1).collect(), width),
        }
    }

    /// Only of two columns does it go without saying that the first is the abscissa.
    fn check(&self, columns: Vec<usize>, width: usize) -> Result<Vec<usize>, String> {
        let reading = &self.wanted.reading;
        let is_guess =
            reading.along.is_none() || (reading.column.is_none() && !self.needs_header());
        if reading.is_curve && (columns[0] == columns[1] || (is_guess && width != 2)) {
            return Err(format!(
                "is in a table of {width} columns; say which two it is with `along` and `column`"
            ));
        }
        Ok(columns)
    }

    fn finish(self) -> Result<Vec<Tensor>, String> {
        let names: Vec<_> =
            self.selectors().iter().filter_map(|of| of.heading().map(String::from)).collect();
        let has_bare_header = |table: &Table| {
            self.above.iter().any(|line| matches!(self.under(line, table.width), Ok(Some(_))))
        };
        if self.table.as_ref().is_some_and(has_bare_header) {
            return Err("has a last header with no row below it".into());
        }
        let Some(Table { columns, numbers, .. }) = self.table else {
            return Err(
                match self
                    .hint
                    .as_deref()
                    .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
                {
                    _ if names.is_empty() => "has no row of numbers".into(),
                    Some(hint) => format!(
                        "has no table with `{}` over rows of as many cells; the header seems to be `{}`",
                        names.join("` and `"),
                        display::shown(&hint)
                    ),
                    None => format!(
                        "has no table with `{}`; without a header, give `along` and `column` as numbers, such as 1 and 2",
                        names.join("` and `")
                    ),
                },
            );
        };
        let column =
            |at: usize| Tensor::list(numbers.iter().skip(at).step_by(2).copied().collect());
        match self.wanted.reading.is_curve {
            true => Ok(vec![column(0), column(1)]),
            false => Ok(vec![Tensor::new(
                vec![numbers.len() / columns.len().max(1), columns.len()],
                numbers,
            )?]),
        }
    }
}

fn is_comment(line: &str) -> bool {
    const SPREADSHEET_ERRORS: [&str; 6] =
        ["#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"];

    let line = line.trim_start();
    line.starts_with(['#', '%', '!'])
        && !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error))
}

/// The cells of a line and their separator, if most of them are numbers.
fn row(line: &str) -> Option<(Vec<&str>, char)> {
    let separator = cells::separators(line).next().filter(|&mark| mark != '\t').unwrap_or(BLANKS);
    let cells = cells::split(line, separator);
    let numbers = cells.iter().filter(|cell| is_numeric(cell)).count();
    // A first cell that is a number and few others, as in `0.5 n/a`, make a row with a gap.
    let is_row =
        2 * numbers > cells.len() || (2 * numbers == cells.len() && is_numeric(cells.first()?));
    (is_row && !is_comment(line)).then_some((cells, separator))
}

/// Each way to read a line as so many headings.
fn headings(line: &str, width: usize) -> impl Iterator<Item = Vec<String>> {
    cells::separators(line)
        .map(move |mark| cells::headings(line, mark))
        .filter(move |all| all.len() == width)
}

/// The index of a column, by its very heading or else by one that is like it.
fn find(selector: &Selector, headings: &[String]) -> Option<Result<usize, String>> {
    let Some(name) = selector.heading() else {
        return selector
            .number()
            .filter(|number| (1..=headings.len()).contains(number))
            .map(|number| Ok(number - 1));
    };
    let is_like = |heading: &str| {
        with_unit(heading).map_or(heading, |(bare, _)| bare).eq_ignore_ascii_case(name)
    };
    let tests: [&dyn Fn(&str) -> bool; 2] = [&|heading| heading == name, &is_like];
    tests.into_iter().find_map(|test| match Vec::from_iter((0..headings.len()).filter(|&at| test(&headings[at])))[..] {
        [] => None,
        [only] => Some(Ok(only)),
        [first, ..] => Some(Err(format!(
            "has several columns `{name}`; give the number of the one that is meant, such as {}",
            first + 1
        ))),
    })
}

/// Fortran fills a field with stars when the number does not fit.
fn value(cell: &str, separator: char) -> Result<f64, String> {
    let number = parse_number(cell)
        .or_else(|| parse_number(&cell.replace(',', ".")).filter(|_| separator == ';'));
    let is_overflow = cell.starts_with("**") || cell.contains("nan(");
    number
        .or(is_overflow.then_some(f64::NAN))
        .ok_or_else(|| format!("has `{}`, which is not a number", display::shown(cell)))
}
