//! Tables in JSON: an object on each line, a list of rows, or pandas' forms by column.

use emcee_protocol::{Values, parse_json};
use serde_json::Value;

use super::grid::{Grid, number, quoted};
use crate::Error;
use crate::source::Source;

/// A JSON value is held whole, in up to forty times the bytes of its text.
const LARGEST_VALUE: usize = 32 << 20;

/// A table's title may start with a bracket too.
pub(super) fn is_json(source: &Source) -> bool {
    let mut signs = source.text().chars().filter(|c| !c.is_whitespace());
    matches!((signs.next(), signs.next()), (Some('{'), Some('"')) | (Some('['), Some('{' | '[')))
}

pub(super) fn as_table(source: &Source) -> Result<Source, Error> {
    let text = source.text();
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    let first = lines.next().filter(|line| line.len() <= LARGEST_VALUE);
    match first.and_then(|line| parse_json::<Values>(line).ok()) {
        Some(object) if lines.next().is_some() => by_lines(source, &object),
        _ => by_document(source.name(), &parse(source, 0, text)?),
    }
}

/// Reads `text`, which is at `start` in the source.
fn parse(source: &Source, start: usize, text: &str) -> Result<Value, Error> {
    if text.len() > LARGEST_VALUE {
        let (name, limit) = (source.name(), LARGEST_VALUE >> 20);
        return Err(Error::new(format!("{name} has a JSON value above the limit of {limit} MB"))
            .help("write an object on each line, or save the table as CSV"));
    }
    parse_json(text).map_err(|error| {
        let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
        let at = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        let at = start + at.min(text.trim_end().len());
        Error::at(source, at..at, "this is not valid JSON")
            .help("a table is one list of objects, or one object on each line")
    })
}

/// The columns are the first object's keys.
fn by_lines(source: &Source, first: &Values) -> Result<Source, Error> {
    let (mut grid, mut start) = (Grid::new(source.name(), first.keys().map(String::as_str)), 0);
    for line in source.text().split_inclusive('\n') {
        match (!line.trim().is_empty()).then(|| parse(source, start, line)).transpose()? {
            None => grid.row([])?,
            Some(Value::Object(row)) => grid.row(first.keys().map(|key| cell(row.get(key))))?,
            Some(_) => {
                let message = "this line is not one JSON object, as the first is";
                return Err(Error::at(source, start..start, message));
            }
        }
        start += line.len();
    }
    Ok(grid.finish())
}

fn by_document(name: &str, document: &Value) -> Result<Source, Error> {
    let object = match document {
        Value::Array(rows) => return by_rows(name, &[], rows),
        Value::Object(object) => object,
        _ => return Err(Error::new(format!("{name} has no table"))),
    };
    let list = |key| object.get(key).and_then(Value::as_array);
    let mut lists = object.values().filter_map(Value::as_array);
    let records = lists.clone().filter(|rows| rows.first().is_some_and(Value::is_object));
    match (list("columns").zip(list("data")), &records.collect::<Vec<_>>()[..]) {
        (Some((headings, rows)), _) => by_rows(name, headings, rows),
        (_, [rows]) => by_rows(name, &[], rows),
        _ if object.values().all(Value::is_object) => by_labelled_columns(name, object),
        _ if object.values().all(Value::is_array) => {
            let length = lists.next().map_or(0, Vec::len);
            if lists.any(|column| column.len() != length) {
                return Err(Error::new(format!("the lists in {name} are of different lengths"))
                    .help("give each a value for every row, with `null` where there is none"));
            }
            let mut grid = Grid::new(name, object.keys().map(String::as_str));
            (0..length)
                .try_for_each(|row| grid.row(object.values().map(|of| cell(of.get(row)))))?;
            Ok(grid.finish())
        }
        _ => by_rows(name, &[], std::slice::from_ref(document)),
    }
}

/// Rows that are objects, or lists under `headings`.
fn by_rows(name: &str, headings: &[Value], rows: &[Value]) -> Result<Source, Error> {
    let keys = rows.iter().filter_map(Value::as_object).flatten().map(|(key, _)| key.as_str());
    let keys = distinct(headings.iter().filter_map(Value::as_str).chain(keys));
    let mut grid = Grid::new(name, keys.iter().copied());
    for row in rows {
        match row {
            Value::Array(cells) => grid.row(cells.iter().map(Some).map(cell))?,
            _ => grid.row(keys.iter().map(|key| cell(row.get(key))))?,
        }
    }
    Ok(grid.finish())
}

/// What pandas writes unless it is told otherwise.
fn by_labelled_columns(name: &str, columns: &Values) -> Result<Source, Error> {
    let labels = columns.values().filter_map(Value::as_object).flatten();
    let mut grid = Grid::new(name, columns.keys().map(String::as_str));
    for label in distinct(labels.map(|(label, _)| label.as_str())) {
        grid.row(columns.values().map(|column| cell(column.get(label))))?;
    }
    Ok(grid.finish())
}

fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = std::collections::HashSet::new();
    names.filter(|name| seen.insert(*name)).collect()
}

fn cell(value: Option<&Value>) -> String {
    match value.unwrap_or(&Value::Null) {
        Value::String(text) => quoted(text),
        nested @ (Value::Array(_) | Value::Object(_)) => quoted(&nested.to_string()),
        Value::Number(real) if real.is_f64() => real.as_f64().map(number).unwrap_or_default(),
        plain => plain.to_string(),
    }
}
