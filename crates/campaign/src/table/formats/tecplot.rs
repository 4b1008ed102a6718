//! Tecplot's ASCII form, with a point on each line.

use std::sync::LazyLock;

use regex::Regex;

use super::grid::{Grid, quoted};
use crate::Error;
use crate::source::Source;

static VARIABLES: LazyLock<Regex> = LazyLock::new(|| compile(r"(?i)^\s*variables\s*="));
static NAME: LazyLock<Regex> = LazyLock::new(|| compile(r#""([^"]*)"|'([^']*)'|([^\s,\\]+)"#));
static RECORD: LazyLock<Regex> = LazyLock::new(|| compile(r"(?i)^\s*(?:#|zone\b|[a-z][\w ]*=)"));
/// In these zones a line is not a point, though it may have as many numbers.
static NOT_POINTS: LazyLock<Regex> = LazyLock::new(|| {
    compile(
        r"(?i)\b(?:f|datapacking|zonetype)\s*=\s*(?:block|fe)|\b(?:varsharelist|passivevarlist)\s*=",
    )
});

fn compile(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is valid")
}

pub(super) fn is_tecplot(source: &Source) -> bool {
    let mut records = source.text().lines().filter(|line| !line.trim().is_empty()).take(100);
    let first = records.find(|line| VARIABLES.is_match(line) || !RECORD.is_match(line));
    first.is_some_and(|line| VARIABLES.is_match(line))
}

/// Each line keeps its number.
pub(super) fn as_table(source: &Source) -> Result<Source, Error> {
    let (mut grid, mut start) = (Grid::new(source.name(), []), 0);
    let mut lines = source.text().split_inclusive('\n').peekable();
    while let Some(line) = lines.next() {
        if let Some(keyword) = VARIABLES.find(line) {
            let further =
                std::iter::from_fn(|| lines.next_if(|line| line.trim_start().starts_with('"')));
            let further: Vec<_> = further.collect();
            let parts = [&line[keyword.end()..]].into_iter().chain(further.iter().copied());
            let names = parts.flat_map(|part| NAME.captures_iter(part));
            grid.row(names.map(|name| quoted(name.extract::<1>().1[0])))?;
            further.iter().try_for_each(|_| grid.row([]))?;
            start += further.concat().len();
        } else if !RECORD.is_match(line) {
            let words = line.split(|c: char| c.is_whitespace() || c == ',');
            grid.row(words.filter(|word| !word.is_empty()).map(String::from))?;
        } else if let Some(found) = NOT_POINTS.find(line) {
            let span = start + found.start()..start + found.end();
            return Err(Error::at(
                source,
                span,
                "this zone does not have a whole point on each line",
            )
            .help("write it as an ordered zone, with `DATAPACKING=POINT`"));
        } else {
            grid.row([])?;
        }
        start += line.len();
    }
    Ok(grid.finish())
}
