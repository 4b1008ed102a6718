//! The rows below a header, less those that hold no data.

use super::header::Header;
use super::rows::{Cell, Row, split};
use crate::Error;
use crate::source::Source;

pub(super) enum Line<'a> {
    /// With a cell for each of the header's.
    Data(Row<'a>),
    /// A comment that looks like a row, and where it starts.
    Commented(usize),
}

/// A line that starts with `#` is a comment, unless its first cell `is_value`.
pub(super) fn lines<'a>(
    source: &'a Source,
    header: &'a Header<'a>,
    is_value: impl Fn(&str) -> bool + Copy + 'a,
) -> impl Iterator<Item = Result<Line<'a>, Error>> {
    let width = header.row.cells.len();
    let line = |row: &Row<'_>| source.text()[row.span.clone()].trim_start();
    let is_comment =
        move |row: &Row<'_>| line(row).starts_with('#') && !is_value(row.cells[0].text());
    let has_content = move |row: &Row<'_>| {
        let is_rule = line(row).chars().all(|c| "-=|:+ ".contains(c));
        let headings = header.row.cells.iter().map(Cell::text);
        let mut texts = row.cells.iter().map(|cell| cell.text().trim_start_matches('%'));
        !is_rule && !texts.clone().eq(headings) && texts.any(|text| !text.is_empty())
    };
    let rows =
        move || split(source.text(), header.row.span.end + 1, header.separator).filter(has_content);
    // R's `write.table` names every row, and has no heading for that column.
    let is_named = |row: Row<'_>| row.cells.len() == width + 1 && line(&row).starts_with('"');
    let has_row_names = rows().filter(|row| !is_comment(row)).all(is_named);
    rows().filter_map(move |mut row| {
        if is_comment(&row) {
            let looks_like_a_row =
                row.cells.len() == width && line(&row).contains(char::is_numeric);
            return looks_like_a_row.then_some(Ok(Line::Commented(row.span.start)));
        }
        row.cells.drain(..usize::from(has_row_names));
        Some(fit_to(header, source, row).map(Line::Data))
    })
}

fn fit_to<'a>(header: &Header<'_>, source: &Source, mut row: Row<'a>) -> Result<Row<'a>, Error> {
    let headings = &header.row.cells;
    let least = headings.iter().rposition(|name| !name.text().is_empty()).map_or(0, |at| at + 1);
    let surplus = row.cells.iter().skip(headings.len()).find(|cell| !cell.text().is_empty());
    let end = row.span.end..row.span.end;
    let (span, help) = match (surplus, header.separator) {
        (Some(cell), ',') => (
            cell.span.clone(),
            "write numbers with a decimal point, and quote text that has a comma",
        ),
        (Some(cell), _) => (cell.span.clone(), "quote text that holds the separator"),
        _ if row.cells.len() < least => {
            (end, "complete the row, with NA for a missing value, or start it with `#`")
        }
        _ => {
            row.cells.resize(headings.len(), Cell { span: end, raw: "".into() });
            return Ok(row);
        }
    };
    let message = format!("the row has {} cells, and the header {least}", row.cells.len());
    Err(Error::at(source, span, message).help(help))
}
