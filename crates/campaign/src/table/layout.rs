//! Finds a table's header and separator, and splits it into cells.

use std::ops::Range;

use unicode_normalization::UnicodeNormalization;

use crate::Error;
use crate::error::nearest;
use crate::source::Source;

/// The header is looked for in this many lines.
const LONGEST_PREAMBLE: usize = 1000;
/// A space stands for any run of blanks. With a single column the first is taken, which leaves
/// decimal commas whole.
const SEPARATORS: [u8; 5] = *b";\t,| ";

pub(super) struct Row {
    pub(super) span: Range<usize>,
    pub(super) cells: Vec<String>,
}

/// Rows that all have a cell for each name of the header.
pub(super) struct Layout {
    pub(super) separator: u8,
    pub(super) header: Vec<String>,
    pub(super) rows: Vec<Row>,
    /// How many comments look like rows.
    pub(super) commented: usize,
}

impl Layout {
    /// The table below the first line that has all of `names`. A line that starts with `#` is a
    /// comment, unless its first cell `is_value`.
    pub(super) fn find(
        source: &Source,
        names: &[&str],
        is_value: impl Fn(&str) -> bool,
    ) -> Result<Self, Error> {
        let (separator, header) = find_header(source, names)?;
        let mut rows = split(source.text(), header.span.end, separator);
        let width = header.cells.len();
        let text = |row: &Row| source.text()[row.span.clone()].trim_start();
        let commented = rows
            .extract_if(.., |row| text(row).starts_with('#') && !is_value(&row.cells[0]))
            .filter(|row| row.cells.len() == width && text(row).contains(char::is_numeric))
            .count();
        rows.retain(|row| {
            row.cells.iter().any(|cell| !cell.is_empty())
                && !text(row).chars().all(|c| "-=|:+ ".contains(c))
                && row.cells != header.cells
        });
        // R's `write.table` names every row, and has no heading for that column.
        let named = |row: &Row| {
            row.cells.len() == width + 1 && source.text()[row.span.clone()].starts_with('"')
        };
        if rows.iter().all(named) {
            rows.iter_mut().for_each(|row| drop(row.cells.remove(0)));
        }
        let least = header.cells.iter().rposition(|name| !name.is_empty()).map_or(0, |at| at + 1);
        for row in &mut rows {
            let is_short = row.cells.len() < least;
            if is_short || row.cells.iter().skip(width).any(|cell| !cell.is_empty()) {
                let message =
                    format!("the row has {} cells, and the header {least}", row.cells.len());
                let help = match separator {
                    _ if is_short => "complete the row or remove it; write NA for a missing value",
                    b',' => "write numbers with a decimal point, and quote text that has a comma",
                    _ => "quote text that holds the separator",
                };
                return Err(Error::at(source, row.span.clone(), message).help(help));
            }
            row.cells.resize(width, String::new());
        }
        Ok(Self { separator, header: header.cells, rows, commented })
    }

    pub(super) fn column(&self, name: &str) -> Option<usize> {
        columns(&self.header, name).first().copied()
    }
}

/// Whether they differ only in letter case, or in how their accents are encoded.
pub(super) fn is_alike(one: &str, other: &str) -> bool {
    one.to_lowercase().nfc().eq(other.to_lowercase().nfc())
}

/// The cells that are `name`, or failing that, are like it.
fn columns(header: &[String], name: &str) -> Vec<usize> {
    let matching = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..header.len()).filter(|&at| test(&header[at])).collect()
    };
    let exact = matching(&|cell| cell == name);
    if exact.is_empty() { matching(&|cell| is_alike(cell, name)) } else { exact }
}

fn find_header(source: &Source, names: &[&str]) -> Result<(u8, Row), Error> {
    let text = source.text();
    let mut candidates = Vec::new();
    for span in lines(text, 0).take(LONGEST_PREAMBLE) {
        let line = text[span.clone()].trim_start_matches(['#', '%']);
        let is_comment = line.len() < span.len();
        for separator in SEPARATORS {
            let Some(Row { cells, .. }) = split(line, 0, separator).pop() else { continue };
            let found = names.iter().filter(|name| !columns(&cells, name).is_empty()).count();
            // A title may mention every name too, but a header is followed by rows of its width.
            let below = lines(text, span.end).map(|span| &text[span]);
            let mut below = below.filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
            let first_row =
                (found == names.len()).then(|| split(below.next()?, 0, separator).pop());
            let fits = first_row.flatten().is_some_and(|row| row.cells.len() == cells.len());
            let rank = (found, separator != b' ' || fits, !is_comment || fits, fits);
            candidates.push((rank, separator, Row { span: span.clone(), cells }));
        }
    }
    let best =
        candidates.into_iter().reduce(|best, next| if next.0 > best.0 { next } else { best });
    let wanted = format!("the header must name `{}`", names.join("`, `"));
    let Some((_, separator, header)) = best else {
        return Err(Error::new(format!("{} is empty", source.name())).help(wanted));
    };
    let mut taken = Vec::new();
    for name in names {
        let error = |problem| Error::at(source, header.span.clone(), format!("{problem} `{name}`"));
        match columns(&header.cells, name)[..] {
            [column] if !taken.contains(&column) => taken.push(column),
            [_, _, ..] => return Err(error("two columns are named").help("rename or remove one")),
            _ => {
                let others =
                    header.cells.iter().map(String::as_str).filter(|cell| !names.contains(cell));
                let rename =
                    nearest(name, others).map(|cell| format!("if it is `{cell}`, rename that"));
                return Err(error("the table has no column").help(rename.unwrap_or(wanted)));
            }
        }
    }
    Ok((separator, header))
}

/// The spans of the lines from byte `start` on.
fn lines(text: &str, mut start: usize) -> impl Iterator<Item = Range<usize>> {
    text[start..].split('\n').map(move |line| {
        let span = start..start + line.len();
        start = span.end + 1;
        span
    })
}

fn split(text: &str, start: usize, separator: u8) -> Vec<Row> {
    if separator == b' ' {
        let row = |span: Range<usize>| Row { cells: words(&text[span.clone()]), span };
        return lines(text, start).map(row).filter(|row| !row.cells.is_empty()).collect();
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(&text.as_bytes()[start..]);
    let (mut rows, mut record, mut from) = (Vec::new(), csv::StringRecord::new(), start);
    // Text in memory, in rows of any length, gives the reader nothing to fail on.
    while let Ok(true) = reader.read_record(&mut record) {
        let to = start + reader.position().byte() as usize;
        let span = to - text[from..to].trim_start_matches('\n').len()
            ..from + text[from..to].trim_end_matches('\n').len();
        let cells = record.iter().map(|cell| unquote(cell.trim()).to_owned()).collect();
        rows.push(Row { span, cells });
        from = to;
    }
    rows
}

/// Splits at blanks that are not between double quotes.
fn words(line: &str) -> Vec<String> {
    let mut quoted = false;
    let is_gap = move |c: char| {
        quoted ^= c == '"';
        c.is_whitespace() && !quoted
    };
    line.split(is_gap)
        .filter(|word| !word.is_empty())
        .map(|word| unquote(word).to_owned())
        .collect()
}

/// The reader leaves the quotes on a cell that starts with a space.
fn unquote(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
}
