//! Reads the end of a column from a table that a solver writes as it goes, alone or within a log.

pub(super) mod cells;
mod steps;
mod table;
#[cfg(test)]
mod tests;

use std::io;
use std::mem;

use emcee_protocol::{Column, Reading};

use self::cells::{BLANKS, is_numeric, is_rule};
use self::table::{Header, Table};
use super::lines::Log;

/// The column's last value, or the mean of its last ones. The error continues "output `name` …".
pub(super) fn read(
    log: &Log,
    column: &Column,
    reading: &Reading,
) -> io::Result<Result<f64, String>> {
    let follow = |ignores_case| {
        let mut history = History::new(column, reading, ignores_case);
        log.for_each_old(|line| history.see(line, true))?;
        history.table.iter_mut().for_each(|table| table.begin_run(log.is_resumed));
        let unended = log.for_each_ended(|line| history.see(line, true))?;
        history.see(&unended, false);
        io::Result::Ok(history)
    };
    let exact = follow(false)?;
    let history = if exact.table.is_some() { exact } else { follow(true)? };
    Ok(history.value())
}

/// What has come since the table's last row.
#[derive(Clone, Copy, PartialEq)]
enum Since {
    Row,
    Messages,
    /// Words that may be the header of another table of the same width.
    Words,
    /// The table is over.
    End,
}

struct History<'a> {
    column: &'a Column,
    reading: &'a Reading,
    ignores_case: bool,
    /// The last table that has the column.
    table: Option<Table>,
    since: Since,
    /// Whether a message since its last row seems to bring in other figures.
    has_title: bool,
    /// The readings of the last line that names the column, until a row shows that it is a header.
    candidates: Vec<Header>,
    /// A header that had rows of another width, with that width.
    misfit: Option<(usize, usize)>,
    /// The last line of words, and the last that had numbers below it: the likeliest header.
    words: [String; 2],
}

impl<'a> History<'a> {
    fn new(column: &'a Column, reading: &'a Reading, ignores_case: bool) -> Self {
        Self {
            column,
            reading,
            ignores_case,
            table: None,
            since: Since::End,
            has_title: false,
            candidates: Vec::new(),
            misfit: None,
            words: Default::default(),
        }
    }

    fn see(&mut self, line: &str, is_ended: bool) {
        let start = line.trim_start();
        if is_rule(line)
            || ["WARNING", "Warning", "ZONE"].iter().any(|word| start.starts_with(word))
        {
            return;
        }
        // LAMMPS ends each table so, and then prints more numbers.
        if start.starts_with("Loop time of") {
            self.since = Since::End;
            return;
        }
        let is_comment = start.starts_with(['#', '%', '!']);
        if is_comment || !(self.begin_table(line, is_ended) || self.extend_table(line, is_ended)) {
            self.see_text(line, is_comment);
        }
    }

    /// Says whether `line` is the first row under one of the candidates.
    fn begin_table(&mut self, line: &str, is_ended: bool) -> bool {
        let rows: Vec<_> = self
            .candidates
            .iter()
            .filter_map(|header| Some((header, header.cells(line)?)))
            .collect();
        let Some((header, cells)) =
            rows.iter().find(|(of, cells)| cells.len() == of.headings.len())
        else {
            if let Some((header, cells)) = rows.first().filter(|(_, cells)| is_numeric(cells[0])) {
                self.misfit = Some((header.headings.len(), cells.len()));
                // Under the table's own header, this is a row of it that was cut short.
                if !self.is_repeated() {
                    self.candidates.clear();
                }
            }
            return false;
        };
        let open = self.table.as_mut().filter(|_| self.since != Since::End);
        match open {
            Some(table) if table.header.headings == header.headings => table.repeat_header(cells),
            // A message that happens to name the column, and to have as many words as the table.
            Some(table)
                if table.header.headings[0] != header.headings[0]
                    && table.header.headings.len() == cells.len()
                    && table.is_continued_by(cells) => {}
            _ => self.table = Some(Table::new((*header).clone(), self.column.last)),
        }
        self.table.iter_mut().for_each(|table| table.push(cells, is_ended, self.reading));
        self.after_row();
        true
    }

