//! The text of a user's file, which errors quote.

use std::sync::Arc;

/// A file's text, with `\n` for every line end. Cloning is cheap.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    name: Arc<str>,
    /// An `Arc<str>` would be a second copy of a large table.
    text: Arc<String>,
    /// The number of its first line in the file.
    first_line: usize,
    /// Its encoding, if that had to be guessed.
    pub(crate) guess: Option<&'static str>,
}

impl Source {
    /// Takes text whose lines end in `\n`.
    pub(crate) fn new(name: &str, text: String) -> Self {
        Self { name: name.into(), text: text.into(), first_line: 1, guess: None }
    }

    /// The same, if its first line is one that the file does not have.
    pub(crate) fn with_added_header(self) -> Self {
        Self { first_line: 0, ..self }
    }

    /// The number of the line that has this byte.
    pub(crate) fn line_of(&self, at: usize) -> usize {
        (self.first_line + self.text[..at].matches('\n').count()).max(1)
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }
}
