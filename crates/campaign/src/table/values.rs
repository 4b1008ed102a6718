//! The value in one cell.

use emcee_space::{Input, Value};

use super::header::fold;
use super::numbers::{Marks, is_missing};
use super::rows::Cell;
use super::state::truth;
use super::unguarded;
use crate::Error;
use crate::error::{sentence, suggestion};
use crate::source::Source;

/// How a table writes its values.
pub(super) struct Notation<'a> {
    pub(super) source: &'a Source,
    pub(super) marks: Marks,
    pub(super) separator: char,
}

/// The category that a cell names, in whatever letter case, or as a number or truth value.
pub(super) fn category(input: &Input, raw: &str) -> Option<Value> {
    let texts = [unguarded(raw), raw, unguarded(raw.trim())];
    let only = |is_alike: &dyn Fn(&str) -> bool| {
        let mut alike = input.categories()?.iter().filter(|name| is_alike(name));
        input.category(alike.next().filter(|_| alike.next().is_none())?)
    };
    texts.iter().find_map(|text| input.category(text)).or_else(|| {
        let (folded, flag) = (fold(texts[2]), truth(texts[2]));
        let is_flag = input.categories()?.iter().all(|name| ["true", "false"].contains(&&**name));
        // pandas turns a column of `1` and `2` into `1.0` and `2.0`.
        let whole = texts[2].strip_suffix(".0");
        only(&|name| fold(name) == folded)
            .or_else(|| only(&|name| (is_flag && truth(name) == flag) || Some(name) == whole))
    })
}

impl Notation<'_> {
    pub(super) fn value(&self, input: &Input, cell: &Cell<'_>) -> Result<Value, Error> {
        let (name, text) = (input.name(), cell.text());
        if let Some(categories) = input.categories() {
            return category(input, &cell.raw).ok_or_else(|| {
                let names: Vec<_> = categories.iter().map(|name| &**name).collect();
                self.error(cell, format!("input `{name}` has no category `{text}`")).help(format!(
                    "{} If it is another, add it to `values`",
                    sentence(suggestion(text, &names))
                ))
            });
        }
        let number = self.number(name, cell)?.ok_or_else(|| {
            self.error(cell, format!("the row has no value for input `{name}`"))
                .help("fill it in, or remove the row")
        })?;
        let is_rounded = |whole: i128| whole != number as i128;
        if !input.is_continuous() && text.parse().is_ok_and(is_rounded) {
            let message =
                format!("input `{name}` cannot hold {text}, which would become {number:.0}");
            return Err(self
                .error(cell, message)
                .help("if such numbers are labels, list them as text in `values`"));
        }
        // A model knows nothing of what lies between two levels of fidelity.
        input
            .number(number)
            .filter(|value| input.levels().is_none() || input.takes(value))
            .ok_or_else(|| {
                self.error(cell, format!("input `{name}` cannot be {text}"))
                    .help(format!("it takes {input}"))
            })
    }

    /// `None` if the cell says that there is none.
    pub(super) fn number(&self, name: &str, cell: &Cell<'_>) -> Result<Option<f64>, Error> {
        let text = cell.text();
        let read = (!is_missing(text)).then(|| self.marks.read(text, self.separator));
        read.transpose().map_err(|help| {
            self.error(cell, format!("cannot read `{text}` in column `{name}` as a number"))
                .help(help)
        })
    }

    pub(super) fn error(&self, cell: &Cell<'_>, message: String) -> Error {
        Error::at(self.source, cell.span.clone(), message)
    }
}
