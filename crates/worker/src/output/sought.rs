//! One value to look for, and how it is recognised.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::LazyLock;

use emcee_protocol::{Source, parse_number};
use regex::{Regex, RegexBuilder};
use serde_json::Value;

static ANY_NAME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"([\pL_][\w.()-]*)"?\s*[=:]\s*[-+]?\.?\d"#).expect("the pattern is valid")
});

static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?:\w-)?(-?[\d.]+(?:[eEdD][-+]?\d+)?)").expect("the pattern is valid")
});

pub(super) enum Sought {
    /// With the expression that finds it.
    Name(String, Regex),
    Pattern(Regex),
    Pointer(String),
}

/// A value, as it is written.
#[derive(Clone)]
pub(super) struct Found {
    pub(super) text: String,
    /// The longer number of which a pattern took only this part.
    pub(super) cut_from: Option<String>,
}

impl From<&str> for Found {
    fn from(text: &str) -> Self {
        Self { text: text.to_owned(), cut_from: None }
    }
}

impl Sought {
    pub(super) fn new(name: &str, source: &Source) -> Result<Self, regex::Error> {
        let compile = |pattern: &str| RegexBuilder::new(pattern).multi_line(true).build();
        Ok(match source {
            Source { pointer: Some(pointer), .. } => Self::Pointer(pointer.clone()),
            Source { pattern: Some(pattern), .. } => Self::Pattern(compile(pattern)?),
            Source { printed_as, .. } => {
                let name = printed_as.as_deref().unwrap_or(name);
                let pattern = format!(
                    r#"(?:^|[^\w./-]){}["']?\s*([=:])\s*["']?((?:[^\s,;"'()\[\]{{}}]|,\d)*)"#,
                    regex::escape(name)
                );
                Self::Name(name.to_owned(), compile(&pattern)?)
            }
        })
    }

    /// The last value in `text`.
    pub(super) fn in_text(&self, text: &str) -> Option<Found> {
        match self {
            Self::Name(name, regex) if text.contains(name) => {
                let values = regex.captures_iter(text).filter_map(|found| {
                    let (_, [sign, value]) = found.extract();
                    // `lift: converged` and `lift == 3` are talk about the output, not values of it.
                    let is_talk = value.starts_with('=') || (sign == ":" && is_prose(value));
                    (!is_talk).then_some(value)
                });
                values.last().or_else(|| beside(name, text)).map(Found::from)
            }
            Self::Pattern(regex) => {
                let groups = regex.captures_iter(text).last()?;
                let value = groups.iter().skip(1).flatten().next()?;
                let cut_from = longer_number(text, value.range()).map(String::from);
                Some(Found { cut_from, ..value.as_str().trim().into() })
            }
            _ => None,
        }
    }

    pub(super) fn in_json(&self, json: &Value) -> Option<Found> {
        let value = match self {
            Self::Name(name, _) => json.get(name)?,
            Self::Pointer(pointer) => json.pointer(pointer)?,
            Self::Pattern(_) => return None,
        };
        Some(value.as_str().map_or_else(|| value.to_string().as_str().into(), Found::from))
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
            Self::Name(name, _) => name,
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
        let mut seen = HashSet::new();
        let others = ANY_NAME.captures_iter(tail).map(|found| found.extract::<1>().1[0]);
        let mut others: Vec<_> = others.filter(|other| seen.insert(*other)).collect();
        others.sort_by_key(|other| {
            strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase())
        });
        let problem = format!("{has} no line `{name} = <number>`");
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

/// The value of a line that has a name, blanks and a number, as Fortran's `print *` writes it.
fn beside<'a>(name: &str, line: &'a str) -> Option<&'a str> {
    let value = line.trim().strip_prefix(name)?.strip_prefix([' ', '\t'])?.trim_start();
    (parse_number(value).is_some() || value.starts_with("***")).then_some(value)
}

fn is_prose(word: &str) -> bool {
    const NO_VALUE: [&str; 4] = ["null", "none", "na", "n/a"];
    (word.is_empty() || word.starts_with(char::is_alphabetic))
        && parse_number(word).is_none()
        && !NO_VALUE.iter().any(|no_value| word.eq_ignore_ascii_case(no_value))
}
