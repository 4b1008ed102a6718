//! Judges by the words around a name whether it is the output itself, or something derived from it.

use std::sync::LazyLock;

use emcee_protocol::parse_number;
use regex::Regex;

/// Words that make of a name another quantity.
const DERIVED: [&str; 26] = [
    "residual",
    "res",
    "resid",
    "rms",
    "error",
    "err",
    "delta",
    "change",
    "difference",
    "diff",
    "std",
    "stdev",
    "deviation",
    "variance",
    "uncertainty",
    "gradient",
    "grad",
    "derivative",
    "sensitivity",
    "tolerance",
    "tol",
    "target",
    "initial",
    "previous",
    "norm",
    "d",
];
/// Those that do so for all that follows them as a heading.
const DERIVED_HEADINGS: [&str; 8] = [
    "residual",
    "gradient",
    "derivative",
    "sensitivitie",
    "tolerance",
    "uncertainty",
    "uncertaintie",
    "target",
];
/// Words that leave a name as it is.
const NEUTRAL: [&str; 22] = [
    "final",
    "last",
    "converged",
    "computed",
    "calculated",
    "result",
    "resulting",
    "output",
    "value",
    "the",
    "with",
    "and",
    "is",
    "give",
    "got",
    "found",
    "of",
    "info",
    "debug",
    "done",
    "finished",
    "solution",
];

/// The name of a JSON object or of an indented block, at the end of the text before it.
static HEADING: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"([\pL_][\w -]*)["']?\s*(?:[:=]\s*\[?|=>)?\s*$"#).expect("the pattern is valid")
});

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Label {
    /// The name alone.
    Bare,
    /// With these words before it, as `wing` or `max`. That may or may not be the output.
    Qualified(String),
    /// With such words as `residual of` or `CL /`. That is not the output.
    Derived,
}

/// The headings that a line is indented under, each with its own indentation.
#[derive(Default)]
pub(super) struct Outline(Vec<(usize, Label)>);

impl Outline {
    const DEEPEST: usize = 32;

    /// Leaves the blocks that `line` is outside of.
    pub(super) fn reach(&mut self, line: &str) {
        if !self.0.is_empty() && !line.trim().is_empty() {
            self.0.retain(|&(indent, _)| indent < indentation(line));
        }
    }

    /// Enters the block that `line` opens, if it opens one.
    pub(super) fn enter(&mut self, line: &str) {
        let line = line.trim_end();
        let label = match line.as_bytes().last() {
            Some(b'{' | b'[') => of_object(&line[..line.len() - 1]),
            Some(b':') => of_heading(line),
            _ => return,
        };
        if label != Label::Bare && self.0.len() < Self::DEEPEST {
            self.0.push((indentation(line), label));
        }
    }

    /// What a name is, if `before` is the part of its line before it.
    pub(super) fn label(&self, before: &str) -> Label {
        let before = &before[before.ceil_char_boundary(before.len().saturating_sub(400))..];
        let heading = before.split_once(':').filter(|(heading, rest)| {
            !heading.contains(['{', '=']) && !rest.trim_start().starts_with(is_numeral)
        });
        let outer = self.0.iter().map(|(_, label)| label.clone());
        let within = [heading.map(|(heading, _)| of_heading(heading)), enclosing(before)];
        outer.chain(within.into_iter().flatten()).chain([of_words(before)]).fold(Label::Bare, join)
    }
}

fn join(outer: Label, inner: Label) -> Label {
    match (outer, inner) {
        (Label::Derived, _) | (_, Label::Derived) => Label::Derived,
        (Label::Qualified(outer), Label::Qualified(inner)) => {
            Label::Qualified(format!("{outer} {inner}"))
        }
        (Label::Bare, label) | (label, Label::Bare) => label,
    }
}

fn indentation(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

fn is_numeral(c: char) -> bool {
    c.is_ascii_digit() || matches!(c, '-' | '+' | '.')
}

fn is_among(word: &str, known: &[&str]) -> bool {
    let word = word.trim_end_matches('.').to_lowercase();
    known.contains(&word.as_str()) || word.strip_suffix('s').is_some_and(|one| known.contains(&one))
}

fn of_heading(heading: &str) -> Label {
    let mut words = heading.split(|c: char| !c.is_alphabetic());
    let last = words.rfind(|word| !word.is_empty());
    match last.filter(|word| is_among(word, &DERIVED_HEADINGS)) {
        Some(_) => Label::Derived,
        None => Label::Bare,
    }
}

/// Of the object whose opening brace follows `before`.
fn of_object(before: &str) -> Label {
    let is_key = before.trim_end_matches([' ', '[']).ends_with([':', '=', '>']);
    let is_quoted = before.trim_end_matches([' ', '[', ':', '=', '>']).ends_with(['"', '\'']);
    match HEADING.captures(before).filter(|_| is_key) {
        Some(found) if is_quoted => classify(&found[1].split([' ', '_']).collect::<Vec<_>>()),
        Some(found) => of_heading(&found[1]),
        None => Label::Bare,
    }
}

/// Of the objects that are still open at the end of `before`.
fn enclosing(before: &str) -> Option<Label> {
    let mut open = Vec::new();
    for (at, brace) in before.match_indices(['{', '}']) {
        match brace {
            "{" => open.push(at),
            _ => open.truncate(open.len().saturating_sub(1)),
        }
    }
    open.into_iter().map(|at| of_object(&before[..at])).reduce(join)
}

/// Of the words that lead up to the name, each one blank from the next.
fn of_words(before: &str) -> Label {
    let operand = before.trim_end().strip_suffix(['/', '*', '×', '^', '+', '·']).map(str::trim_end);
    if operand.is_some_and(|of| of.ends_with(|c: char| c.is_alphanumeric() || c == ')')) {
        return Label::Derived;
    }
    let Some(before) = before.strip_suffix(' ') else { return Label::Bare };
    let is_word = |word: &&str| {
        word.starts_with(char::is_alphabetic) && !word.contains([':', '=', ',', ';', ']', ')', '"'])
    };
    let mut earlier = before.rsplit(' ').peekable();
    let mut words: Vec<_> = std::iter::from_fn(|| earlier.next_if(is_word)).collect();
    words.reverse();
    let value = earlier.next().unwrap_or_default();
    let follows_value = parse_number(value.rsplit(['=', ':']).next().unwrap_or_default()).is_some()
        && (value.contains(['=', ':'])
            || earlier.next().is_some_and(|of| of.ends_with(['=', ':'])));
    match words[..] {
        // In `drag = 2 N lift = 0.4`, the word is a unit.
        [word] if follows_value && !is_among(word, &DERIVED) => Label::Bare,
        [] if before.ends_with(" -") => match of_words(&before[..before.len() - 1]) {
            Label::Qualified(words) => Label::Qualified(words + " -"),
            label => label,
        },
        _ => classify(&words),
    }
}

/// Only the words next to the name count: in `the error is small and lift`, none qualifies it.
fn classify(words: &[&str]) -> Label {
    let is_link = |word: &&&str| is_among(word, &["of", "in", "on", "for"]);
    let links = words.iter().rev().take_while(is_link).count();
    let near = &words[words.len().saturating_sub(links + 1)..];
    match near.first() {
        Some(word) if is_among(word, &DERIVED) => Label::Derived,
        Some(word) if !is_among(word, &NEUTRAL) => Label::Qualified(near.join(" ")),
        _ => Label::Bare,
    }
}
