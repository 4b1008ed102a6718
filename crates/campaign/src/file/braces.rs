//! Tells a default, as in dprepro's `{steps = 100}`, from a table of Lua's or TOML's.

use std::collections::HashSet;

use emcee_protocol::Command;
use emcee_protocol::template::{Field, Syntax};

/// Where the braces open that hold `name = value`, and are the solver's own. `file` is what the
/// template is rendered to.
pub(super) fn solvers_own(
    text: &str,
    file: &str,
    command: &Command,
    is_input: impl Fn(&str) -> bool,
) -> Vec<usize> {
    if command.delimiters != ["{", "}"] {
        return Vec::new();
    }
    let fields = Syntax::of_file(&command.delimiters).fields(text, &is_input);
    let (defaults, others): (Vec<_>, Vec<_>) =
        fields.filter(|field| !field.is_escaped).partition(|field| field.default.is_some());
    let recalled: HashSet<_> = others.iter().map(|field| field.name).collect();
    let has_tables = [".lua", ".toml"].iter().any(|extension| file.ends_with(extension));
    let is_dprepros = !has_tables
        && (command.dakota.is_some() || defaults.iter().any(|field| is_input(field.name)));
    let is_own = |field: &&Field<'_>| {
        let before = text[..field.span.start].trim_end_matches([' ', '\t']);
        let key = before.trim_end_matches([' ', '\t', '=', ':']).rsplit(char::is_whitespace).next();
        let is_padded = text[field.span.start + 1..].starts_with(' ');
        let is_table = has_tables || is_padded || before.ends_with(['=', '(', '[', '{', ',']);
        let is_default = is_dprepros
            || is_input(field.name)
            || recalled.contains(field.name)
            || key.is_some_and(|key| key.eq_ignore_ascii_case(field.name));
        is_table && !is_default
    };
    defaults.iter().filter(is_own).map(|field| field.span.start).collect()
}

/// The text with a backslash at each of `starts`, which keeps the brace there.
pub(super) fn escaped(text: &str, starts: &[usize]) -> String {
    let bounds: Vec<_> =
        [0].into_iter().chain(starts.iter().copied()).chain([text.len()]).collect();
    bounds.windows(2).map(|part| &text[part[0]..part[1]]).collect::<Vec<_>>().join("\\")
}
