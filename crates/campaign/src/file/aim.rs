//! What goes with each criterion: the keys that it takes, and the campaigns that it can serve.

use emcee_sampler::{Aim, Criterion, Named};
use emcee_space::Space;

use super::entry::{Entry, Section};
use super::{goal, keys};
use crate::{Error, Output};

type Takes = fn(Criterion) -> bool;

/// The keys of `[sampler]` that only some criteria have a use for.
const KEYS: [(&str, Takes); 12] = [
    ("repeats", Criterion::may_repeat),
    ("output", Criterion::is_about_one_output),
    ("objectives", |of| of == Criterion::Pareto),
    ("subject_to", Criterion::is_optimising),
    ("local_weight", |of| {
        matches!(of, Criterion::Eigf | Criterion::Slope | Criterion::SlopeNocoef)
    }),
    ("level", |of| of == Criterion::Contour),
    ("direction", |of| of == Criterion::Monotone),
    ("bracket", |of| of == Criterion::SingleMinimum),
    ("max_slope", |of| of == Criterion::Lipschitz),
    ("variance_ratio", Criterion::uses_covariance),
    ("initial_design", |of| !of.is_declared_shape()),
    ("candidates", |of| !splits_regions(of) && of != Criterion::Calibration),
];

pub(super) fn read(
    root: &Section<'_>,
    table: &Section<'_>,
    criterion: Criterion,
    (space, outputs): (&Space, &[Output]),
) -> Result<Aim, Error> {
    let stop = root.section("stop", keys::STOP)?;
    let rules = KEYS.iter().map(|&(key, takes)| (table, key, takes));
    for (table, key, takes) in rules.chain([(&stop, "tolerance", has_tolerance as Takes)]) {
        if let Some(entry) = table.get(key).filter(|_| !takes(criterion)) {
            let others: Vec<_> = Criterion::NAMES
                .iter()
                .filter(|(_, of)| takes(*of))
                .map(|&(name, _)| name)
                .collect();
            return Err(entry
                .key_error(format!("`{key}` does not go with criterion `{}`", criterion.name()))
                .help(format!("remove it, or use criterion `{}`", others.join("`, `"))));
        }
    }
    let mut aim = Aim::default();
    let Some(choice) = table.get("criterion") else { return Ok(aim) };
    let name = criterion.name();
    let required = |key: &str, help: &str| {
        table
            .get(key)
            .ok_or_else(|| choice.error(format!("criterion `{name}` needs `{key}`")).help(help))
    };
    if criterion.is_declared_shape() {
        check_space(choice, criterion, space)?;
    }
    if criterion.is_about_one_output() {
        let numbers = (0..outputs.len()).filter(|&index| outputs[index].form.is_none());
        let Some(example) = numbers.clone().next() else {
            return Err(choice
                .error(format!(
                    "criterion `{name}` is about one number, and every output is a curve or a field"
                ))
                .help(
                    "have the simulator print the number that matters, and make that an output too",
                ));
        };
        // An output that is only limited is not what is sought.
        let limits =
            table.read("subject_to", |list| goal::limits(list, outputs))?.unwrap_or_default();
        let is_limited = |index: usize| limits.iter().any(|limit| limit.output == index);
        let mut weighty = numbers.filter(|&index| {
            outputs[index].target.weight > 0.0 && (outputs.len() == 1 || !is_limited(index))
        });
        aim.output = match (table.get("output"), weighty.next(), weighty.next()) {
            (None, Some(only), None) => only,
            _ => {
                let names: Vec<_> =
                    outputs.iter().map(|output| output.name.as_str()).zip(0..).collect();
                let help = format!(
                    "say which output it is about, as in `output = \"{}\"`",
                    names[example].0
                );
                required("output", &help)?.one_of(&names)?
            }
        };
        if let Some((entry, form)) = table.get("output").zip(outputs[aim.output].form.as_ref()) {
            return Err(entry
                .error(format!(
                    "criterion `{name}` is about one number, and this is a {}",
                    form.kind
                ))
                .help(format!("name an output such as `{}`", outputs[example].name)));
        }
    }
    if criterion == Criterion::Contour {
        let level =
            required("level", "give the output's value on the contour, as in `level = 0.5`")?;
        aim.level = level.number()?;
        if let Some(tolerance) = stop.get("tolerance").filter(|_| !space.is_uncertain()) {
            return Err(tolerance
                .key_error("with `contour`, `tolerance` is that of a probability, and no input has a `distribution`")
                .help("give the uncertain inputs one, such as `distribution = \"uniform\"`"));
        }
        stop.read("tolerance", |of| {
            of.share().map_err(|wrong| wrong.help("0.1 is 10% of the probability"))
        })?;
        if !outputs[aim.output].target.scale.apply(aim.level).is_finite() {
            return Err(level.expected("above 0, since the output has a log scale"));
        }
    }
    if criterion == Criterion::Pareto {
        required(
            "objectives",
            r#"name them, as in `objectives = { drag = "minimize", lift = "maximize" }`"#,
        )?;
    }
    if criterion == Criterion::Lipschitz {
        let help =
            "give the most that the output changes for a unit of the input, as in `max_slope = 2`";
        aim.max_slope = required("max_slope", help)?.above_zero()?;
    }
    let local_weight = table.read("local_weight", |weight| {
        Some(weight.number()?)
            .filter(|share| (0.0..=1.0).contains(share))
            .ok_or_else(|| weight.expected("from 0 to 1"))
    })?;
    aim.local_weight = local_weight.unwrap_or(aim.local_weight);
    aim.direction = table.read("direction", Entry::choice)?;
    aim.bracket = table.read("bracket", Entry::above_zero)?;
    Ok(aim)
}

fn has_tolerance(criterion: Criterion) -> bool {
    splits_regions(criterion) || criterion == Criterion::Contour
}

fn splits_regions(criterion: Criterion) -> bool {
    criterion.is_declared_shape() || criterion == Criterion::Spread
}

fn check_space(choice: &Entry<'_>, criterion: Criterion, space: &Space) -> Result<(), Error> {
    let (most, in_words) =
        if criterion == Criterion::Monotone { (2, "one or two inputs") } else { (1, "one input") };
    let obstacle = if space.dims() > most {
        format!("takes {in_words}, and the campaign has {}", space.dims())
    } else if let Some(input) = space.inputs().iter().find(|input| input.categories().is_some()) {
        format!("takes numbers, and `{}` has categories", input.name())
    } else if !space.constraints().is_empty() {
        "splits the whole space, so it cannot keep to `constraints`".to_owned()
    } else {
        return Ok(());
    };
    Err(choice
        .error(format!("criterion `{}` {obstacle}", criterion.name()))
        .help("`spread` and `alc` take any space"))
}
