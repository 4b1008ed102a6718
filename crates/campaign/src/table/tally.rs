//! Counts the rows that one warning is about.

use crate::source::Source;

/// Rows that have something in common: how many, and the first.
#[derive(Default)]
pub(super) struct Tally(usize, Option<(usize, String)>);

impl Tally {
    pub(super) fn add(&mut self, at: usize, detail: impl FnOnce() -> String) {
        self.0 += 1;
        self.1.get_or_insert_with(|| (at, detail()));
    }

    pub(super) fn count(&self) -> usize {
        self.0
    }

    pub(super) fn warning(self, source: &Source, what: &str) -> Option<String> {
        let (at, detail) = self.1?;
        let (name, line) = (source.name(), source.line_of(at));
        let which = if self.0 == 1 { "1 row".into() } else { format!("{} rows", self.0) };
        let first = if self.0 == 1 { "on" } else { "the first on" };
        Some(format!("{name}: {which} {what}, {first} line {line}: {detail}"))
    }
}
