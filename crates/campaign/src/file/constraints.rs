//! `constraints`.

use emcee_space::{Constraint, NoRoom, Space};

use super::entry::{Entry, Section};
use crate::Error;
use crate::error::suggestion;

const MOST: usize = 100;

/// The part of `space` that the file's constraints leave.
pub(super) fn apply(root: &Section<'_>, space: Space) -> Result<Space, Error> {
    let items = root.read("constraints", Entry::items)?.unwrap_or_default();
    if let Some(surplus) = items.get(MOST) {
        return Err(surplus.error(format!("a campaign has {MOST} constraints at most")));
    }
    let constraints = items.iter().map(|item| read(item, &space)).collect::<Result<_, _>>()?;
    space.constrained(constraints).map_err(|why| no_room(&items[why.culprit], why))
}

fn read(item: &Entry<'_>, space: &Space) -> Result<Constraint, Error> {
    let text = item.text()?;
    Constraint::parse(&text, space.inputs()).map_err(|cause| {
        let error = item.error_within(&text, cause.at, format!("in a constraint, {cause}"));
        let names: Vec<_> = space.inputs().iter().map(|input| input.name()).collect();
        let is_awkward = |name: &&&str| name.contains(|c: char| !c.is_alphanumeric() && c != '_');
        error.help(
            match (
                cause.unknown_input,
                names.iter().filter(is_awkward).find(|name| text.contains(**name)),
            ) {
                (Some(_), Some(name)) => format!("write such a name in braces: `{{{name}}}`"),
                (Some(name), None) => suggestion(&name, &names),
                (None, _) => "a constraint looks like `alpha <= 30 - 2 * mach`".into(),
            },
        )
    })
}

fn no_room(item: &Entry<'_>, NoRoom { tried, feasible, is_alone, .. }: NoRoom) -> Error {
    let subject =
        if is_alone { "this constraint" } else { "with those before it, this constraint" };
    let is_equation = item
        .text()
        .is_ok_and(|text| text.replace("<=", "").replace(">=", "").replace("!=", "").contains('='));
    let message = match feasible {
        0 => format!("{subject} leaves no room: none of {tried} points within the bounds meets it"),
        _ => format!("{subject} leaves too little room: {feasible} of {tried} points meet it"),
    };
    item.error(message).help(match is_equation {
        true => "an equation must be linear, and have a solution within the bounds. To keep any other, drop one \
                 input, and have the simulator work it out from the rest",
        false => "check its direction, or narrow the inputs' bounds around the region that you mean. Linear \
                  constraints may leave a region of any thinness",
    })
}
