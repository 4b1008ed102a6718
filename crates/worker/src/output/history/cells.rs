//! Splits the lines of a solver's table into cells.

use emcee_protocol::parse_number;

use crate::output::unit::is_unit;

/// Stands for any run of blanks.
pub(in crate::output) const BLANKS: char = ' ';

/// The separators that `line` may have, the surest first.
pub(in crate::output) fn separators(line: &str) -> impl Iterator<Item = char> {
    [';', '|', ',', '\t'].into_iter().filter(|&mark| line.contains(mark)).chain([BLANKS])
}

/// Without quotes, padding, and the parentheses of Fluent's header and of OpenFOAM's vectors.
pub(in crate::output) fn split(line: &str, separator: char) -> Vec<&str> {
    let line = if separator == '|' { line.trim().trim_matches('|') } else { line };
    let mut is_quoted = false;
    let is_gap = |c: char| {
        is_quoted ^= c == '"';
        !is_quoted && (c == separator || (separator == BLANKS && c.is_whitespace()))
    };
    let mut cells: Vec<_> = line.split(is_gap).map(bare).collect();
    match separator {
        BLANKS => cells.retain(|cell| !cell.is_empty()),
        _ => cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |at| at + 1)),
    }
    cells
}

fn bare(cell: &str) -> &str {
    let cell = cell.trim();
    let cell = match (cell.contains('('), cell.contains(')')) {
        (true, false) => cell.trim_start_matches('('),
        (false, true) => cell.trim_end_matches(')'),
        _ if cell.starts_with("(\"") => cell.trim_matches(['(', ')']),
        _ => cell,
    };
    cell.trim_matches(['"', '\'']).trim()
}

/// The headings of a line, each with any unit that it has in brackets.
pub(in crate::output) fn headings(line: &str, separator: char) -> Vec<String> {
    let line = line.trim_start_matches(' ').trim_start_matches(['#', '%', '!']);
    let line = match line.split_once('=') {
        Some((key, names)) if key.trim().eq_ignore_ascii_case("variables") => names,
        _ => line,
    };
    let mut headings = Vec::<String>::new();
    for cell in split(line, separator) {
        match headings.last_mut() {
            Some(name)
                if separator == BLANKS && with_unit(cell).is_some_and(|of| of.0.is_empty()) =>
            {
                *name += &format!(" {cell}");
            }
            _ => headings.push(cell.to_owned()),
        }
    }
    headings
}

/// The name and the unit of `lift [N]` or `lift (N)`. OpenFOAM's `Cl(f)` has none.
pub(in crate::output) fn with_unit(heading: &str) -> Option<(&str, &str)> {
    let (name, unit) = heading.strip_suffix([']', ')'])?.split_once(['[', '('])?;
    is_unit(unit).then(|| (name.trim_end(), unit))
}

/// Whether a cell holds a number, or what a solver writes in place of one.
pub(in crate::output) fn is_numeric(cell: &str) -> bool {
    parse_number(cell).is_some()
        || cell.starts_with("**")
        || cell.trim_start_matches(['-', '+']).starts_with("nan(")
        || cell.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit())
}

/// Whether a line only rules a table off, or is empty.
pub(in crate::output) fn is_rule(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || "-=+|_#,;".contains(c))
}
