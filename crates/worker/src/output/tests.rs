use std::fs;
use std::io::BufReader;

use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;

/// Reads the output that `description` describes from a folder with these files.
fn read_from(description: Value, files: &[(&str, &[u8])]) -> Result<(f64, Option<f64>), String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in [(STDOUT, &b""[..]), (STDERR, b"")].iter().chain(files) {
        fs::write(folder.path().join(name), content).unwrap();
    }
    let simulator = json!({
        "readings": { "force": { "unit": "N" } },
        "form": 1, "campaign_id": "", "revision": "", "outputs": [description], "cores": 1, "keep": "all",
        "builtin": "", "noise": 0, "delay": [0, 0], "seed": 0,
    });
    let reader = Reader::new(&serde_json::from_value(simulator).unwrap()).unwrap();
    let (outputs, cost) = reader.read(folder.path(), &[])?;
    Ok((outputs.values().next().unwrap().as_f64().unwrap(), cost))
}

fn read_both(
    name: &str,
    pattern: Option<&str>,
    stdout: &[u8],
    stderr: &str,
) -> Result<(f64, Option<f64>), String> {
    let files = [(STDOUT, stdout), (STDERR, stderr.as_bytes())];
    read_from(json!({ "name": name, "pattern": pattern }), &files)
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
        r#"{"lift": 0.4, "first": {"lift": NaN}}"#,
        " lift   0.400000     \n lift 1 of 2",
        "  4e-1\n",
    ] {
        assert_eq!(lift(printed), Ok(0.4), "{printed}");
    }
    assert_eq!(lift(b"T = 20 \xb0C lift = 0.4"), Ok(0.4));
    assert_eq!(read_both("v(out)", None, b"v(out) = 1.8e+00", ""), Ok((1.8, None)));
}

#[test]
fn the_displays_of_languages_are_read() {
    for printed in [
        "{'lift': np.float64(0.25), 'drag': np.float64(2.0)}",
        "lift = array([[0.25]], dtype=float32)",
        "lift: tensor(0.2500, grad_fn=<MeanBackward0>)",
        "lift = [0.25]",
        r#"{"lift": [0.25]}"#,
        "lift =\r\n\r\n    0.2500\r\n\r\n7 steps",
        "lift =\n\n  single\n\n   2.5000e-01\n",
        "[1] \"lift = 0.25\"",
        "lift = [1] 0.25",
        "$lift\n[1] 0.25\n\n$drag\n[1] 2\n",
        "lift \n0.25 \n",
        "[1] 0.25",
        "Dict(:drag => 2.0, :lift => 0.25f0)",
        "lift = 2.5f-1",
        " lift=  0.25000000000000000     ,",
        "lift = 2.500 e -1",
        "lift = 0.025E 01",
        "lift = 2.5 x 10^-1",
        "lift = 2.5×10⁻¹",
        "lift = 0.25 +/- 0.01",
        "lift = 0.25, 12 iterations",
        "lift [N] = 0.25",
    ] {
        assert_eq!(lift(printed), Ok(0.25), "{printed}");
    }
}

#[test]
fn a_longer_name_or_an_inner_object_is_not_the_output() {
    for other in [
        "residual of lift = 9",
        "iter 5: Change in lift: 9",
        "drag / lift = 9",
        "2*lift = 9",
        "lift (std) = 9",
        "Residuals: drag = 9, lift = 9",
        "residuals:\n  lift: 9",
        r#"{"residuals": {"lift": 9}}"#,
        "INFO {'step': 2, 'errors': {'drag': 9, 'lift': 9}}",
        "{\n  \"residuals\": {\n    \"lift\": 9\n  }\n}",
    ] {
        assert_eq!(lift(format!("lift = 0.25\n{other}")), Ok(0.25), "{other}");
        assert!(lift(other).is_err(), "{other}");
    }
    for printed in [
        "lift = 9\nFinal lift = 0.25",
        "lift = 9\ndrag = 2 N lift = 0.25",
        "wing lift = 9\nwing lift = 0.25",
        "wing lift = 9\nlift = 0.25",
        r#"{"forces": {"lift": 0.25}, "residuals": {"lift": 9}}"#,
        "residuals:\n  lift: 9\nforces:\n  lift: 0.25",
    ] {
        assert_eq!(lift(printed), Ok(0.25), "{printed}");
    }
    for printed in [
        "lift = 1\nmax lift = 2",
        "wing lift = 1\ntail lift = 2",
        r#"{"wing": {"lift": 1}, "tail": {"lift": 2}}"#,
    ] {
        assert!(lift(printed).unwrap_err().contains("say which"), "{printed}");
    }
}

