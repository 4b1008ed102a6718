//! What an output may be beyond one number that every run has: a curve, a field, optional or noisy.

use emcee_array::{Columns, Form, Grid, Kind, MOST_VALUES};
use emcee_protocol::{ArrayReading, Selector};
use emcee_space::{Scale, Space};

use super::entry::{Entry, Section};
use super::keys::{GRID, KINDS, SCALES};
use crate::{Error, Output, RUN_COLUMNS};

/// Reads `kind`, and the keys that go with it.
pub(super) fn read_array(output: &mut Output, keys: &Section<'_>) -> Result<(), Error> {
    let Some(kind) = keys.read("kind", |kind| kind.one_of(&KINDS))?.flatten() else {
        keys.forbid(&["along", "grid", "branch"], r#"needs `kind = "curve"`"#)?;
        return keys.forbid(&["columns"], r#"needs `kind = "field"` or `kind = "curve"`"#);
    };
    keys.forbid(&["pattern", "last", "noise", "own_fit"], &format!("does not go with a {kind}"))?;
    if kind == Kind::Field {
        keys.forbid(&["along", "grid", "branch"], "is for a curve, and does not go with a field")?;
    }
    let mut reading = ArrayReading::default();
    reading.is_curve = kind == Kind::Curve;
    (reading.along, reading.column) =
        (keys.read("along", selector)?, keys.read("column", selector)?);
    reading.columns = keys.read("columns", Entry::text)?;
    if let Some(column) = keys.get("column").filter(|_| reading.along == reading.column) {
        return Err(column.expected("another column than `along`"));
    }
    let mut form = Form::new(kind, &output.name);
    form.along = reading.along.as_ref().and_then(Selector::heading).map(String::from);
    form.grid = keys.read("grid", |entry| grid(entry, &output.name))?;
    let columns = keys.read("columns", |entry| {
        Columns::new(&entry.text()?)
            .ok_or_else(|| entry.expected(r#"a pattern with one `*`, such as "u_*""#))
    })?;
    form.columns = columns.unwrap_or(form.columns);
    (output.form, output.reading.array) = (Some(form), Some(reading));
    output.branch = keys.read("branch", Entry::positive)?;
    Ok(())
}

fn selector(entry: &Entry<'_>) -> Result<Selector, Error> {
    match entry.text() {
        Ok(text) if !text.trim().is_empty() => Ok(Selector::Heading(text.trim().to_owned())),
        _ => entry.positive().map(Selector::Number).map_err(|_| {
            entry.expected("the column's heading in \"quotes\", or its number counted from 1")
        }),
    }
}

fn grid(entry: &Entry<'_>, output: &str) -> Result<Grid, Error> {
    const FORMS: &str = "write `grid = { min = 0, max = 1, count = 101 }`, or list its points";

    let grid = if entry.value().is_array() {
        Grid::new(entry.items()?.iter().map(Entry::number).collect::<Result<_, _>>()?, false)
    } else if entry.value().is_table() {
        let keys = entry.section(GRID)?;
        let count = keys.read("count", |count| count.between(2, MOST_VALUES as u64))?;
        let is_log = keys.read("scale", |scale| scale.one_of(&SCALES))? == Some(Scale::Log);
        match (keys.read("min", Entry::number)?, keys.read("max", Entry::number)?, count) {
            (Some(min), Some(max), Some(count)) => Grid::even(min, max, count, is_log),
            _ => return Err(entry.error("a grid needs `min`, `max` and `count`").help(FORMS)),
        }
    } else {
        return Err(entry.expected("a table or a list").help(FORMS));
    };
    grid.map_err(|fault| entry.error(format!("output `{output}` {fault}")).help(FORMS))
}

/// Reads `noise`. `earlier` are the outputs above this one.
pub(super) fn read_noise(
    output: &Output,
    keys: &Section<'_>,
    space: &Space,
    earlier: &[Output],
) -> Result<Option<String>, Error> {
    let Some(entry) = keys.get("noise") else { return Ok(None) };
    let name = entry.text().ok().filter(|name| !name.trim().is_empty()).ok_or_else(|| {
        entry.expected(&format!(
            r#"the name under which the standard error comes, such as "{}_error""#,
            output.name
        ))
    })?;
    keys.forbid(&["last"], "does not go with `noise`, which is the standard error of one row")?;
    let is_taken = name == output.name
        || RUN_COLUMNS.contains(&name.as_str())
        || space.inputs().iter().any(|input| input.name() == name)
        || earlier.iter().any(|other| other.noise.as_ref() == Some(&name));
    match is_taken {
        true => Err(entry
            .error(format!("`{name}` names something else already"))
            .help("give this standard error a name of its own")),
        false => Ok(Some(name)),
    }
}
