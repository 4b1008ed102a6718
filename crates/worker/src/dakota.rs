//! The two files of Dakota's protocol for analysis drivers.

use emcee_protocol::template::formatted;
use emcee_protocol::{Assignment, Dakota, parse_number};
use serde_json::Value;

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

/// The `count` values of a results file, as they are written. Position decides, and labels are
/// skipped. The error continues "the file …".
pub(crate) fn results(text: &str, count: usize) -> Result<Vec<&str>, String> {
    let text = text.trim_start_matches('\u{feff}').trim_start();
    if text.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("fail")) {
        return Err("says that the run failed".into());
    }
    let (mut values, mut may_be_label) = (Vec::new(), false);
    // Gradients and Hessians follow in brackets.
    for word in text.split_whitespace().take_while(|word| !word.starts_with('[')) {
        let is_value = parse_number(word).is_some() || word.starts_with(['*', '-', '+']);
        if !is_value && !may_be_label {
            return Err(format!("has `{word}` where a number should be"));
        }
        values.extend(is_value.then_some(word));
        may_be_label = is_value;
    }
    match values.len() {
        found if found == count => Ok(values),
        found => Err(format!("should have a value for each of {count} outputs, but has {found}")),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn position_decides_and_derivatives_are_skipped() {
        for text in ["1 2", " 1 drag\r\n2 lift\r\n", "1 f[0]\n2\n[ 3 4 ]\n[5 6]\n[[ 7 8\n9 0 ]]"] {
            assert_eq!(results(text, 2), Ok(vec!["1", "2"]), "{text}");
        }
        for (text, words) in [
            ("  FAILED\n1 2", "failed"),
            ("1 lift", "but has 1"),
            ("1 2 3", "but has 3"),
            ("lift 1 drag 2", "`lift` where a number"),
        ] {
            assert!(results(text, 2).unwrap_err().contains(words), "{text}");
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
            prop_assert_eq!(results(&text, rows.len()).unwrap(), values);
        }
    }
}
