//! Follows a name through a log, line by line, to the value that it was given last.

use std::mem;

use emcee_protocol::parse_number;
use regex::Regex;

use super::display::{self, LONGEST, first_word};
use super::label::{Label, Outline};
use super::unit::is_unit;

/// A name, and the expression that finds it before `=` or `:`, perhaps with a unit between.
pub(super) struct Name {
    pub(super) text: String,
    assignment: Regex,
}

impl Name {
    pub(super) fn new(text: &str) -> Result<Self, regex::Error> {
        let unit = r"(?:\s*\[([^\[\]]{1,20})\]|\s+\(([^()]{1,20})\))?";
        let pattern = format!(r#"(?:^|[^\w./-])({})["']?{unit}\s*(=>|[=:])"#, regex::escape(text));
        Ok(Self { text: text.to_owned(), assignment: Regex::new(&pattern)? })
    }
}

/// One place where a name is given a value.
#[derive(Clone, Default)]
struct Sighting {
    /// From the value on.
    text: String,
    /// The unit that stands beside the name.
    unit: Option<String>,
}

impl Sighting {
    fn of(text: &str) -> Self {
        Self { text: text[..text.floor_char_boundary(LONGEST)].trim().to_owned(), unit: None }
    }

    fn number(&self, unit: Option<&str>) -> Result<f64, String> {
        display::check_unit(self.unit.as_deref(), unit)?;
        display::number(&self.text, unit)
    }
}

/// How far a value has come that stands below its name, as MATLAB, R and YAML put it.
#[derive(Clone, Copy, Default, PartialEq)]
enum Below {
    #[default]
    Nothing,
    /// It is due, and `is_sure` if an equals sign has promised it.
    Awaited { is_sure: bool },
    /// The last line had it, so a number on this one makes it a list.
    Begun { is_sure: bool },
}

pub(super) struct Tracker<'a> {
    name: &'a Name,
    bare: Option<Sighting>,
    /// The last under each of the first few qualifiers that have come since `bare`.
    qualified: Vec<(String, Sighting)>,
    /// A number below the name on a line of its own, which serves if nothing else does.
    headed: Option<Sighting>,
    below: Below,
}

impl<'a> Tracker<'a> {
    const MOST_QUALIFIERS: usize = 4;

    pub(super) fn new(name: &'a Name) -> Self {
        Self { name, bare: None, qualified: Vec::new(), headed: None, below: Below::Nothing }
    }

    pub(super) fn see(&mut self, line: &str, outline: &Outline) {
        if self.below != Below::Nothing {
            self.see_below(line.trim());
        }
        let Name { text: name, assignment } = self.name;
        if !line.contains(name) {
            return;
        }
        for found in assignment.captures_iter(line) {
            let (Some(named), Some(sign)) = (found.get(1), found.get(4)) else { continue };
            let unit = found.get(2).or(found.get(3)).map(|unit| unit.as_str().trim());
            let rest = line[sign.end()..].trim_start();
            // `lift: converged`, `lift == 3` and `lift (std) = 1` do not give its value.
            let is_talk = rest.starts_with('=') || (sign.as_str() != "=" && is_prose(rest));
            if !is_talk && unit.is_none_or(is_unit) {
                let sighting = Sighting { unit: unit.map(String::from), ..Sighting::of(rest) };
                let label = outline.label(&line[..named.start()]);
                if label == Label::Bare && rest.is_empty() {
                    self.below = Below::Awaited { is_sure: true };
                }
                self.note(label, sighting);
            }
        }
        match line.trim().trim_start_matches('$').strip_prefix(name) {
            Some("" | ":") if outline.label("") == Label::Bare => {
                self.below = Below::Awaited { is_sure: line.starts_with('$') }
            }
            // As Fortran's `print *` writes it.
            Some(rest) if rest.starts_with([' ', '\t']) && is_value(rest.trim()) => {
                self.note(outline.label(""), Sighting::of(rest));
            }
            _ => {}
        }
    }

    /// Takes the value of a JSON object's own key, which outranks those of the objects within it.
    pub(super) fn see_key(&mut self, value: &str) {
        self.note(Label::Bare, Sighting::of(value));
    }

    fn note(&mut self, label: Label, sighting: Sighting) {
        match label {
            Label::Bare => (self.bare, self.qualified) = (Some(sighting), Vec::new()),
            Label::Qualified(words) => {
                self.qualified.retain(|(known, _)| *known != words);
                self.qualified.truncate(Self::MOST_QUALIFIERS - 1);
                self.qualified.push((words, sighting));
            }
            Label::Derived => {}
        }
    }

    fn see_below(&mut self, line: &str) {
        const MATLAB_CLASSES: [&str; 5] = ["single", "int32", "int64", "uint8", "logical"];

        let is_number = parse_number(first_word(line).0).is_some();
        match mem::take(&mut self.below) {
            awaited @ Below::Awaited { .. }
                if line.is_empty() || MATLAB_CLASSES.contains(&line) =>
            {
                self.below = awaited;
            }
            Below::Awaited { is_sure } if is_number => {
                match is_sure {
                    true => self.note(Label::Bare, Sighting::of(line)),
                    false => self.headed = Some(Sighting::of(line)),
                }
                self.below = Below::Begun { is_sure };
            }
            Below::Begun { is_sure } if parse_number(line).is_some() => {
                let begun = if is_sure { &mut self.bare } else { &mut self.headed };
                begun.iter_mut().for_each(|begun| begun.text += &format!(" {line}"));
            }
            _ => {}
        }
    }

    /// `None` if the name was given no value. The error continues "output `name` …".
    pub(super) fn value(self, unit: Option<&str>) -> Option<Result<f64, String>> {
        let name = &self.name.text;
        let qualified =
            self.qualified.into_iter().map(|(words, of)| (format!("{words} {name}"), of));
        let all: Vec<_> =
            self.bare.map(|of| (name.clone(), of)).into_iter().chain(qualified).collect();
        let Some((label, last)) = all.last() else { return self.headed.map(|of| of.number(unit)) };
        let value = last.number(unit);
        Some(match all.iter().find(|(_, other)| other.number(unit) != value) {
            None => value,
            Some((rival, other)) => Err(format!(
                "may be `{rival}`, which is {}, or `{label}`, which is {}; say which with `name`, `pattern` or `pointer`",
                first_word(&other.text).0,
                first_word(&last.text).0,
            )),
        })
    }
}

/// Whether `text` is a number, or the stars of one that did not fit, with at most a unit.
fn is_value(text: &str) -> bool {
    let (number, rest) = text.split_once([' ', '\t']).unwrap_or((text, ""));
    let is_more =
        |rest| is_unit(rest) || rest.split_whitespace().all(|of| parse_number(of).is_some());
    (parse_number(number).is_some() || number.starts_with("***")) && is_more(rest.trim())
}

fn is_prose(text: &str) -> bool {
    const NO_VALUE: [&str; 5] = ["null", "none", "na", "n/a", "nothing"];

    let (word, _) = first_word(text);
    (word.is_empty() || word.starts_with(char::is_alphabetic))
        && parse_number(word).is_none()
        && !NO_VALUE.iter().any(|no_value| word.eq_ignore_ascii_case(no_value))
}
