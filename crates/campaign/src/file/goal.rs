//! `objectives` and `subject_to`.

use emcee_analysis::{Goal, Limit, Sense};

use super::entry::Entry;
use crate::error::suggestion;
use crate::{Error, Output};

/// The boxes that a front leaves grow as a power of the objectives.
const MOST_OBJECTIVES: usize = 4;
const FORM: &str = "a limit compares one output with a number, as in `stress <= 250` or `1 <= gap <= 2`; \
                    for more, have the simulator print the combination as an output";

pub(super) fn objectives(
    table: &Entry<'_>,
    outputs: &[Output],
) -> Result<Vec<(usize, Sense)>, Error> {
    let example = r#"write `objectives = { drag = "minimize", lift = "maximize" }`"#;
    let entries = table.entries().map_err(|error| error.help(example))?;
    let objective = |entry: &Entry<'_>| {
        Ok((number(entry.key, outputs, |message| entry.key_error(message))?, entry.choice()?))
    };
    let objectives: Vec<_> = entries.iter().map(objective).collect::<Result<_, Error>>()?;
    match objectives.len() {
        ..2 => Err(table
            .error("a trade-off takes at least two objectives")
            .help("for one, use criterion `minimize` or `maximize`")),
        2..=MOST_OBJECTIVES => Ok(objectives),
        _ => Err(table
            .error(format!("a trade-off takes {MOST_OBJECTIVES} objectives at most"))
            .help("turn the others into limits, with `subject_to`")),
    }
}

pub(super) fn limits(list: &Entry<'_>, outputs: &[Output]) -> Result<Vec<Limit>, Error> {
    let mut limits = Vec::new();
    for item in list.items()? {
        limits.push(limit(&item, outputs)?);
        limits = Goal::new(Vec::new(), &limits).limits;
        let is_empty = |limit: &&Limit| {
            let Limit { min, max, .. } = limit.on(outputs[limit.output].target.scale);
            min >= max
        };
        if let Some(output) = limits.iter().find(is_empty).map(|limit| &outputs[limit.output]) {
            return Err(item
                .error(format!("the limits leave `{}` no room", output.name))
                .help("check their directions; an output with a log scale is always above 0"));
        }
    }
    Ok(limits)
}

fn limit(item: &Entry<'_>, outputs: &[Output]) -> Result<Limit, Error> {
    let text = item.text()?.replace('≤', "<=").replace('≥', ">=");
    let malformed = || item.error("this is no limit on an output").help(FORM);
    // Each term comes with whether it may equal the one before it.
    let is_falling = text.contains('>');
    let terms = text.split(if is_falling { '>' } else { '<' });
    let terms: Vec<_> = terms
        .map(|term| (term.strip_prefix('=').unwrap_or(term).trim(), term.starts_with('=')))
        .collect();
    let bound = |at: usize| terms.get(at)?.0.parse().ok().filter(|bound: &f64| bound.is_finite());
    let named = match (terms.len(), bound(0), bound(terms.len() - 1)) {
        (2, None, Some(_)) => 0,
        (2, Some(_), None) | (3, Some(_), Some(_)) => 1,
        _ => return Err(malformed()),
    };
    let name = terms[named].0;
    let name = name.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).unwrap_or(name);
    if name.contains(|c| "+*/^()<=".contains(c)) && outputs.iter().all(|of| of.name != name) {
        return Err(malformed());
    }
    let output = number(name, outputs, |message| item.error(message))?;
    let before = named.checked_sub(1).and_then(bound).map(|bound| (bound, terms[named].1));
    let after = bound(named + 1).map(|bound| (bound, terms[named + 1].1));
    let (min, max) = if is_falling { (after, before) } else { (before, after) };
    let end = |(bound, may_equal), inwards: fn(f64) -> f64| {
        if may_equal { bound } else { inwards(bound) }
    };
    Ok(Limit::new(
        output,
        min.map_or(f64::NEG_INFINITY, |min| end(min, f64::next_up)),
        max.map_or(f64::INFINITY, |max| end(max, f64::next_down)),
    ))
}

/// The index of the output of this name, which must be one number.
fn number(name: &str, outputs: &[Output], error: impl Fn(String) -> Error) -> Result<usize, Error> {
    let names: Vec<_> = outputs.iter().map(|output| output.name.as_str()).collect();
    let index = names.iter().position(|own| *own == name).ok_or_else(|| {
        error(format!("there is no output `{name}`")).help(suggestion(name, &names))
    })?;
    outputs[index].form.as_ref().map_or(Ok(index), |form| {
        Err(error(format!("`{name}` is a {}, and not one number", form.kind))
            .help("have the simulator print the number that matters, and make that an output too"))
    })
}
