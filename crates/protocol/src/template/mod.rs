//! Text with `{name}` placeholders, which may have a format, `{name:.3f}`, or a default, `{name = 1}`.
//!
//! Input decks and scripts have braces of their own, so only a known name between braces is
//! replaced. `${name}` is left for a shell, and `\{name}` gives `{name}`.

mod format;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::ops::Range;

use serde_json::Value;

pub use self::format::{Rounding, formatted};
use crate::parse_number;

/// The run's number.
pub const RUN_ID: &str = "run_id";
/// The campaign file's folder, or the worker's copy of it.
pub const CAMPAIGN_DIR: &str = "campaign_dir";
/// `simulator.cores`.
pub const CORES: &str = "run_cores";
/// The placeholders that every campaign has, beside its inputs.
pub const BUILT_IN: [&str; 3] = [RUN_ID, CAMPAIGN_DIR, CORES];

/// How many nodes the run has.
pub const NODES: &str = "run_nodes";
/// Their names, with commas between.
pub const HOSTS: &str = "run_hosts";
/// How many GPUs it has.
pub const GPUS: &str = "run_gpus";
/// 1 if it goes on in the folder of an interrupted attempt, and otherwise 0.
pub const RESUMED: &str = "run_resumed";
/// The words that start an MPI program on the run's cores.
pub const MPIRUN: &str = "mpirun";
/// The placeholders for a run's resources. An input of the same name takes precedence.
pub const OF_RESOURCES: &[&str] = &[NODES, HOSTS, GPUS, RESUMED, MPIRUN];

/// Keeps the search for a closing delimiter short, whatever the length of a line.
const LONGEST_FIELD: usize = 400;

/// How placeholders are marked.
#[derive(Clone, Copy, Debug)]
pub struct Syntax<'a> {
    open: &'a str,
    close: &'a str,
    /// A file follows Dakota's dprepro: defaults count, and a backslash escapes any delimiter.
    is_file: bool,
}

/// What stands between two delimiters on one line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Field<'a> {
    /// Where it is, with its delimiters.
    pub span: Range<usize>,
    /// The name, or if it has neither format nor default, all of it.
    pub name: &'a str,
    /// What follows a colon.
    pub format: Option<&'a str>,
    /// The number or quoted text that follows an equals sign.
    pub default: Option<&'a str>,
    /// Whether a backslash comes before it.
    pub is_escaped: bool,
}

impl Field<'_> {
    /// Whether it is surely meant as a name: a letter or `_`, then those, digits, `-` or `.`.
    pub fn has_plain_name(&self) -> bool {
        self.name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && self.name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-' | '.'))
    }

    /// What its format keeps of a number, if it rounds.
    pub fn rounding(&self) -> Option<Rounding> {
        format::rounding(self.format?)
    }

    /// Writes a value in its format, or says why that cannot be done.
    pub fn show(&self, value: &Value) -> Result<String, String> {
        let Some(spec) = self.format else { return Ok(format::plain(value)) };
        formatted(spec, value)
            .map_err(|reason| format!("cannot write `{}` as `{spec}`: {reason}", self.name))
    }
}

impl<'a> Syntax<'a> {
    /// That of an argument or an environment variable.
    pub const WORD: Self = Self { open: "{", close: "}", is_file: false };

    /// That of a template file. Neither delimiter may be empty.
    pub fn of_file([open, close]: &'a [String; 2]) -> Self {
        Self { open, close, is_file: true }
    }

    /// Every field, but for a shell's. Fields overlap if the two delimiters are the same.
    pub fn fields<'t>(
        self,
        text: &'t str,
        is_known: impl Fn(&str) -> bool,
    ) -> impl Iterator<Item = Field<'t>> {
        let starts = text.match_indices(self.open.chars().next().unwrap_or('{'));
        starts.filter_map(move |(start, _)| {
            let rest = text[start..].strip_prefix(self.open)?;
            let (body, _) =
                rest[..rest.floor_char_boundary(LONGEST_FIELD)].split_once(self.close)?;
            let is_shells = self.open == "{" && text[..start].ends_with('$');
            if is_shells || body.contains(self.open) || body.contains('\n') {
                return None;
            }
            let (name, format, default) = self.parts(body.trim(), &is_known);
            let span = start..start + self.open.len() + body.len() + self.close.len();
            Some(Field { span, name, format, default, is_escaped: text[..start].ends_with('\\') })
        })
    }

    fn parts(
        self,
        body: &str,
        is_known: impl Fn(&str) -> bool,
    ) -> (&str, Option<&str>, Option<&str>) {
        let assigned = body.split_once('=').filter(|_| self.is_file);
        let assigned = assigned.and_then(|(name, value)| Some((name, literal(value.trim())?)));
        // `{x: 1}` is YAML's or Python's.
        let formatted = body.rsplit_once(':').filter(|(_, spec)| !spec.contains([' ', ',', ';']));
        match (assigned, formatted) {
            _ if is_known(body) => (body, None, None),
            (Some((name, default)), _) => (name.trim_end(), None, Some(default)),
            (_, Some((name, spec))) if !spec.is_empty() => (name, Some(spec), None),
            _ => (body, None, None),
        }
    }

    /// Replaces each placeholder that `value_of` knows, or that has a default. Values are not
    /// searched for placeholders. Fails if one does not fit its format.
    pub fn render(
        self,
        text: &str,
        value_of: impl Fn(&str) -> Option<Value>,
    ) -> Result<String, String> {
        let (mut rendered, mut copied) = (String::with_capacity(text.len()), 0);
        let mut defaults = HashMap::new();
        for field in self.fields(text, |name| value_of(name).is_some()) {
            if field.span.start < copied || (field.is_escaped && self.is_file) {
                continue;
            }
            if let Some(default) = field.default.filter(|_| field.has_plain_name()) {
                defaults.entry(field.name).or_insert(default);
            }
            let by_default = || {
                let &default = defaults.get(field.name)?;
                let number = field.format.and_then(|_| parse_number(default));
                Some(number.map_or_else(|| default.into(), Value::from))
            };
            let Some(value) = value_of(field.name).or_else(by_default) else { continue };
            let before = &text[copied..field.span.start];
            match before.strip_suffix('\\') {
                Some(before) => rendered.extend([before, &text[field.span.clone()]]),
                None => rendered.extend([self.unescape(before), field.show(&value)?]),
            }
            copied = field.span.end;
        }
        Ok(rendered + &self.unescape(&text[copied..]))
    }

    fn unescape(self, text: &str) -> String {
        let escapable = [self.open, self.close].into_iter().filter(|_| self.is_file);
        escapable.fold(text.to_owned(), |text, mark| text.replace(&format!("\\{mark}"), mark))
    }
}

/// A number as it is written, or the text within quotes.
fn literal(text: &str) -> Option<&str> {
    let quoted =
        |quote| text.strip_prefix(quote)?.strip_suffix(quote).filter(|t| !t.contains(quote));
    quoted('"').or_else(|| quoted('\'')).or_else(|| parse_number(text).map(|_| text))
}
