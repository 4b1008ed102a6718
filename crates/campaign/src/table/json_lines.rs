//! A JSON object on each line, as text with a header and a row on each line.

use emcee_protocol::{Values, parse_json};
use serde_json::Value;

use super::harmless;
use crate::Error;
use crate::source::Source;

pub(super) fn is_json_lines(source: &Source) -> bool {
    let first = source.text().trim_start().lines().next().unwrap_or_default();
    first.starts_with('{') && parse_json::<Values>(first).is_ok()
}

/// The columns are the first object's keys.
pub(super) fn as_table(source: &Source) -> Result<Source, Error> {
    let (mut table, mut columns, mut start) = (String::new(), None, 0);
    for line in source.text().split_inclusive('\n') {
        if !line.trim().is_empty() {
            let object: Values = parse_json(line).map_err(|error| {
                let at = start + error.column().saturating_sub(1).min(line.trim_end().len());
                Error::at(source, at..at, "this line is not one JSON object, as the first is")
            })?;
            let columns = columns.get_or_insert_with(|| object.keys().cloned().collect::<Vec<_>>());
            table += &row(columns.iter().map(|name| object.get(name).unwrap_or(&Value::Null)));
        }
        table.push('\n');
        start += line.len();
    }
    let names: Vec<_> = columns.into_iter().flatten().map(Value::from).collect();
    Ok(Source::with_added_header(source.name(), &row(names.iter()), &table))
}

fn row<'a>(values: impl Iterator<Item = &'a Value>) -> String {
    let quoted = |text: &str| format!("\"{}\"", harmless(text).replace('"', "\"\""));
    let cell = |value: &Value| match value {
        Value::String(text) => quoted(text),
        Value::Array(_) | Value::Object(_) => quoted(&value.to_string()),
        plain => plain.to_string(),
    };
    values.map(cell).collect::<Vec<_>>().join("\t")
}
