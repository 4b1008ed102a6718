use proptest::prelude::*;
use serde_json::json;

use super::*;

fn with_x(syntax: Syntax<'_>, text: &str, value: Value) -> Result<String, String> {
    syntax.render(text, |name| (name == "x").then(|| value.clone()))
}

fn in_file(delimiters: [&str; 2], text: &str) -> String {
    with_x(Syntax::of_file(&delimiters.map(String::from)), text, json!(1)).unwrap()
}

#[test]
fn only_known_names_are_replaced() {
    let text = r#"{"a": {x}, "b": {{x}}} {y} ${x} \{x} a\{2\} { x } {x: 2} {s=0} {x"#;
    assert_eq!(
        with_x(Syntax::WORD, text, json!(1)).unwrap(),
        r#"{"a": 1, "b": {1}} {y} ${x} {x} a\{2\} 1 {x: 2} {s=0} {x"#
    );
}

#[test]
fn files_have_defaults_escapes_and_delimiters_of_their_own() {
    assert_eq!(
        in_file(
            ["{", "}"],
            r#"{x = 7} {y=2.50} {y} {y:.1f} {z = "a b"} \{x\} \{w} { nu 1; } {a = b}"#
        ),
        "1 2.50 2.50 2.5 a b {x} {w} { nu 1; } {a = b}"
    );
    assert_eq!(in_file(["@", "@"], r"a@b.c @x@@x:2@ {x} \@x@"), "a@b.c 1 1 {x} @x@");
    assert_eq!(in_file(["{{", "}}"], "{{{ x }}} {x}"), "{1} {x}");
    assert_eq!(in_file(["${", "}"], "${x} ${HOME}"), "1 ${HOME}");
}

#[test]
fn formats_give_what_python_c_and_fortran_do() {
    let shown = |spec: &str, value| with_x(Syntax::WORD, &format!("{{x:{spec}}}"), value);
    for (spec, value, text) in [
        (".3f", json!(2.0 / 3.0), "0.667"),
        ("%10.2e", json!(-1234.5), " -1.23e+03"),
        ("+.1E", json!(1e-120), "+1.0E-120"),
        ("g", json!(1234567.0), "1.23457e+06"),
        (".3g", json!(0.00012), "0.00012"),
        (".3", json!(100.0), "100"),
        ("05d", json!(-12), "-0012"),
        ("%-4d", json!(12.0), "12  "),
        ("6", json!("ab"), "ab    "),
        (">6s", json!("ab"), "    ab"),
        ("F8.3", json!(-1.5), "  -1.500"),
        ("f5.4", json!(0.25), ".2500"),
        ("F5.0", json!(12), "  12."),
        ("E12.4", json!(-1234.56), " -0.1235E+04"),
        ("D10.3", json!(0.0), " 0.000D+00"),
        ("ES10.3", json!(0.0025), " 2.500E-03"),
        ("I4", json!(12), "  12"),
    ] {
        assert_eq!(shown(spec, value).as_deref(), Ok(text), "{spec}");
    }
    for (spec, value, words) in [
        ("d", json!(0.5), "not whole"),
        (".2f", json!("fine"), "not a number"),
        ("F5.2", json!(123.0), "wider than 5"),
        ("3q", json!(1), "no format"),
    ] {
        assert!(shown(spec, value).unwrap_err().contains(words), "{spec}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn values_and_other_text_pass_through(before in r"[{}yé\n ]*", value in r"[{}x$\\é]*", after in r"[{}y$\\é ]*") {
        let rendered = with_x(Syntax::WORD, &format!("{before}{{x}}{after}"), json!(value));
        prop_assert_eq!(rendered, Ok(format!("{before}{value}{after}")));
    }

    #[test]
    fn text_with_no_placeholder_and_no_escape_is_left_alone(
        open in "[{<@é$]{1,2}", close in "[}>@é]{1,2}", text in "[{}<>@é$:y1 \n]*",
    ) {
        prop_assert_eq!(in_file([&open, &close], &text), text);
    }

    #[test]
    fn seventeen_digits_read_back_exactly(number in prop::num::f64::NORMAL, spec in r"\.16e|\.17g|E30\.17|D0\.17|ES25\.16") {
        let text = with_x(Syntax::WORD, &format!("{{x:{spec}}}"), json!(number)).unwrap();
        prop_assert_eq!(parse_number(text.trim()), Some(number));
    }
}
