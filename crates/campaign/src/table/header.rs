//! Finds a table's header and separator, and the column of each name.

use unicode_normalization::UnicodeNormalization;

use super::numbers::{is_missing, looks_numeric};
use super::rows::{BLANKS, Cell, Row, split};
use super::unguarded;
use crate::Error;
use crate::error::nearest;
use crate::source::Source;

/// The header is looked for in this many lines, and bytes.
const LONGEST_PREAMBLE: (usize, usize) = (1000, 1 << 20);
/// With a single column the first is taken, which leaves decimal commas whole.
const SEPARATORS: [char; 5] = [';', '\t', ',', '|', BLANKS];

pub(super) struct Header<'a> {
    pub(super) separator: char,
    pub(super) row: Row<'a>,
    /// Where the rows below it start.
    pub(super) body: usize,
    /// Each cell [folded](fold), whole and without its unit.
    folded: Vec<[String; 2]>,
}

/// Leaves out letter case, how accents are encoded, and how words are joined.
pub(super) fn fold(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c == '_').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase().nfc().collect()
}

/// The name and the unit of `alpha [deg]` or `alpha (deg)`.
fn with_unit(heading: &str) -> Option<(&str, &str)> {
    let bracketed = heading.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
    bracketed.or_else(|| heading.strip_suffix(')')?.split_once(" ("))
}

/// Whether what stands in brackets makes another quantity of a name, as in `lift (std)`.
fn is_derivation(bracketed: &str) -> bool {
    const WORDS: [&str; 26] = [
        "std",
        "stdev",
        "stddev",
        "sd",
        "se",
        "sem",
        "deviation",
        "variance",
        "sigma",
        "σ",
        "err",
        "error",
        "uncertainty",
        "ci",
        "max",
        "maximum",
        "minimum",
        "residual",
        "delta",
        "log",
        "ln",
        "normalized",
        "normalised",
        "predicted",
        "target",
        "x",
    ];

    let lower = bracketed.to_lowercase();
    lower.contains(['±', '×'])
        || lower.contains("+/-")
        || lower.split(|c: char| !c.is_alphabetic()).any(|word| WORDS.contains(&word))
}

/// Whether a line has numbers alone, or what stands for them.
fn is_numbers(line: &str) -> bool {
    let mut words =
        line.split([' ', '\t', ',', ';', '|']).map(|word| word.trim().trim_matches('"'));
    words.clone().any(looks_numeric) && words.all(|word| is_missing(word) || looks_numeric(word))
}

/// The part of a table that its header is in. The header of a field may be longer than all the rest.
fn head(text: &str) -> &str {
    const LONGEST_HEADER: usize = 32 << 20;

    let (usual, most) =
        (text.floor_char_boundary(LONGEST_PREAMBLE.1), text.floor_char_boundary(LONGEST_HEADER));
    &text[..text[..most].find('\n').map_or(usual, |end| usual.max(end + 1))]
}

/// The lines that a header may be among, each with its start.
fn preamble(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = head(text).split_inclusive('\n');
    let with_start =
        |next: &mut usize, line: &'_ str| Some(std::mem::replace(next, *next + line.len()));
    let starts = lines.clone().scan(0, with_start);
    starts.zip(lines).take(LONGEST_PREAMBLE.0).filter(|(_, line)| !line.trim().is_empty())
}

impl<'a> Header<'a> {
    /// The line that has most of `names`. Fails unless it has each of them once.
    pub(super) fn find(source: &'a Source, names: &[&str]) -> Result<Self, Error> {
        let Some(header) = Self::likeliest(source, names) else {
            return Err(Error::new(format!("{} is empty", source.name())).help(wanted(names)));
        };
        header.check(source, names).map(|()| header)
    }

    /// The same, whichever of them it lacks. `None` if the table is empty.
    pub(super) fn likeliest(source: &'a Source, names: &[&str]) -> Option<Self> {
        let text = source.text();
        let (head, mut best) = (head(text), None);
        for (start, line) in preamble(text) {
            let marks = line.len() - line.trim_start_matches(['#', '%']).len();
            for separator in SEPARATORS {
                let Some(row) = split(head, start + marks, separator).next() else { continue };
                let mut header = Self::new(separator, row);
                header.restore_mark(&line[..marks], names);
                let found = names.iter().filter(|name| !header.columns(name).is_empty()).count();
                // A title may mention every name too, but a header is followed by rows of its width.
                let fits = found == names.len() && header.fits_next_row(text, marks > 0);
                let rank = (found, separator != BLANKS || fits, marks == 0 || fits, fits);
                if best.as_ref().is_none_or(|(best, _)| rank > *best) {
                    best = Some((rank, header));
                }
            }
        }
        best.map(|(_, header)| header)
    }