    fn after_row(&mut self) {
        self.candidates.clear();
        (self.since, self.has_title) = (Since::Row, false);
    }

    /// Says whether `line` is a further row of the table.
    fn extend_table(&mut self, line: &str, is_ended: bool) -> bool {
        let Some(table) = self.table.as_mut().filter(|_| self.since != Since::End) else {
            return false;
        };
        let Some(cells) = table.header.cells(line).filter(|cells| table.is_like(cells)) else {
            return false;
        };
        let fits = cells.len() == table.header.headings.len();
        let is_own = match self.since {
            Since::Row => fits || is_numeric(cells[0]),
            Since::Messages => fits || (!is_ended && table.is_continued_by(&cells)),
            _ => fits && table.is_continued_by(&cells),
        } && (self.since == Since::Row || table.admit(&cells, self.has_title));
        if is_own {
            table.push(&cells, is_ended, self.reading);
            self.after_row();
        } else if fits {
            self.since = Since::End;
        }
        is_own
    }

    fn see_text(&mut self, line: &str, is_comment: bool) {
        let words = cells::split(line, BLANKS);
        if !is_comment && words.first().is_some_and(|first| is_numeric(first)) {
            if !self.words[0].is_empty() {
                self.words[1] = mem::take(&mut self.words[0]);
            }
            return;
        }
        line[..line.floor_char_boundary(400)].clone_into(&mut self.words[0]);
        self.has_title |= steps::is_title(line);
        let wanted = &self.column.heading;
        let headers = match self.ignores_case {
            true => Header::all(line, |heading| heading.eq_ignore_ascii_case(wanted)),
            false if line.contains(wanted) => Header::all(line, |heading| heading == wanted),
            false => Vec::new(),
        };
        if let Some(table) = self.table.as_ref().filter(|_| self.since != Since::End) {
            let own = &table.header;
            let has_numbers = words.iter().any(|word| is_numeric(word));
            let may_head = !has_numbers && own.width_of(line) == own.headings.len();
            let starts_alike = cells::separators(line)
                .any(|mark| cells::headings(line, mark).first() == own.headings.first());
            self.since = match self.since {
                _ if may_head && starts_alike && headers.is_empty() => Since::End,
                Since::Words => Since::Words,
                _ if may_head => Since::Words,
                _ => Since::Messages,
            };
        }
        if !headers.is_empty() {
            self.candidates = headers;
        } else {
            // Words of the same width are the header of whatever rows follow.
            self.candidates.retain_mut(|header| {
                header.take_units(line)
                    || is_comment
                    || header.width_of(line) != header.headings.len()
            });
        }
    }

    /// Whether the candidate is a header that starts as the table's does.
    fn is_repeated(&self) -> bool {
        let starts = |of: &Header| of.headings.iter().take(2).cloned().collect::<Vec<_>>();
        let own = self.table.as_ref().map(|table| starts(&table.header));
        self.candidates.iter().any(|header| Some(starts(header)) == own)
    }

    fn value(&self) -> Result<f64, String> {
        let heading = &self.column.heading;
        match (&self.table, self.misfit) {
            (Some(_), _) if self.is_repeated() => {
                Err("has a last header with no whole row below it".into())
            }
            (Some(table), _) => table.mean(self.reading.unit.as_deref()),
            (None, Some((headings, cells))) => Err(format!(
                "is under a line of {headings} headings, but the rows below have {cells} cells"
            )),
            (None, None) if !self.candidates.is_empty() => {
                Err(format!("has the heading `{heading}`, but no row below it"))
            }
            (None, None) => {
                let words = self.words.iter().rfind(|words| !words.is_empty());
                let words =
                    words.map(|words| words.split_whitespace().collect::<Vec<_>>().join(" "));
                let hint = words.map(|words| format!("; the header seems to be `{words}`"));
                Err(format!("has no column `{heading}`{}", hint.unwrap_or_default()))
            }
        }
    }
}
