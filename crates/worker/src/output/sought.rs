//! One value to look for, and how it is recognised.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::LazyLock;

use emcee_protocol::{Column, Reading, Source, parse_number};
use regex::{Regex, RegexBuilder};
use serde_json::Value;

use super::display::{self, LONGEST};
use super::named::Name;

static ANY_NAME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"([\pL_][\w.()-]*)"?\s*[=:]\s*[-+]?\.?\d"#).expect("the pattern is valid")
});

static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?:\w-)?(-?[\d.]+(?:[eEdD][-+]?\d+)?)").expect("the pattern is valid")
});

pub(super) enum Sought {
    Name(Name),
    Pattern(Regex),
    Pointer(String),
    Column(Column),
}

/// A number, or what is wrong with it, in words that continue "output `name` …".
pub(super) type Found = Result<f64, String>;

/// An output, or a run's cost.
pub(super) struct Wanted {
    pub(super) name: String,
    pub(super) sought: Sought,
    pub(super) reading: Reading,
    pub(super) is_output: bool,
}

impl Wanted {
    pub(super) fn unit(&self) -> Option<&str> {
        self.reading.unit.as_deref()
    }

    /// The last match in `text`, if it is sought by a pattern.
    pub(super) fn by_pattern(&self, text: &str) -> Option<Found> {
        let Sought::Pattern(regex) = &self.sought else { return None };
        let groups = regex.captures_iter(text).last()?;
        let group = groups.iter().skip(1).flatten().next()?;
        let after = text[group.end()..].lines().next().unwrap_or_default();
        let (taken, after) = (group.as_str().trim(), &after[..after.floor_char_boundary(LONGEST)]);
        let split = display::split_exponent(after).map(|exponent| format!("{taken}{exponent}"));
        Some(match longer_number(text, group.range()).map(String::from).or(split) {
            Some(whole) => Err(format!(
                r"has a pattern that takes only `{taken}` of `{whole}`; `(\S+)` takes a whole number, if that has no blank"
            )),
            None => display::check_unit(display::unit_after(after), self.unit())
                .and_then(|()| display::number(taken, self.unit())),
        })
    }

    /// Its value in `json`, if it is sought by a pointer.
    pub(super) fn at_pointer(&self, json: &Value) -> Option<Found> {
        let Sought::Pointer(pointer) = &self.sought else { return None };
        Some(display::number(&json_text(json.pointer(pointer)?), self.unit()))
    }
}

/// A JSON value as it would be printed, with a blank after each comma of a list.
pub(super) fn json_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Object(_) => "object".into(),
        other => other.to_string().replace(',', ", "),
    }
}

impl Sought {
    pub(super) fn new(
        name: &str,
        source: &Source,
        reading: &Reading,
    ) -> Result<Self, regex::Error> {
        Ok(match (source, &reading.column) {
            (_, Some(column)) => Self::Column(column.clone()),
            (Source { pointer: Some(pointer), .. }, _) => Self::Pointer(pointer.clone()),
            (Source { pattern: Some(pattern), .. }, _) => {
                Self::Pattern(RegexBuilder::new(pattern).multi_line(true).build()?)
            }
            (Source { printed_as, .. }, _) => {
                Self::Name(Name::new(printed_as.as_deref().unwrap_or(name))?)
            }
        })
    }

    pub(super) fn name(&self) -> Option<&Name> {
        if let Self::Name(name) = self { Some(name) } else { None }
    }

    /// Says that `output` is not in `file`, or with none, in what was printed. That ends in `tail`.
    pub(super) fn missing(&self, output: &str, file: Option<&str>, tail: &str) -> String {
        let (place, has, did) = match file {
            Some(file) => (format!("in {file}"), format!("{file} has"), "has"),
            None => {
                ("that the simulator printed".into(), "the simulator printed".into(), "did print")
            }
        };
        let name = match self {
            Self::Name(Name { text: name, .. }) | Self::Column(Column { heading: name, .. }) => {
                name
            }
            Self::Pattern(regex) => {
                let hint = near_miss(regex.as_str(), tail).unwrap_or_default();
                return format!(
                    "nothing {place} matches `{regex}`, the pattern of output `{output}`{hint}"
                );
            }
            Self::Pointer(pointer) => {
                return format!(
                    "no JSON {place} has `{pointer}`, the pointer of output `{output}`"
                );
            }
        };
        let problem = format!("{has} no line `{name} = <number>`");
        let has_name = |line: &&str| ANY_NAME.captures_iter(line).any(|found| found[1] == *name);
        if let Some(line) = tail.lines().rfind(has_name) {
            return format!(
                "{problem}, and `{}` is taken for another quantity; if it is the output, find it by a `pattern`",
                display::shown(line)
            );
        }
        let mut seen = HashSet::new();
        let others = ANY_NAME.captures_iter(tail).map(|found| found.extract::<1>().1[0]);
        let mut others: Vec<_> = others.filter(|other| seen.insert(*other)).collect();
        others.sort_by_key(|other| {
            strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase())
        });
        match &others[..others.len().min(6)] {
            [] => problem,
            others => format!("{problem}, but {did} `{}`", others.join("`, `")),
        }
    }
}

/// The number around `part`, if there is more of it. Fixed columns that touch make no one number.
fn longer_number(text: &str, part: Range<usize>) -> Option<&str> {
    const REACH: usize = 64;

    let start = text.floor_char_boundary(part.start.saturating_sub(REACH));
    let near = &text[start..text.floor_char_boundary(part.end + REACH)];
    let whole = NUMBER
        .captures_iter(near)
        .filter_map(|found| found.get(1))
        .find(|number| start + number.start() <= part.start && part.end <= start + number.end())?;
    let (whole, part) = (whole.as_str(), parse_number(&text[part])?);
    parse_number(whole).is_some_and(|number| number != part).then_some(whole)
}

/// Says which common slip keeps a pattern from matching `text`.
fn near_miss(pattern: &str, text: &str) -> Option<&'static str> {
    let matches = |pattern: &str| Regex::new(pattern).is_ok_and(|regex| regex.is_match(text));
    if matches(&format!("(?mi){pattern}")) {
        return Some("; it would if capitals were ignored");
    }
    let literal = pattern.replacen('(', r"\(", 1).replacen(')', r"\)", 1);
    matches(&format!("(?m){literal}"))
        .then_some(r"; write a parenthesis of the text as `\(` or `\)`")
}
