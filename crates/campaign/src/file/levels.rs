//! `simulator.levels`, and the `levels` of a pool.

use std::time::Duration;

use emcee_protocol::{Fidelity, Level, Resources};
use emcee_space::Space;

use super::entry::{Entry, Section};
use super::{keys, resources};
use crate::{Error, to_json};

/// What a run needs at each level. One that the file leaves out is as `[simulator]` says.
pub(super) fn read(
    simulator: &Section<'_>,
    space: &Space,
    usual: Resources,
    timeout: Option<Duration>,
) -> Result<Option<Fidelity>, Error> {
    let Some(input) = space.fidelity() else {
        return simulator.get("levels").map_or(Ok(None), |entry| Err(no_fidelity(entry)));
    };
    let timeout = timeout.map(|limit| limit.as_secs_f64());
    let levels = input.levels().iter().map(|value| Level::new(to_json(value), usual, timeout));
    let mut fidelity = Fidelity::new(input.name(), levels.collect());
    for entry in simulator.read("levels", Entry::entries)?.unwrap_or_default() {
        let index = fidelity.named(entry.key).map_err(|message| {
            let error = entry.key_error(message);
            let is_split = entry.key.parse::<i64>().is_ok();
            if is_split {
                error.help(r#"put a number that has a point in quotes: `levels."0.5"`"#)
            } else {
                error
            }
        })?;
        let (table, level) = (entry.section(keys::LEVEL)?, &mut fidelity.levels[index]);
        level.resources = resources::of_level(&table, usual)?;
        level.timeout =
            table.read("timeout", Entry::duration)?.map(|of| of.as_secs_f64()).or(timeout);
    }
    Ok(Some(fidelity))
}

/// The names of the only levels that a pool runs. With none, it runs all.
pub(super) fn of_pool(pool: &Entry<'_>, fidelity: Option<&Fidelity>) -> Result<Vec<String>, Error> {
    let entries = pool.entries()?;
    let Some(list) = entries.iter().find(|entry| entry.key == "levels") else {
        return Ok(Vec::new());
    };
    let fidelity = fidelity.ok_or_else(|| no_fidelity(list))?;
    let name = |item: &Entry<'_>| {
        let index = fidelity.named(&item.scalar()?).map_err(|message| item.error(message))?;
        Ok(fidelity.levels[index].name())
    };
    match list.items()? {
        items if items.is_empty() => {
            Err(list.expected("one level or more").help("without the key, a pool runs all"))
        }
        items => items.iter().map(name).collect(),
    }
}

/// Names a level that no pool runs.
pub(super) fn caution(fidelity: &Fidelity, of_pools: &[Vec<String>]) -> Option<String> {
    let is_run = |name: &String| of_pools.iter().any(|own| own.is_empty() || own.contains(name));
    let orphan = fidelity.levels.iter().map(Level::name).find(|name| !is_run(name))?;
    (!of_pools.is_empty()).then(|| {
        format!("no pool runs the level `{orphan}`, so the campaign will wait for a worker that you start yourself")
    })
}

fn no_fidelity(entry: &Entry<'_>) -> Error {
    entry
        .key_error("`levels` needs a fidelity input")
        .help("add `fidelity = true` to the input that has them")
}