#[test]
fn several_numbers_are_not_one() {
    for value in [
        "1.5 2.5",
        "1.5, 2.5",
        "[1.5, 2.5]",
        "1 234.5",
        "1 / 4",
        "1.5 + 2i",
        "\n\n 1\n 2",
        "\n\n 1.0e+03 *\n",
    ] {
        let error = lift(format!("lift = {value}")).unwrap_err();
        assert!(error.contains("more than one number"), "{value}: {error}");
    }
    assert!(lift(r#"{"lift": [1,2]}"#).unwrap_err().contains("more than one number"));
}

#[test]
fn a_value_in_another_unit_than_the_declared_one_fails_the_run() {
    let force = |pattern, text: &str| read_both("force", pattern, text.as_bytes(), "");
    for rest in ["= 4", "= 4 N", "= 4N", "= 4 newtons.", "= 4 in 9 steps", "= 4 m = 2", "[N]: 4"] {
        assert_eq!(force(None, &format!("force {rest}")), Ok((4.0, None)), "{rest}");
    }
    for rest in
        ["= 4 kN", "= 4kN", "= 4 [kN]", "= 4 ± 1 kN", "= 4 kN at the root", "(kN) = 4", "4 kN"]
    {
        assert!(force(None, &format!("force {rest}")).unwrap_err().contains("in `kN`"), "{rest}");
    }
    assert!(force(Some(r"F (\S+)"), "F 4 kN").unwrap_err().contains("in `kN`"));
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
fn a_pattern_that_takes_part_of_a_number_or_nearly_matches_is_explained() {
    let read = |pattern, stdout: &str| read_both("t", Some(pattern), stdout.as_bytes(), "");
    for (pattern, printed, words) in [
        (r"T = ([\d.]+)", "T = 3.68298E+02", "only `3.68298` of `3.68298E+02`"),
        (r"T.*(\d+)", "T = 368", "only `8` of `368`"),
        (r"T.*?([\d.]+)", "T = -1.5", "only `1.5` of `-1.5`"),
        (r"T = (\S+)", "T = 1.000 e 6", "only `1.000` of `1.000 e 6`"),
        (r"peak (\S+)", "PEAK 2", "capitals"),
        (r"T (K) = (\S+)", "T (K) = 2", "parenthesis"),
    ] {
        assert!(read(pattern, printed).unwrap_err().contains(words), "{pattern}");
    }
    for (pattern, printed) in
        [(r"^.{4}(.{4})", "1.002.00"), (r"case-(\d)", "case-2"), (r"(\d)\.", "It is 2.")]
    {
        assert_eq!(read(pattern, printed), Ok((2.0, None)));
    }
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

#[test]
fn a_named_file_is_searched_by_name_pattern_or_pointer() {
    let read = |key: &str, how: &str, content: &str| {
        let files = [(STDOUT, &b"lift = 9"[..]), ("out", content.as_bytes())];
        read_from(json!({ "name": "lift", "file": "out", key: how }), &files)
            .map(|(value, _)| value)
    };
    for (key, how, content) in [
        ("printed_as", "CL", "CL = 0.4\nlift = 9"),
        ("printed_as", "CL", "0.4\n"),
        ("pattern", r"^\d+ (\S+)", "# step CL\n1 0.1\n2 0.4\n"),
        ("pointer", "/wing/0/lift", r#"{"wing": [{"lift": 0.4, "drag": NaN}, {"lift": 9}]}"#),
        ("pointer", "/a", "{\"a\": 1}\nnext\n{\"a\": 0.4}\n"),
        ("pointer", "/1", "\u{feff} [\n1,\n0.4]"),
    ] {
        assert_eq!(read(key, how, content), Ok(0.4), "{content}");
    }
    assert!(read("printed_as", "CL", "Cl = 1").unwrap_err().ends_with("but has `Cl`"));
    assert!(read("pointer", "/b", r#"{"a": 1}"#).unwrap_err().contains("no JSON in out has `/b`"));
    assert!(read("pointer", "/0", &"[".repeat(1 << 16)).unwrap_err().contains("no JSON"));
    assert!(read("file", "absent", "").unwrap_err().contains("wrote no file absent"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn any_words_give_a_finite_number_or_an_error(text in "(lift|of|10|[ =:\n{}\"(*×é²⁻e.,-]|\\[|N){0,30}") {
        let printed = format!("{text}lift = 1{text}");
        prop_assert!(lift(printed).ok().is_none_or(f64::is_finite));
    }

    #[test]
    fn the_last_value_is_found_among_any_bytes(before: Vec<u8>, after: Vec<u8>, value in prop::num::f64::NORMAL) {
        let line = format!("\nlift = 1\nlift = {value:e}\n");
        prop_assert_eq!(lift([&before, line.as_bytes(), &after].concat()), Ok(value));
    }
}
