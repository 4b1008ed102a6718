//! `fidelity = true`, and what it asks of the rest of the file.

use emcee_sampler::{Criterion, Named};
use emcee_space::{Fidelity, Input, Space};

use super::entry::{Entry, Section};
use super::keys::INPUT;
use crate::Error;

/// Gives its levels to the one of `inputs` whose entry asks for that.
pub(super) fn mark(entries: &[Entry<'_>], mut inputs: Vec<Input>) -> Result<Vec<Input>, Error> {
    let mut marked = None;
    for (entry, input) in entries.iter().zip(&mut inputs) {
        let keys = entry.section(INPUT)?;
        let Some(flag) = keys.get("fidelity") else { continue };
        if !flag.flag()? {
            continue;
        }
        if let Some(first) = marked.replace(entry.key) {
            return Err(flag
                .key_error(format!("`{first}` is the fidelity already"))
                .help("keep one such input, and have the simulator set all the rest from it"));
        }
        if entries.len() == 1 {
            return Err(flag.key_error("the fidelity is the only input").help("add one to vary"));
        }
        *input = with_levels(input, flag, &keys)?;
    }
    Ok(inputs)
}

fn with_levels(input: &Input, flag: &Entry<'_>, keys: &Section<'_>) -> Result<Input, Error> {
    let no_values = || {
        flag.key_error("a fidelity needs `values`").help(
            r#"list its levels from the cheapest to the truth: `values = ["coarse", "fine"]`"#,
        )
    };
    let items = keys.read("values", Entry::items)?.ok_or_else(no_values)?;
    if let Some(surplus) = items.get(Fidelity::MOST_LEVELS) {
        let message = format!("a fidelity has {} levels at most", Fidelity::MOST_LEVELS);
        return Err(surplus.error(message));
    }
    let levels = match input.categories() {
        Some(_) => input.stops(items.len()),
        None => items.iter().filter_map(|item| input.number(item.level().ok()?)).collect(),
    };
    input.with_levels(levels).ok_or_else(no_values)
}

/// Refuses the settings of `[sampler]` that could not choose between levels.
pub(super) fn check_sampler(
    table: &Section<'_>,
    criterion: Criterion,
    space: &Space,
) -> Result<(), Error> {
    let Some(name) = space.fidelity().map(Fidelity::name) else { return Ok(()) };
    if let Some(entry) = table.get("criterion").filter(|_| !criterion.takes_levels()) {
        let able = Criterion::NAMES.iter().filter(|(_, of)| of.takes_levels());
        let able: Vec<_> = able.map(|&(name, _)| name).collect();
        return Err(entry
            .error(format!("criterion `{}` cannot choose a level of `{name}`", criterion.name()))
            .help(format!("use one of `{}`", able.join("`, `"))));
    }
    match table.get("cost_aware") {
        Some(entry) if !entry.flag()? => Err(entry
            .error(format!("a level of `{name}` is always chosen by what it costs"))
            .help("remove `cost_aware`")),
        _ => Ok(()),
    }
}
