//! `[inputs]` and `[outputs]`.

use emcee_protocol::{Column, Reading, Source, template};
use emcee_sampler::Target;
use emcee_space::{Input, InputError, Scale, Space, Value};
use regex::Regex;
use toml::de::DeValue;

use super::distribution;
use super::entry::{Entry, Section, TO_THE_TOP};
use super::fidelity;
use super::keys::{INPUT, KINDS, OUTLIERS, OUTPUT, SCALES, TYPES};
use super::outputs::{read_array, read_noise};
use super::placements::inside_run_folder;
use crate::{Error, Output, RUN_COLUMNS};

pub(super) fn inputs(table: &Entry<'_>) -> Result<Space, Error> {
    let entries = table.entries()?;
    let inputs = entries.iter().map(input).collect::<Result<_, _>>()?;
    let inputs = fidelity::mark(&entries, inputs)?;
    Space::new(inputs).ok_or_else(|| {
        table.key_error(format!("a campaign has from 1 to {} inputs", Space::MAX_INPUTS))
    })
}

pub(super) fn outputs(table: &Entry<'_>, space: &Space) -> Result<Vec<Output>, Error> {
    let entries = table.entries().map_err(|error| {
        error.help("write `[outputs]`, and below it a line such as `lift = {}` for each")
    })?;
    let mut outputs = Vec::new();
    for entry in &entries {
        outputs.push(output(entry, space, &outputs)?);
    }
    if outputs.iter().all(|output| output.target.weight == 0.0) {
        return Err(table
            .key_error("a campaign needs an output, with a weight above 0")
            .help("add a line such as `lift = {}`"));
    }
    Ok(outputs)
}

/// Says which of the inputs of `table` cannot take what it seems to give them.
pub(super) fn cautions(table: &Entry<'_>, space: &Space) -> Result<Vec<String>, Error> {
    let mut cautions = Vec::new();
    for (entry, input) in table.entries()?.iter().zip(space.inputs()) {
        let (keys, name) = (entry.section(INPUT)?, input.name());
        let ends = input.stops(2);
        let max = keys.read("max", Entry::number)?.zip(ends.last().and_then(Value::as_number));
        if let Some((max, last)) =
            max.filter(|(max, last)| max - last > 1e-6 * input.step().unwrap_or(f64::MAX))
        {
            cautions.push(format!(
                "the steps of `{name}` end at {last}, and do not reach its `max` of {max}"
            ));
        }
        let is_huge = |end: &Value| end.as_number().is_some_and(|end| end.abs() >= 2f64.powi(53));
        let levels = keys.read("values", Entry::items)?.unwrap_or_default();
        let is_whole = keys
            .read("type", |kind| kind.one_of(&TYPES))?
            .unwrap_or(!levels.is_empty() && levels.iter().all(|level| level.value().is_integer()));
        if is_whole && ends.iter().any(is_huge) {
            cautions.push(format!(
                "`{name}` passes 2^53, so the simulator gets its values as reals, such as 1e16; in quotes they stay as they are"
            ));
        }
    }
    Ok(cautions)
}

/// The `unit` of each input or output of `table` that has one.
pub(super) fn units(table: &Entry<'_>) -> Result<Vec<(String, String)>, Error> {
    let mut units = Vec::new();
    for variable in table.entries()? {
        if let Some(unit) = variable.entries()?.iter().find(|entry| entry.key == "unit") {
            units.push((variable.key.to_owned(), unit.text()?));
        }
    }
    Ok(units)
}

