//! Keeps each input to the values that its formats can write, so that the point on record is the
//! one that the simulator saw.

use emcee_protocol::template::Rounding;
use emcee_space::{Input, Precision, Scale, Space, Value};

use super::uses::{Use, Uses};
use crate::declared::DeclaredCommand;

/// Of the reals in Dakota's parameters file.
const DAKOTA_DIGITS: usize = 16;
/// So many of an input's values are looked at.
const SAMPLE: usize = 2001;
/// A format is too coarse if it writes more than this share of a range as one value.
const COLLAPSED: f64 = 0.51;
/// From this share on, the user is told.
const COARSE: f64 = 0.02;

/// The space with its inputs rounded. A format that no run should be made with becomes
/// the command's `refusal`.
pub(super) fn apply(
    space: Space,
    command: &mut DeclaredCommand,
    cautions: &mut Vec<String>,
) -> Space {
    let Uses { all, cautions: of_strays } = Uses::of(command, &space);
    cautions.extend(of_strays);
    let mut base = Precision::default();
    if command.base.dakota.is_some() {
        base = base.with_digits(DAKOTA_DIGITS);
    }
    let round = |input: &Input| {
        let uses: Vec<_> =
            all.iter().filter(|of| of.input == input.name() && of.rounding.is_some()).collect();
        let precision = uses.iter().fold(base, |precision, of| narrowed(precision, of));
        if precision == Precision::default() || input.categories().is_some() {
            return input.clone();
        }
        let Some(coarsest) = uses.iter().min_by_key(|of| written_values(input, narrowed(base, of)))
        else {
            return input.with_precision(precision).unwrap_or_else(|| input.clone());
        };
        let rounded =
            if input.is_continuous() { range(input, precision) } else { levels(input, precision) };
        let about = |effect: String| format!("`{}` {effect}", coarsest.text);
        match rounded {
            Ok((rounded, effect)) => {
                cautions.extend(effect.map(about));
                rounded
            }
            Err(effect) => {
                let help =
                    "give it more digits, or a format that keeps significant ones, such as `.6e`";
                command.refusal.get_or_insert(coarsest.place.error(about(effect)).help(help));
                input.clone()
            }
        }
    };
    let inputs = space.inputs().iter().map(round).collect();
    Space::new(inputs).unwrap_or(space)
}

fn narrowed(precision: Precision, placeholder: &Use) -> Precision {
    match placeholder.rounding {
        Some(Rounding::Decimals(most)) => precision.with_decimals(most),
        Some(Rounding::Digits(most)) => precision.with_digits(most),
        _ => precision,
    }
}

/// Evenly spread values of an input, or all if it has few.
fn sample(input: &Input) -> Vec<f64> {
    let stops = input.stops(SAMPLE);
    input.levels().unwrap_or(&stops).iter().filter_map(Value::as_number).collect()
}

/// How many different numbers those are written as.
fn written_values(input: &Input, precision: Precision) -> usize {
    sample(input).chunk_by(|&a, &b| precision.round(a) == precision.round(b)).count()
}

/// A rounded input, with any effect that the user should know of; or why there is none. Both
/// continue "`{x:.3f}` …".
type Outcome = Result<(Input, Option<String>), String>;

fn range(input: &Input, precision: Precision) -> Outcome {
    let (name, values) = (input.name(), sample(input));
    let alike = values.chunk_by(|&a, &b| precision.round(a) == precision.round(b));
    let vanishes = |run: &&[f64]| input.scale() == Scale::Log && precision.round(run[0]) == 0.0;
    let widest =
        alike.clone().find(vanishes).or(alike.max_by_key(|run| run.len())).unwrap_or(&values);
    let share = widest.len() as f64 / values.len() as f64;
    let effect = format!("writes {:.0}% of it as {:?}", 100.0 * share, precision.round(widest[0]));
    match input.with_precision(precision).filter(|_| share < COLLAPSED && !vanishes(&widest)) {
        None => Err(format!("collapses the range of `{name}`, and {effect}")),
        Some(rounded) => {
            let count = rounded.stops(SAMPLE).len();
            let caution = format!(
                "collapses the range of `{name}` to about {count} values, and {effect}; only those are run"
            );
            Ok((rounded, (share >= COARSE).then_some(caution)))
        }
    }
}

fn levels(input: &Input, precision: Precision) -> Outcome {
    let (name, values) = (input.name(), sample(input));
    let Some(&changed) = values.iter().find(|&&value| !precision.keeps(value)) else {
        return Ok((input.clone(), None));
    };
    let effect = format!("writes {changed:?} as {:?}", precision.round(changed));
    let mut written: Vec<_> = values.iter().map(|&value| precision.round(value)).collect();
    written.dedup();
    // A sample that a finer one does not outnumber has every value. Levels of fidelity are never moved.
    let are_distinct =
        written.len() == values.len() && input.stops(2 * SAMPLE).len() == values.len();
    match Input::listed(name, written, input.scale()).ok().filter(|_| are_distinct) {
        None => Err(format!("collapses the values of `{name}`, and {effect}")),
        Some(listed) => {
            let listed = if input.is_whole() { listed } else { listed.real() };
            Ok((
                listed,
                Some(format!(
                    "{effect}, so that is the value of `{name}` that is run and recorded"
                )),
            ))
        }
    }
}
