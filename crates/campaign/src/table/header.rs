//! Finds a table's header and separator, and the column of each name.

use unicode_normalization::UnicodeNormalization;

use super::rows::{BLANKS, Cell, Row, split};
use super::{numbers::looks_numeric, unguarded};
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

impl<'a> Header<'a> {
    /// The line that has most of `names`. Fails unless it has each of them once.
    pub(super) fn find(source: &'a Source, names: &[&str]) -> Result<Self, Error> {
        let text = source.text();
        let preamble = &text[..text.floor_char_boundary(LONGEST_PREAMBLE.1)];
        let (mut best, mut start) = (None, 0);
        for line in preamble.split_inclusive('\n').take(LONGEST_PREAMBLE.0) {
            let marks = line.len() - line.trim_start_matches(['#', '%']).len();
            for separator in SEPARATORS.into_iter().filter(|_| !line.trim().is_empty()) {
                let Some(row) = split(preamble, start + marks, separator).next() else { continue };
                let mut header = Self::new(separator, row);
                header.restore_mark(&line[..marks], names);
                let found = names.iter().filter(|name| !header.columns(name).is_empty()).count();
                // A title may mention every name too, but a header is followed by rows of its width.
                let fits = found == names.len() && header.fits_next_row(text);
                let rank = (found, separator != BLANKS || fits, marks == 0 || fits, fits);
                if best.as_ref().is_none_or(|(best, _)| rank > *best) {
                    best = Some((rank, header));
                }
            }
            start += line.len();
        }
        let Some((_, header)) = best else {
            return Err(Error::new(format!("{} is empty", source.name())).help(wanted(names)));
        };
        header.check(source, names).map(|()| header)
    }

    fn new(separator: char, row: Row<'a>) -> Self {
        let fold_both = |cell: &Cell<'_>| {
            let whole = unguarded(cell.text());
            [whole, with_unit(whole).map_or(whole, |(name, _)| name)].map(fold)
        };
        Self { separator, folded: row.cells.iter().map(fold_both).collect(), row }
    }

    /// A leading `#` or `%` may be part of the first name, as in `%humidity`.
    fn restore_mark(&mut self, mark: &str, names: &[&str]) {
        let marked = format!("{mark}{}", self.row.cells[0].raw);
        if !mark.is_empty() && names.contains(&marked.as_str()) {
            self.folded[0] = [fold(&marked), fold(&marked)];
            self.row.cells[0].raw = marked.into();
        }
    }

    fn fits_next_row(&self, text: &str) -> bool {
        let mut rows = split(text, self.row.span.end + 1, self.separator);
        let is_content = |row: &Row<'_>| {
            let line = text[row.span.clone()].trim();
            !line.is_empty() && !line.starts_with('#')
        };
        rows.by_ref()
            .take(LONGEST_PREAMBLE.0)
            .find(is_content)
            .is_some_and(|row| row.cells.len() == self.row.cells.len())
    }

    pub(super) fn column(&self, name: &str) -> Option<usize> {
        self.columns(name).first().copied()
    }

    /// The unit that the heading of `name` gives beside it.
    pub(super) fn unit(&self, name: &str) -> Option<&str> {
        let column = self.column(name).filter(|&at| self.folded[at][0] != fold(name))?;
        with_unit(self.row.cells[column].text()).map(|(_, unit)| unit.trim())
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
        let mut words = source.text()[self.row.span.clone()].split([' ', '\t', ',', ';']);
        if words.all(|word| word.is_empty() || looks_numeric(word)) {
            return Err(error("the table has no header".into())
                .help(format!("add a line above it: {}", wanted(names))));
        }
        let others = || cells.iter().map(Cell::text).filter(|cell| !names.contains(cell));
        let guess = |name: &&str| {
            Some(format!("if `{name}` is `{}`, rename that", nearest(name, others())?))
        };
        let guesses: Vec<_> = lacking.iter().filter_map(guess).collect();
        Err(error(format!("the table has no column `{}`", lacking.join("` and no `")))
            .help(if guesses.is_empty() { wanted(names) } else { guesses.join("; ") }))
    }
}

fn wanted(names: &[&str]) -> String {
    format!("the header must name `{}`", names.join("`, `"))
}
