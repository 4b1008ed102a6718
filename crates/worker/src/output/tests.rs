use std::fs;

use super::*;

fn read_both(
    name: &str,
    pattern: Option<&str>,
    stdout: &[u8],
    stderr: &str,
) -> Result<(f64, Option<f64>), String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(STDOUT), stdout).unwrap();
    fs::write(folder.path().join(STDERR), stderr).unwrap();
    let reader =
        Reader::new(&[Output { name: name.into(), pattern: pattern.map(String::from) }]).unwrap();
    reader.read(folder.path()).map(|(outputs, cost)| (outputs[name].as_f64().unwrap(), cost))
}

fn lift(stdout: impl AsRef<[u8]>) -> Result<f64, String> {
    read_both("lift", None, stdout.as_ref(), "").map(|(value, _)| value)
}

#[test]
fn the_forms_that_simulators_print_are_read() {
    for printed in [
        "lift = 0.4",
        "lift=0.4,drag=2",
        "lift: 0.4\r\n",
        "  lift   =  4.0D-01 N",
        "lift = 0.1\nlift = 0.3\rlift = 0.4\n",
        "total_lift = 9\nlift = 0.4\nlift_max = 9\nwing.lift = 9\ndrag/lift = 9",
        "It converged with lift = 0.4.",
        "lift = 0.4\nlift: converged\nif lift == 3\nlift:\n",
        "\x1b[1;32mlift\x1b[0m = \x1b[1m0.4\x1b[0m",
        r#"{"drag": 1, "lift": 0.4, "first": {"lift": 9}}"#,
        "start\n{\n  \"lift\": \"0.4\",\n  \"first\": {\n    \"lift\": 9\n  }\n}\ndone",
        "{'lift': 0.4}",
    ] {
        assert_eq!(lift(printed), Ok(0.4), "{printed}");
    }
    assert_eq!(lift(b"T = 20 \xb0C lift = 0.4"), Ok(0.4));
    assert_eq!(read_both("v(out)", None, b"v(out) = 1.8e+00", ""), Ok((1.8, None)));
}

#[test]
fn a_last_value_that_is_no_number_fails_the_run() {
    for value in ["NaN", "-nan", "Infinity", "********", "0,4", "10k", "null", "", "1e999"] {
        let error = lift(format!("lift = 0.4\nlift = {value}")).unwrap_err();
        assert!(error.starts_with(&format!("output `lift` is `{value}`")), "{error}");
    }
    assert!(lift("lift = 0.4\n{\"lift\": null}").is_err());
}

#[test]
fn a_wrong_name_is_shown_beside_the_names_that_were_printed() {
    let error = lift("drag = 1\nLift = 2\ndrag = 1").unwrap_err();
    assert!(error.ends_with("but did print `Lift`, `drag`"), "{error}");
}

#[test]
fn patterns_take_the_last_match_and_may_span_lines() {
    let read = |pattern, stdout: &str| read_both("drag", Some(pattern), stdout.as_bytes(), "");
    assert_eq!(read(r"CD\s*=\s*(\S+)", "CD = 1\nCD = 2\ndrag = 3"), Ok((2.0, None)));
    assert_eq!(read(r"^Drag\n-+\n(\S+)$", "Drag\r\n----\r\n5\r\nend"), Ok((5.0, None)));
    assert!(read(r"CD (\S+)", "CL 1").unwrap_err().contains(r"CD (\S+)"));
}

#[test]
fn standard_error_serves_only_for_what_standard_output_lacks() {
    assert_eq!(read_both("lift", None, b"lift = 1", "lift = 2"), Ok((1.0, None)));
    assert_eq!(read_both("lift", None, b"cost = 7", "lift = 2"), Ok((2.0, Some(7.0))));
}

#[test]
fn an_output_named_cost_is_not_the_runs_cost() {
    assert_eq!(read_both("cost", None, b"cost = 1", ""), Ok((1.0, None)));
    assert_eq!(read_both("cost", None, b"cost = 1 run_cost = 2", ""), Ok((1.0, Some(2.0))));
}

#[test]
fn a_line_of_any_length_is_read_in_bounded_pieces() {
    let log = "#".repeat(5 << 20) + " lift = 0.4";
    let mut longest = 0;
    lines::for_each(BufReader::new(log.as_bytes()), |line| longest = longest.max(line.len()))
        .unwrap();
    assert!(longest < 3 << 20);
    assert_eq!(lift(log), Ok(0.4));
}
