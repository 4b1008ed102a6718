//! The two files of Dakota's protocol for analysis drivers.

use emcee_protocol::template::formatted;
use emcee_protocol::{Assignment, Dakota, Description, Output, Source, parse_number};
use serde_json::Value;

/// Whether a driver is asked for this output, which it is unless that is read in a way of its own.
pub(crate) fn is_function(description: &Description, output: &Output) -> bool {
    let reading = description.readings.get(&output.name);
    output.source == Source::default()
        && reading.is_none_or(|reading| reading.column.is_none() && reading.array.is_none())
}

/// The parameters file, column for column as Dakota 6.24 writes it. Drivers read it by position.
pub(crate) fn parameters(dakota: &Dakota, run: &Assignment, functions: &[&str]) -> String {
    let line = |label: &str, value: &Value| {
        let text = formatted(if value.is_f64() { ".15e" } else { "s" }, value).unwrap_or_default();
        match (dakota.aprepro, value.is_string()) {
            (false, _) => format!("{:20} {text:>22} {label}\n", ""),
            (true, false) => format!("{:20}{{ {label:15} = {text:>22} }}\n", ""),
            (true, true) => format!("{:20}{{ {label:15} = {:>22}{text}\" }}\n", "", '"'),
        }
    };
    let heading = |standard: &str, aprepro: &str, number: u64| {
        let label = if dakota.aprepro { format!("DAKOTA_{aprepro}") } else { standard.to_owned() };
        line(&label, &number.into())
    };
    let block = |standard, aprepro, entries: Vec<(String, Value)>| {
        let lines = entries.iter().map(|(label, value)| line(label, value));
        heading(standard, aprepro, entries.len() as u64) + &lines.collect::<String>()
    };
    let variables = dakota.variables.iter();
    let values =
        variables.clone().filter_map(|name| Some((name.clone(), run.inputs.get(name)?.clone())));
    let requests = (1..).zip(functions).map(|(at, name)| (format!("ASV_{at}:{name}"), 1.into()));
    let derivatives = (1..).zip(variables.take(dakota.continuous));
    let derivatives = derivatives.map(|(at, name)| (format!("DVV_{at}:{name}"), at.into()));
    let components = (1..).zip(&dakota.analysis_components);
    let components =
        components.map(|(at, text)| (format!("AC_{at}:{}", dakota.driver), text.as_str().into()));
    [
        block("variables", "VARS", values.collect()),
        block("functions", "FNS", requests.collect()),
        block("derivative_variables", "DER_VARS", derivatives.collect()),
        block("analysis_components", "AN_COMPS", components.collect()),
        heading("eval_id", "EVAL_ID", run.id),
        heading("metadata", "METADATA", 0),
    ]
    .concat()
}

/// The values of a results file for the outputs of these `names`, as they are written. Labels decide
/// if each output has its own, and otherwise position does. The error continues "the file …".
pub(crate) fn results<'a>(text: &'a str, names: &[&str]) -> Result<Vec<&'a str>, String> {
    let entries = entries(text)?;
    let labelled = |name: &&str| {
        let with = |is_label: &dyn Fn(&str) -> bool| -> Vec<_> {
            (0..entries.len()).filter(|&at| entries[at].1.is_some_and(is_label)).collect()
        };
        Some(with(&|label| label == *name)).filter(|places| !places.is_empty()).unwrap_or_else(
            || with(&|label| !names.contains(&label) && label.eq_ignore_ascii_case(name)),
        )
    };
    let places: Vec<_> = names.iter().map(labelled).collect();
    if places.iter().all(|places| places.len() == 1) {
        return Ok(places.iter().map(|places| entries[places[0]].0).collect());
    }
    if entries.len() != names.len() {
        let (count, found) = (names.len(), entries.len());
        return Err(format!("should have a value for each of {count} outputs, but has {found}"));
    }
    let strays = |own: usize| places[own].iter().find(|&&at| at != own).map(|at| (own, at));
    match (0..names.len()).find_map(strays) {
        None => Ok(entries.into_iter().map(|(value, _)| value).collect()),
        Some((own, at)) => Err(format!(
            "labels value {} `{}`, which is output {}; label each value with its output's name, or put them in order",
            at + 1,
            names[own],
            own + 1
        )),
    }
}

/// Each value, with its label.
fn entries(text: &str) -> Result<Vec<(&str, Option<&str>)>, String> {
    let text = text.trim_start();
    if text.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("fail")) {
        return Err("says that the run failed".into());
    }
    let mut entries = Vec::new();
    // Gradients and Hessians follow in brackets.
    for word in text.split_whitespace().take_while(|word| !word.starts_with('[')) {
        let is_value = parse_number(word).is_some() || word.starts_with(['*', '-', '+']);
        match entries.last_mut() {
            _ if is_value => entries.push((word, None)),
            Some((_, label @ None)) => *label = Some(word),
            _ => return Err(format!("has `{word}` where a number should be")),
        }
    }
    Ok(entries)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const NAMES: [&str; 2] = ["lift", "drag"];

    #[test]
    fn labels_decide_or_else_position_and_derivatives_are_skipped() {
        for text in [
            "1 2",
            "1 lift 2",
            " 2 drag\r\n1 lift\r\n",
            "7 seconds\n2 DRAG\n1 Lift",
            "1 f[0]\n2\n[ 3 4 ]\n[5 6]\n[[ 7 8\n9 0 ]]",
        ] {
            assert_eq!(results(text, &NAMES), Ok(vec!["1", "2"]), "{text}");
        }
        for (text, words) in [
            ("  FAILED\n1 2", "failed"),
            ("1 lift", "but has 1"),
            ("1 2 3", "but has 3"),
            ("2 drag 1 cl", "labels value 1 `drag`, which is output 2"),
            ("1 lift 2 lift", "labels value 2 `lift`"),
            ("lift 1 drag 2", "`lift` where a number"),
        ] {
            assert!(results(text, &NAMES).unwrap_err().contains(words), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_labels_and_blanks_leave_the_values(
            rows in prop::collection::vec((prop::num::f64::NORMAL, "( [a-hé][a-z_0-9]{0,6})?[ \t\r\n]{1,3}"), 1..6),
        ) {
            let text: String = rows.iter().map(|(value, rest)| format!("{value:e}{rest}")).collect();
            let values: Vec<_> = rows.iter().map(|(value, _)| format!("{value:e}")).collect();
            prop_assert_eq!(results(&text, &["u", "v", "w", "x", "y"][..rows.len()]).unwrap(), values);
        }
    }
}
