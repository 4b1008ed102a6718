//! The sheets of an xlsx, xls or ods workbook, as text with a line for each row.

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{Data, Ods, Reader, SheetType, Sheets, Xls, XlsOptions, Xlsx};
use zip::ZipArchive;

use super::grid::number;
use super::ods;
use crate::Error;
use crate::source::Source;
use crate::table::limits::{LARGEST, too_large};

/// The sheets of xls and ods files are held whole, with their empty cells.
const MOST_CELLS: usize = 10_000_000;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

/// Each sheet's name and text, or those of the one that is `wanted`.
pub(super) fn sheets(
    name: &str,
    bytes: &[u8],
    wanted: Option<&str>,
) -> Result<Vec<(String, Source)>, Error> {
    let mut workbook = open(name, bytes)?;
    let all = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let all: Vec<_> = all.map(|sheet| sheet.name.clone()).collect();
    let (mut sheets, mut room) = (Vec::new(), LARGEST as usize);
    for sheet in
        all.iter().filter(|sheet| wanted.is_none_or(|wanted| wanted.eq_ignore_ascii_case(sheet)))
    {
        let text = text_of(&mut workbook, sheet, room).map_err(|cause| unreadable(name, cause))?;
        let text = text.ok_or_else(|| too_large(name))?;
        room = room.saturating_sub(text.len());
        sheets.push((sheet.clone(), Source::new(&format!("{name}[{sheet}]"), text)));
    }
    if sheets.is_empty() {
        let message = format!("{name} has no sheet `{}`", wanted.unwrap_or_default());
        return Err(Error::new(message).help(format!("it has `{}`", all.join("`, `"))));
    }
    Ok(sheets)
}

fn open<'a>(name: &str, bytes: &'a [u8]) -> Result<Workbook<'a>, Error> {
    let file = Cursor::new(bytes);
    if !bytes.starts_with(b"PK") {
        let mut options = XlsOptions::default();
        options.max_cells = MOST_CELLS;
        let workbook = Xls::new_with_options(file, options);
        return workbook.map(Sheets::Xls).map_err(|cause| unreadable(name, cause));
    }
    let mut archive = ZipArchive::new(file.clone()).map_err(|cause| unreadable(name, cause))?;
    if !unpacks_within_limit(&mut archive).map_err(|cause| unreadable(name, cause))? {
        return Err(too_large(name));
    }
    let Ok(mut part) = archive.by_name("content.xml") else {
        return Xlsx::new(file).map(Sheets::Xlsx).map_err(|cause| unreadable(name, cause));
    };
    let mut content = Vec::new();
    part.read_to_end(&mut content).map_err(|cause| unreadable(name, cause))?;
    if ods::cell_count(&content) > MOST_CELLS as f64 {
        return Err(Error::new(format!("{name} spans more than the limit of {MOST_CELLS} cells"))
            .help("save the sheet as CSV"));
    }
    Ods::new(file).map(Sheets::Ods).map_err(|cause| unreadable(name, cause))
}

/// The sizes that an archive states may be false, so they only serve to refuse it quickly.
fn unpacks_within_limit(archive: &mut ZipArchive<Cursor<&[u8]>>) -> io::Result<bool> {
    if archive.decompressed_size().is_some_and(|size| size > LARGEST.into()) {
        return Ok(false);
    }
    let mut room = LARGEST + 1;
    for index in 0..archive.len() {
        room -= io::copy(&mut archive.by_index(index)?.take(room), &mut io::sink())?;
    }
    Ok(room > 0)
}

fn unreadable(name: &str, cause: impl Display) -> Error {
    Error::new(format!("cannot read {name} as a workbook: {cause}"))
        .help("save it as xlsx, xls or ods with no password, or the sheet as CSV; unpack any other archive")
}

/// `None` if it needs more `room` than there is.
fn text_of(
    workbook: &mut Workbook<'_>,
    sheet: &str,
    room: usize,
) -> Result<Option<String>, calamine::Error> {
    let mut lines = Lines { lines: Vec::new(), room };
    if let Sheets::Xlsx(workbook) = workbook {
        // A cell at a time, since two that are far apart would span more than any memory.
        let mut cells = workbook.worksheet_cells_reader(sheet)?;
        while let Some(cell) = cells.next_cell()? {
            let (row, column) = cell.get_position();
            if lines.put(row as usize, column as usize, &cell.get_value().clone().into()).is_none()
            {
                return Ok(None);
            }
        }
        return Ok(lines.join());
    }
    let range = workbook.worksheet_range(sheet)?;
    let (top, left) = range.start().unwrap_or_default();
    let put = |(row, column, value)| lines.put(top as usize + row, left as usize + column, value);
    Ok(range.used_cells().try_for_each(put).and_then(|()| lines.join()))
}

/// A sheet's rows so far, with tabs between their cells.
struct Lines {
    /// Each with the number of tabs in it.
    lines: Vec<(String, usize)>,
    /// The bytes that they may still gain.
    room: usize,
}

impl Lines {
    const MOST_ROWS: usize = 1 << 20;

    /// `None` if there is no room for it.
    fn put(&mut self, row: usize, column: usize, value: &Data) -> Option<()> {
        let text = match value {
            Data::Empty => return Some(()),
            Data::Int(whole) => whole.to_string(),
            Data::Float(real) => number(real),
            Data::Bool(flag) => flag.to_string(),
            Data::String(text) => quoted(text),
            Data::Error(_) => "#N/A".into(),
            _ => "(a date)".into(),
        };
        if row >= self.lines.len() && row < Self::MOST_ROWS {
            self.lines.resize(row + 1, Default::default());
        }
        let (line, tabs) = self.lines.get_mut(row)?;
        self.room = self.room.checked_sub(text.len() + column.saturating_sub(*tabs))?;
        line.extend(std::iter::repeat_n('\t', column.saturating_sub(*tabs)));
        line.push_str(&text);
        *tabs = column;
        Some(())
    }

    /// Each row becomes as wide as the widest.
    fn join(self) -> Option<String> {
        let width = self.lines.iter().map(|&(_, tabs)| tabs).max().unwrap_or(0);
        let lacking =
            |(line, tabs): &(String, usize)| if line.is_empty() { 0 } else { width - tabs };
        self.room.checked_sub(self.lines.iter().map(lacking).sum())?;
        Some(
            self.lines
                .iter()
                .map(|row| format!("{}{}\n", row.0, "\t".repeat(lacking(row))))
                .collect(),
        )
    }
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
