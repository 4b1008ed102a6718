//! `simulator.umbridge`: a model behind UM-Bridge's protocol, in place of a command.

use emcee_array::Kind;
use emcee_protocol::{Source, UmBridge, Values};
use emcee_space::Space;
use serde_json::Value as Json;
use toml::de::DeValue;

use super::entry::Entry;
use super::keys::UMBRIDGE;
use crate::{Error, Output};

pub(super) fn read(
    entry: &Entry<'_>,
    space: &Space,
    outputs: &[Output],
) -> Result<UmBridge, Error> {
    let mut model = UmBridge::default();
    if entry.value().is_table() {
        let keys = entry.section(UMBRIDGE)?;
        model.url = keys.read("url", url)?.ok_or_else(|| entry.key_error("it has no `url`"))?;
        model.model = keys.read("model", Entry::text)?;
        model.config = keys.read("config", |table| config(table, space))?.unwrap_or_default();
    } else {
        model.url = url(entry)?;
    }
    let ordered = space.inputs().iter().filter(|input| input.is_ordered());
    model.vector = ordered.map(|input| input.name().to_owned()).collect();
    for Output { name, source, reading, noise, form, .. } in outputs {
        if *source != Source::default() || reading.column.is_some() || noise.is_some() {
            return Err(entry
                .key_error("a UM-Bridge model gives its outputs by their order alone")
                .help(format!(
                    "output `{name}` can have no `file`, `name`, `pattern`, `pointer`, `column` or `noise`"
                )));
        }
        if let Some(curve) = form.as_ref().filter(|form| form.kind == Kind::Curve) {
            let grid = curve.grid.as_ref().ok_or_else(|| {
                entry
                    .key_error("a UM-Bridge model gives a curve's values without their abscissae")
                    .help(format!("give output `{name}` those as its `grid`"))
            })?;
            model.grids.insert(name.clone(), grid.points().to_vec());
        }
    }
    Ok(model)
}

fn url(entry: &Entry<'_>) -> Result<String, Error> {
    let url = entry.text()?.trim().trim_end_matches('/').to_owned();
    match url.starts_with("http://") && !url.contains(char::is_whitespace) {
        true => Ok(url),
        false => Err(entry.expected(r#"an address such as "http://localhost:4242""#)),
    }
}

fn config(table: &Entry<'_>, space: &Space) -> Result<Values, Error> {
    let is_input = |entry: &&Entry<'_>| space.inputs().iter().any(|of| of.name() == entry.key);
    match table.entries()?.iter().find(is_input) {
        Some(entry) => Err(entry.key_error("this is an input, so each run has its own value")),
        None => object(table),
    }
}

fn object(table: &Entry<'_>) -> Result<Values, Error> {
    table.entries()?.iter().map(|entry| Ok((entry.key.to_owned(), json(entry)?))).collect()
}

fn json(entry: &Entry<'_>) -> Result<Json, Error> {
    Ok(match entry.value() {
        DeValue::Table(_) => object(entry)?.into(),
        DeValue::Array(_) => entry.items()?.iter().map(json).collect::<Result<_, _>>()?,
        DeValue::Boolean(flag) => (*flag).into(),
        DeValue::String(_) => entry.text()?.into(),
        _ => match entry.integer().and_then(|whole| i64::try_from(whole).ok()) {
            Some(whole) => whole.into(),
            None => entry.number()?.into(),
        },
    })
}
