//! The sheets of an xlsx workbook, as text with a line for each row.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, Xlsx, XlsxError};

use super::LARGEST;
use crate::Error;
use crate::source::Source;

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

/// Each sheet's name and text, or those of the one that is `wanted`.
pub(super) fn sheets(
    name: &str,
    bytes: &[u8],
    wanted: Option<&str>,
) -> Result<Vec<(String, Source)>, Error> {
    let unreadable = |cause: XlsxError| {
        Error::new(format!("cannot read {name} as an xlsx workbook: {cause}"))
            .help("save it as xlsx with no password, or the sheet as CSV")
    };
    let unpacked =
        zip::ZipArchive::new(Cursor::new(bytes)).ok().and_then(|zip| zip.decompressed_size());
    if unpacked.is_some_and(|size| size > LARGEST.into()) {
        return Err(too_large(name));
    }
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let all = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let all: Vec<_> = all.map(|sheet| sheet.name.clone()).collect();
    let mut sheets = Vec::new();
    for sheet in
        all.iter().filter(|sheet| wanted.is_none_or(|wanted| wanted.eq_ignore_ascii_case(sheet)))
    {
        let text =
            text_of(&mut workbook, sheet).map_err(unreadable)?.ok_or_else(|| too_large(name))?;
        sheets.push((sheet.clone(), Source::new(&format!("{name}[{sheet}]"), &text)));
    }
    if sheets.is_empty() {
        let message = format!("{name} has no sheet `{}`", wanted.unwrap_or_default());
        return Err(Error::new(message).help(format!("it has `{}`", all.join("`, `"))));
    }
    Ok(sheets)
}

fn too_large(name: &str) -> Error {
    Error::new(format!("{name} unpacks to more than the limit of {} MB", LARGEST >> 20))
        .help("save the sheet as CSV")
}

/// Cells are separated by tabs, and each row is as wide as the widest. `None` if that is too large.
fn text_of(workbook: &mut Xlsx<Cursor<&[u8]>>, sheet: &str) -> Result<Option<String>, XlsxError> {
    const MOST_ROWS: usize = 1 << 20;

    let (mut cells, mut size) = (workbook.worksheet_cells_reader(sheet)?, 0);
    // Each with the number of tabs in it.
    let mut lines: Vec<(String, usize)> = Vec::new();
    while let Some(cell) = cells.next_cell()? {
        let text = match cell.get_value() {
            DataRef::Empty => continue,
            DataRef::Int(number) => number.to_string(),
            // A further digit keeps `1.234` from being taken for thousands.
            DataRef::Float(number) if number.fract() != 0.0 => match number.to_string() {
                text if text.rfind('.') == Some(text.len().saturating_sub(4)) => text + "0",
                text => text,
            },
            DataRef::Float(number) => number.to_string(),
            DataRef::Bool(flag) => flag.to_string(),
            DataRef::String(text) => quoted(text),
            DataRef::SharedString(text) => quoted(text),
            DataRef::Error(_) => "#N/A".into(),
            _ => "(a date)".into(),
        };
        let (row, column) = (cell.get_position().0 as usize, cell.get_position().1 as usize);
        if row >= lines.len() && row < MOST_ROWS {
            lines.resize(row + 1, Default::default());
        }
        let Some((line, tabs)) = lines.get_mut(row) else { return Ok(None) };
        size += text.len() + column.saturating_sub(*tabs);
        if size as u64 > LARGEST {
            return Ok(None);
        }
        line.extend(std::iter::repeat_n('\t', column.saturating_sub(*tabs)));
        line.push_str(&text);
        *tabs = column;
    }
    let width = lines.iter().map(|&(_, tabs)| tabs).max().unwrap_or(0);
    let filled = lines.iter().filter(|(line, _)| !line.is_empty()).count();
    let padded = |(line, tabs): (String, usize)| {
        let missing = if line.is_empty() { 0 } else { width - tabs };
        line + &"\t".repeat(missing) + "\n"
    };
    Ok(((filled * width) as u64 <= LARGEST).then(|| lines.into_iter().map(padded).collect()))
}

/// Line ends become blanks, so that a line's number stays its row's.
fn quoted(text: &str) -> String {
    let text = text.replace(['\r', '\n'], " ");
    if text.contains(['"', '\t', ',', ';']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}
