//! One value to look for, and how it is recognised.

use std::collections::HashSet;
use std::sync::LazyLock;

use emcee_protocol::{Source, parse_number};
use regex::{Regex, RegexBuilder};
use serde_json::Value;

static ANY_NAME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"([\pL_][\w.()-]*)"?\s*[=:]\s*[-+]?\.?\d"#).expect("the pattern is valid")
});

pub(super) enum Sought {
    /// With the expression that finds it.
    Name(String, Regex),
    Pattern(Regex),
    Pointer(String),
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

    /// The last value in `text`, as it is written.
    pub(super) fn in_text<'a>(&self, text: &'a str) -> Option<&'a str> {
        match self {
            Self::Name(name, regex) if text.contains(name) => {
                let values = regex.captures_iter(text).filter_map(|found| {
                    let (_, [sign, value]) = found.extract();
                    // `lift: converged` and `lift == 3` are talk about the output, not values of it.
                    let is_talk = value.starts_with('=') || (sign == ":" && is_prose(value));
                    (!is_talk).then_some(value)
                });
                values.last().or_else(|| beside(name, text))
            }
            Self::Pattern(regex) => {
                let groups = regex.captures_iter(text).last()?;
                groups.iter().skip(1).flatten().next().map(|value| value.as_str().trim())
            }
            _ => None,
        }
    }

    pub(super) fn in_json(&self, json: &Value) -> Option<String> {
        let value = match self {
            Self::Name(name, _) => json.get(name)?,
            Self::Pointer(pointer) => json.pointer(pointer)?,
            Self::Pattern(_) => return None,
        };
        Some(value.as_str().map_or_else(|| value.to_string(), String::from))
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
                return format!(
                    "nothing {place} matches `{regex}`, the pattern of output `{output}`"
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