    /// Puts `headings` above the first line that has a number and as many cells.
    pub(super) fn given(
        source: &'a Source,
        headings: &[String],
        names: &[&str],
    ) -> Result<Self, Error> {
        let text = source.text();
        for (start, line) in
            preamble(text).filter(|(_, line)| !line.trim_start().starts_with(['#', '%']))
        {
            let rows = SEPARATORS
                .map(|separator| Some((separator, split(text, start, separator).next()?)));
            let filled = |row: &Row<'_>| {
                row.cells.iter().rposition(|cell| !cell.text().is_empty()).map_or(0, |at| at + 1)
            };
            let is_row = |(_, row): &&(char, Row<'_>)| {
                (filled(row)..=row.cells.len()).contains(&headings.len())
                    && (row.cells.iter().any(|cell| looks_numeric(cell.text()))
                        || start == 0 && !text.contains(char::is_numeric))
            };
            if let Some(&(separator, _)) = rows.iter().flatten().find(is_row) {
                let cell = |name: &String| Cell { span: start..start, raw: name.clone().into() };
                let row = Row { span: start..start, cells: headings.iter().map(cell).collect() };
                let header = Self { body: start, ..Self::new(separator, row) };
                return match names.iter().find(|name| header.columns(name).len() != 1) {
                    None => Ok(header),
                    Some(name) => Err(Error::new(format!("`--header` must have `{name}` once"))
                        .help(wanted(names))),
                };
            }
            if is_numbers(line) {
                let cells = rows
                    .iter()
                    .flatten()
                    .map(|(_, row)| filled(row))
                    .find(|&cells| cells > 1)
                    .unwrap_or(1);
                let message =
                    format!("the row has {cells} cells, and `--header` {}", headings.len());
                return Err(Error::at(source, start..start + line.trim_end().len(), message)
                    .help("give a name for each column, or an empty one to skip it, as in `--header ,a,b`"));
            }
        }
        Err(Error::new(format!(
            "{} has no row of {} cells, as `--header` has",
            source.name(),
            headings.len()
        )))
    }

    /// Fails if `headings` would put one of `names` in another column.
    pub(super) fn agreeing_with(
        self,
        source: &Source,
        headings: &[String],
        names: &[&str],
    ) -> Result<Self, Error> {
        let given = |name: &str| headings.iter().position(|heading| fold(heading) == fold(name));
        match names.iter().find(|name| given(name) != self.column(name)) {
            None => Ok(self),
            Some(name) => {
                let message = format!(
                    "the table has a header, which has `{name}` elsewhere than `--header` does"
                );
                Err(Error::at(source, self.row.span, message)
                    .help("leave out `--header`, or remove this line"))
            }
        }
    }

    /// What the user should know of the lines above it.
    pub(super) fn warnings(&self, source: &Source) -> Vec<String> {
        let (text, is_given) = (source.text(), self.row.span.is_empty());
        let is_lost = |&(start, line): &(usize, &str)| {
            let width = split(text, start, self.separator).next().map(|row| row.cells.len());
            width == Some(self.row.cells.len())
                && !line.starts_with(['#', '%'])
                && (is_given || is_numbers(line))
        };
        let lost = preamble(&text[..self.row.span.start]).find(is_lost);
        let warning = |(start, line): (usize, &str)| {
            let (name, number) = (source.name(), source.line_of(start));
            let line = line[..line.floor_char_boundary(80)].trim();
            format!("{name}: line {number} is above the first row, and is not read: {line}")
        };
        lost.map(warning).into_iter().collect()
    }

    /// For each of its columns, the one that has it under a later header of these `cells`. `None` if
    /// they are no header, and an error if they are one of other columns.
    pub(super) fn order_under(&self, cells: &[Cell<'_>]) -> Option<Result<Vec<usize>, ()>> {
        if cells.len() != self.folded.len() {
            return None;
        }
        let later: Vec<_> = cells.iter().map(fold_both).collect();
        let place = |(own, [whole, _]): (usize, &[String; 2])| {
            Some(own)
                .filter(|&own| later[own][0] == *whole)
                .or_else(|| later.iter().position(|of| of[0] == *whole))
        };
        let order: Option<Vec<_>> = self.folded.iter().enumerate().map(place).collect();
        let is_shared = |[_, name]: &&[String; 2]| {
            !name.is_empty() && self.folded.iter().any(|own| own[1] == *name)
        };
        let shared = later.iter().filter(is_shared).count();
        order.map(Ok).or((2 * shared >= cells.len()).then_some(Err(())))
    }

    fn new(separator: char, row: Row<'a>) -> Self {
        Self {
            separator,
            body: row.span.end + 1,
            folded: row.cells.iter().map(fold_both).collect(),
            row,
        }
    }

    /// A leading `#` or `%` may be part of the first name, as in `%humidity`.
    fn restore_mark(&mut self, mark: &str, names: &[&str]) {
        let marked = format!("{mark}{}", self.row.cells[0].raw);
        if !mark.is_empty() && names.contains(&marked.as_str()) {
            self.folded[0] = [fold(&marked), fold(&marked)];
            self.row.cells[0].raw = marked.into();
        }
    }

    fn fits_next_row(&self, text: &str, is_marked: bool) -> bool {
        let mut rows = split(text, self.body, self.separator);
        let is_content = |row: &Row<'_>| {
            let line = text[row.span.clone()].trim();
            !line.is_empty() && !line.starts_with('#')
        };
        // What follows `#` and a tab is the first column, even if the rows end in a tab.
        let is_shifted = |row: &Row<'_>| {
            let ends = [self.row.cells.first(), row.cells.last()];
            is_marked
                && self.separator == '\t'
                && ends.iter().flatten().all(|cell| cell.text().is_empty())
        };
        rows.by_ref()
            .take(LONGEST_PREAMBLE.0)
            .find(is_content)
            .is_some_and(|row| row.cells.len() == self.row.cells.len() && !is_shifted(&row))
    }

    pub(super) fn column(&self, name: &str) -> Option<usize> {
        self.columns(name).first().copied()
    }

    /// The unit that the heading of a column gives, unless that is a part of its `name`.
    pub(super) fn unit(&self, column: usize, name: &str) -> Option<&str> {
        let heading =
            Some(self.row.cells[column].text()).filter(|_| self.folded[column][0] != fold(name))?;
        let unit = with_unit(heading).map(|(_, unit)| unit.trim());
        unit.filter(|unit| !is_derivation(unit) && !["mean", "avg", "average"].contains(unit))
    }

    /// The cells that are `name`, or failing that, are like it.
    fn columns(&self, name: &str) -> Vec<usize> {
        let folded = fold(name);
        let tests: [&dyn Fn(&usize) -> bool; 3] = [
            &|&at| unguarded(self.row.cells[at].text()) == name,
            &|&at| self.folded[at][0] == folded && !folded.is_empty(),
            &|&at| self.folded[at][1] == folded && !folded.is_empty(),
        ];
        let matches = tests.map(|test| (0..self.folded.len()).filter(test).collect::<Vec<_>>());
        matches.into_iter().find(|columns| !columns.is_empty()).unwrap_or_default()
    }

    fn check(&self, source: &Source, names: &[&str]) -> Result<(), Error> {
        let (cells, mut taken, mut lacking) = (&self.row.cells, Vec::new(), Vec::new());
        for name in names {
            match self.columns(name)[..] {
                [column] if !taken.contains(&column) => taken.push(column),
                [_, second, ..] => {
                    let message = format!("two columns are named `{name}`");
                    return Err(Error::at(source, cells[second].span.clone(), message)
                        .help("rename or remove one"));
                }
                _ => lacking.push(*name),
            }
        }
        if lacking.is_empty() {
            return Ok(());
        }
        let error = |message: String| Error::at(source, self.row.span.clone(), message);
        if is_numbers(&source.text()[self.row.span.clone()]) {
            return Err(error("the table has no header".into())
                .help(format!("name its columns in order, as in `--header {}`", names.join(","))));
        }
        let others = || cells.iter().map(Cell::text).filter(|cell| !names.contains(cell));
        let guess = |name: &&str| {
            let heading = nearest(name, others())?;
            Some(format!("if `{name}` is `{heading}`, add `--column '{name}={heading}'`"))
        };
        let guesses: Vec<_> = lacking.iter().filter_map(guess).collect();
        Err(error(format!("the table has no column `{}`", lacking.join("` and no `"))).help(
            if guesses.is_empty() {
                wanted(names) + "; `--column NAME=HEADING` takes one from under another heading"
            } else {
                guesses.join("; ")
            },
        ))
    }
}

fn fold_both(cell: &Cell<'_>) -> [String; 2] {
    let whole = unguarded(cell.text());
    let name = with_unit(whole).filter(|(_, unit)| !is_derivation(unit)).map(|(name, _)| name);
    [whole, name.unwrap_or(whole)].map(fold)
}

fn wanted(names: &[&str]) -> String {
    format!("the header must name `{}`", names.join("`, `"))
}
