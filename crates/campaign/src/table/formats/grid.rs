//! Writes typed cells as text, with tabs between them.

use std::fmt::Debug;

use crate::Error;
use crate::source::Source;
use crate::table::harmless;
use crate::table::limits::{LARGEST, too_large};

/// A header that the file does not have as a row, and the rows below it.
pub(super) struct Grid<'a> {
    name: &'a str,
    text: String,
    has_header: bool,
}

impl<'a> Grid<'a> {
    /// With no `headings`, it has no header.
    pub(super) fn new<'h>(name: &'a str, headings: impl IntoIterator<Item = &'h str>) -> Self {
        let text = headings.into_iter().map(quoted).collect::<Vec<_>>().join("\t");
        let has_header = !text.is_empty();
        Self { name, text: if has_header { text + "\n" } else { text }, has_header }
    }

    pub(super) fn row(&mut self, cells: impl IntoIterator<Item = String>) -> Result<(), Error> {
        for (index, cell) in cells.into_iter().enumerate() {
            self.text.extend([if index == 0 { "" } else { "\t" }, &cell]);
            if self.text.len() as u64 > LARGEST {
                return Err(too_large(self.name));
            }
        }
        self.text.push('\n');
        Ok(())
    }

    pub(super) fn finish(self) -> Source {
        let source = Source::new(self.name, self.text);
        if self.has_header { source.with_added_header() } else { source }
    }
}

/// The shortest text that reads back as the same float, of either precision.
pub(super) fn number(number: impl Debug) -> String {
    match format!("{number:?}") {
        text if text.ends_with(".0") => text[..text.len() - 2].to_owned(),
        // A further digit keeps `1.234` from being taken for thousands.
        text if text
            .split_once('.')
            .is_some_and(|(_, end)| end.len() == 3 && !end.contains('e')) =>
        {
            text + "0"
        }
        text => text,
    }
}

/// Text that is read back as it is.
pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", harmless(text).replace('"', "\"\""))
}