fn input(entry: &Entry<'_>) -> Result<Input, Error> {
    let name = free_name(entry)?;
    if name.contains(['{', '}']) {
        return Err(entry
            .key_error(format!("`{name}` cannot name an input"))
            .help("leave out the braces, which mark a placeholder"));
    }
    let forms =
        format!("write `{name} = {{ min = 0, max = 1 }}` or `{name} = {{ values = [1, 2, 5] }}`");
    if name == "constraints" && entry.value().is_array() {
        return Err(entry.key_error("`constraints` is among the inputs").help(TO_THE_TOP));
    }
    if !entry.value().is_table() {
        return Err(entry.expected("a table").help(forms));
    }
    let keys = entry.section(INPUT)?;
    if let Some(input) = distribution::input(entry, &keys)? {
        return Ok(input);
    }
    let scale = keys.read("scale", |scale| scale.one_of(&SCALES))?.unwrap_or_default();
    let integer = keys.read("type", |kind| kind.one_of(&TYPES))?;
    let is_discrete = integer == Some(true) || keys.get("values").or(keys.get("step")).is_some();
    let number = |entry: &Entry<'_>| match integer {
        Some(true) if entry.integer().is_none() => {
            Err(entry.expected("whole, as the type is `integer`"))
        }
        _ if is_discrete => entry.level(),
        _ => entry.number(),
    };

    let input = match (keys.get("values"), keys.read("min", number)?, keys.read("max", number)?) {
        (Some(values), ..) => {
            keys.forbid(&["min", "max", "step"], "does not go with `values`")?;
            listed(name, &keys, &values.items()?, scale, number)?
        }
        (None, Some(min), Some(max)) => {
            match keys.read("step", number)?.or((integer == Some(true)).then_some(1.0)) {
                Some(step) => Input::stepped(name, min, max, step, scale),
                None => Input::continuous(name, min, max, scale),
            }
        }
        _ => {
            let message = format!("input `{name}` needs `min` and `max`, or `values`");
            return Err(entry.error(message).help(forms));
        }
    };
    let input = input.map(|input| if integer == Some(false) { input.real() } else { input });
    input.map_err(|error| entry.error(format!("input `{name}` {error}")).help(remedy(&error)))
}

fn listed(
    name: &str,
    keys: &Section<'_>,
    items: &[Entry<'_>],
    scale: Scale,
    number: impl Fn(&Entry<'_>) -> Result<f64, Error>,
) -> Result<Result<Input, InputError>, Error> {
    let category = |item: &Entry<'_>| match item.value() {
        DeValue::Boolean(flag) => Ok(flag.to_string()),
        DeValue::String(_) => item.text(),
        _ => Err(item.expected("all numbers or all text").help("put this one in quotes too")),
    };
    if !items.iter().any(|item| item.value().is_str() || item.value().is_bool()) {
        return Ok(Input::listed(name, items.iter().map(number).collect::<Result<_, _>>()?, scale));
    }
    keys.forbid(&["scale", "type"], "does not apply to categories")?;
    let categories = items.iter().map(category).collect::<Result<Vec<_>, _>>()?;
    Ok(Input::categorical(name, &categories.iter().map(String::as_str).collect::<Vec<_>>()))
}

fn remedy(error: &InputError) -> &'static str {
    match error {
        InputError::Reversed { .. } => "swap the two values",
        InputError::Constant => "give it a range, or write the value into the simulator's command",
        InputError::LogOfNonPositive(_) => "keep it above 0, or remove `scale`",
        InputError::BadStep(_) => "use a step above 0 and no larger than the range",
        InputError::Repeated(_) => "remove one of the two",
        _ => "use a narrower range",
    }
}

