//! The rows below a header, less those that hold no data.

use super::header::Header;
use super::numbers::looks_numeric;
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
        let is_rule = line(row).chars().all(|c| "-=|:+` ".contains(c) || c == header.separator);
        !is_rule && row.cells.iter().any(|cell| !cell.text().trim_start_matches('%').is_empty())
    };
    let rows = move || split(source.text(), header.body, header.separator).filter(has_content);
    let later_header = move |row: &Row<'_>| {
        if row.cells.iter().any(|cell| looks_numeric(cell.text())) {
            return None;
        }
        let text = &source.text()[row.span.clone()];
        let marks = text.len() - text.trim_start_matches(['#', '%']).len();
        let unmarked = split(source.text(), row.span.start + marks, header.separator).next()?;
        header
            .order_under(&row.cells)
            .filter(Result::is_ok)
            .or_else(|| header.order_under(&unmarked.cells))
    };
    // R's `write.table` names every row, and has no heading for that column. It quotes no number.
    let is_named = |row: Row<'_>| {
        let is_quoted = |cell: &Cell<'_>| source.text()[cell.span.clone()].starts_with('"');
        row.cells.len() == width + 1
            && is_quoted(&row.cells[0])
            && !row.cells[width].span.is_empty()
            && !row.cells[1..].iter().all(is_quoted)
    };
    let has_row_names =
        rows().filter(|row| !is_comment(row) && later_header(row).is_none()).all(is_named);
    let is_header_marked = source.text()[..header.row.span.start].ends_with(['#', '%']);
    let mut order = None::<Vec<usize>>;
    rows().filter_map(move |mut row| {
        match later_header(&row) {
            Some(Ok(later)) if later.is_sorted() => order = None,
            // Under a header that is no comment, a comment need not speak of the rows below it.
            Some(Ok(later)) if is_header_marked || !is_comment(&row) => order = Some(later),
            Some(_) => {
                let message = "this seems to be a second header, which differs from the first";
                let help = "split the table here, or if the line is only a comment, remove it";
                return Some(Err(Error::at(source, row.span, message).help(help)));
            }
            None if is_comment(&row) => {
                let looks_like_a_row =
                    row.cells.len() == width && line(&row).contains(char::is_numeric);
                return looks_like_a_row.then_some(Ok(Line::Commented(row.span.start)));
            }
            None => {
                row.cells.drain(..usize::from(has_row_names));
                return Some(fit_to(header, source, row).map(|mut row| {
                    if let Some(order) = &order {
                        row.cells = order.iter().map(|&at| row.cells[at].clone()).collect();
                    }
                    Line::Data(row)
                }));
            }
        }
        None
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
