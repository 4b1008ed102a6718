//! Splits text into rows and cells, one row at a time, and keeps track of where each cell is.
//!
//! The `csv` crate knows neither runs of blanks, nor a quote after a blank, nor a cell's place.

use std::borrow::Cow;
use std::ops::Range;

/// Stands for any run of blanks.
pub(super) const BLANKS: char = ' ';
/// A quote that is not closed within this is an ordinary character, unless it opens JSON.
const LONGEST_CELL: usize = 1 << 16;
/// A field's, and a spreadsheet's beside them. What is beyond stays in the last cell.
const MOST_COLUMNS: usize = emcee_array::MOST_VALUES + 16_384;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Cell<'a> {
    pub(super) span: Range<usize>,
    /// Without its quotes, but with any blanks at its ends.
    pub(super) raw: Cow<'a, str>,
}

impl Cell<'_> {
    pub(super) fn text(&self) -> &str {
        self.raw.trim()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Row<'a> {
    pub(super) span: Range<usize>,
    /// One at least.
    pub(super) cells: Vec<Cell<'a>>,
}

/// The rows of `text` from byte `start` on.
pub(super) fn split(
    text: &str,
    mut start: usize,
    separator: char,
) -> impl Iterator<Item = Row<'_>> {
    let is_gap =
        move |c: char| c == separator || (separator == BLANKS && c.is_whitespace() && c != '\n');
    let is_padding = move |c: char| if separator == BLANKS { is_gap(c) } else { c == ' ' };
    std::iter::from_fn(move || {
        let (mut cells, mut at) = (Vec::new(), Some(start).filter(|&at| at < text.len())?);
        loop {
            let content = text.len() - text[at..].trim_start_matches(is_padding).len();
            let from = if separator == BLANKS { content } else { at };
            let is_end = |c: char| c == '\n' || (is_gap(c) && cells.len() < MOST_COLUMNS);
            let end_after = |at: usize| text[at..].find(is_end).map_or(text.len(), |end| at + end);
            let quoted = unquote(&text[content..]).map(|(raw, length)| (raw, content + length));
            let quoted =
                quoted.filter(|&(_, close)| text[close..end_after(close)].trim().is_empty());
            let (raw, end) = match quoted {
                Some((raw, close)) => (raw, end_after(close)),
                None => (text[from..end_after(from)].into(), end_after(from)),
            };
            if separator != BLANKS || end > from || cells.is_empty() {
                cells.push(Cell { span: content.min(end)..end, raw });
            }
            match text[end..].chars().next().filter(|&next| next != '\n') {
                Some(gap) => at = end + gap.len_utf8(),
                None => {
                    return Some(Row { span: std::mem::replace(&mut start, end + 1)..end, cells });
                }
            }
        }
    })
}

/// What is within the quotes that `text` starts with, and their length.
fn unquote(text: &str) -> Option<(Cow<'_, str>, usize)> {
    let longest =
        if text.starts_with("\"[") || text.starts_with("\"{") { usize::MAX } else { LONGEST_CELL };
    let inner = text[..text.floor_char_boundary(longest)].strip_prefix('"')?;
    let mut end = inner.find('"')?;
    while inner[end + 1..].starts_with('"') {
        end += 2 + inner[end + 2..].find('"')?;
    }
    let inner = &inner[..end];
    Some((
        if inner.contains('"') { inner.replace("\"\"", "\"").into() } else { inner.into() },
        end + 2,
    ))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn what_the_csv_crate_writes_is_read_back(
            rows in prop::collection::vec(prop::collection::vec("[aé\", ;\t\n]{0,5}", 2..5), 0..5),
            separator in prop::sample::select(&b",;\t"[..]),
        ) {
            let mut writer = csv::WriterBuilder::new().delimiter(separator).flexible(true).from_writer(Vec::new());
            rows.iter().for_each(|row| writer.write_record(row).unwrap());
            let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
            let cells = |row: Row<'_>| row.cells.iter().map(|cell| cell.raw.to_string()).collect::<Vec<_>>();
            prop_assert_eq!(split(&text, 0, separator.into()).map(cells).collect::<Vec<_>>(), rows);
        }

        #[test]
        fn any_text_is_split_within_itself(text in "[aé\", \u{a0}\n]{0,20}", separator in prop::sample::select(&[',', BLANKS][..])) {
            for row in split(&text, 0, separator) {
                prop_assert!(!row.cells.is_empty() && text.get(row.span).is_some());
                prop_assert!(row.cells.into_iter().all(|cell| text.get(cell.span).is_some()));
            }
        }
    }
}
