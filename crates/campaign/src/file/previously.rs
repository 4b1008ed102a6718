//! `previously`: the value that a new input had in a campaign's earlier runs.

use emcee_protocol::Values;
use emcee_space::{Input, Space};
use toml::de::DeValue;

use super::entry::Entry;
use crate::{Error, to_json};

/// The value of each input of `table` that has the key.
pub(super) fn read(table: &Entry<'_>, space: &Space) -> Result<Values, Error> {
    let mut values = Values::new();
    for (keys, input) in table.entries()?.iter().zip(space.inputs()) {
        if let Some(entry) = keys.entries()?.iter().find(|entry| entry.key == "previously") {
            values.insert(input.name().to_owned(), value(entry, input)?);
        }
    }
    Ok(values)
}

fn value(entry: &Entry<'_>, input: &Input) -> Result<serde_json::Value, Error> {
    let value = match (entry.value(), input.categories()) {
        (DeValue::Boolean(flag), Some(_)) => input.category(&flag.to_string()),
        (_, Some(_)) => input.category(&entry.text()?),
        (_, None) => input.number(entry.number()?),
    };
    value.filter(|value| input.takes(value)).as_ref().map(to_json).ok_or_else(|| {
        entry
            .error(format!("input `{}` takes {input}, so it cannot have been this", input.name()))
            .help("give the value that the earlier runs had, and let the input take it too")
    })
}