/// `earlier` are the outputs above it.
fn output(entry: &Entry<'_>, space: &Space, earlier: &[Output]) -> Result<Output, Error> {
    let name = free_name(entry)?;
    if space.inputs().iter().any(|input| input.name() == name) {
        return Err(entry
            .key_error(format!("`{name}` is both an input and an output"))
            .help("rename one; an output's `name` key can say what the simulator calls it"));
    }
    if !entry.value().is_table() {
        let help = if name == "constraints" {
            TO_THE_TOP.into()
        } else {
            format!("write `{name} = {{}}`")
        };
        return Err(entry.expected("a table").help(help));
    }
    let keys = entry.section(OUTPUT)?;
    let target = Target {
        scale: keys.read("scale", |scale| scale.one_of(&SCALES))?.unwrap_or_default(),
        weight: keys.read("weight", Entry::non_negative)?.unwrap_or(1.0),
    };
    // Within JSON, a curve's `column` is a key of the object that `pointer` leads to.
    let is_array = keys.read("kind", |kind| kind.one_of(&KINDS))?.flatten().is_some();
    let ways = &["column", "pointer", "pattern", "name"][usize::from(is_array)..];
    if let Some(first) = ways.iter().position(|way| keys.get(way).is_some()) {
        keys.forbid(&ways[first + 1..], &format!("does not go with `{}`", ways[first]))?;
    }
    let source = Source {
        file: keys.read("file", |file| inside_run_folder(file, &file.text()?))?,
        printed_as: keys.read("name", Entry::text)?.filter(|printed| printed != name),
        pattern: keys.read("pattern", pattern)?,
        pointer: keys.read("pointer", pointer)?,
    };
    let keeps_outliers =
        keys.read("outliers", |choice| choice.one_of(&OUTLIERS))?.unwrap_or_default();
    let mut output = Output {
        name: name.to_owned(),
        target,
        source,
        reading: reading(&keys, is_array)?,
        keeps_outliers,
        has_own_fit: keys.read("own_fit", Entry::flag)?.unwrap_or_default(),
        noise: None,
        form: None,
        branch: None,
    };
    read_array(&mut output, &keys)?;
    Ok(Output { noise: read_noise(&output, &keys, space, earlier)?, ..output })
}

fn reading(keys: &Section<'_>, is_array: bool) -> Result<Reading, Error> {
    /// A worker holds these rows in memory.
    const MOST_AVERAGED: u64 = 1_000_000;

    if keys.get("column").is_none() {
        keys.forbid(&["last"], "needs a `column`")?;
    }
    let last = keys.read("last", |last| last.between(1, MOST_AVERAGED))?.unwrap_or(1);
    let heading = |entry: &Entry<'_>| match entry.text() {
        Ok(text) if !text.trim().is_empty() => Ok(text.trim().to_owned()),
        _ => Err(entry.expected("the column's heading, in \"quotes\"")),
    };
    let missing = |entry: &Entry<'_>| match entry.value().is_array() {
        true => entry.items()?.iter().map(Entry::number).collect(),
        false => entry.number().map(|number| vec![number]),
    };
    let mut reading = Reading::default();
    if !is_array {
        reading.column = keys.read("column", heading)?.map(|heading| Column::new(heading, last));
    }
    reading.optional = keys.read("optional", Entry::flag)?.unwrap_or_default();
    reading.unit = keys.read("unit", Entry::text)?;
    reading.missing = keys.read("missing", missing)?.unwrap_or_default();
    Ok(reading)
}

fn pointer(entry: &Entry<'_>) -> Result<String, Error> {
    Some(entry.text()?).filter(|text| text.starts_with('/')).ok_or_else(|| {
        entry.expected("a JSON pointer").help(r#"write the path with slashes: "/forces/0/lift""#)
    })
}

fn pattern(entry: &Entry<'_>) -> Result<String, Error> {
    let text = entry.text()?;
    match Regex::new(&text) {
        Ok(regex) if regex.captures_len() > 1 => Ok(text),
        Ok(_) => Err(entry
            .error("the pattern does not mark the value")
            .help(r"put parentheses around it, as in 'CD\s*=\s*(\S+)'")),
        Err(error) => {
            let report = error.to_string();
            let cause = report.rsplit("error: ").next().unwrap_or_default();
            Err(entry.error(format!("the pattern is not a regular expression: {cause}")))
        }
    }
}

fn free_name<'a>(entry: &Entry<'a>) -> Result<&'a str, Error> {
    let name = entry.key;
    if name.is_empty() || name.trim() != name || name.contains(char::is_control) {
        return Err(entry
            .key_error(format!("{name:?} cannot be a name"))
            .help("use printable characters, with no blank at either end"));
    }
    if RUN_COLUMNS.contains(&name) || template::BUILT_IN.contains(&name) {
        let message = format!("the name `{name}` is emcee's own");
        return Err(entry.key_error(message).help("choose another"));
    }
    Ok(name)
}
