use proptest::prelude::*;

use super::*;
use crate::Scale;

/// At x = 3, `wall T` = 0.1, mesh = fine and flaps = true.
fn holds(text: &str) -> Result<bool, ConstraintError> {
    let inputs = [
        Input::continuous("x", 0.0, 9.0, Scale::Linear),
        Input::continuous("wall T", 0.0, 9.0, Scale::Linear),
        Input::categorical("mesh", &["coarse", "fine"]),
        Input::categorical("flaps", &["true", "false"]),
    ];
    let category = |name: &str| Value::Category(name.into());
    let point = [Value::Real(3.0), Value::Real(0.1), category("fine"), category("true")];
    Constraint::parse(text, &inputs.map(Result::unwrap)).map(|constraint| constraint.holds(&point))
}

#[test]
fn operations_go_in_the_order_of_mathematics() {
    for text in [
        "-x^2 == -9",
        "2**x**2 = 512",
        "2^-1 == .5",
        "10 - x - 2 == 5 and 12 / x / 2 == 2",
        "1 + 2 * x == 7 && -7 % x == 2",
        "0 < x <= 3 < 1_000",
        "{wall T} + 0.2 <= 3e-1",
        "min(x, 5, 4) == max(1, sqrt(9)) and abs(cos(pi)) ≥ 1",
        "x > 5 and x > 6 or not x > 4",
        "mesh == 'fine' and \"coarse\" != mesh and mesh == fine and flaps and flaps == true",
        "sqrt(-x) > 1 or x > 1",
    ] {
        assert_eq!(holds(text), Ok(true), "{text}");
    }
    for text in ["0 < x < 2", "{wall T} + 0.2 > 0.3", "sqrt(-x) < 1", "not sqrt(-x) < 1", "!flaps"]
    {
        assert_eq!(holds(text), Ok(false), "{text}");
    }
}

#[test]
fn a_mistake_is_named_at_its_place() {
    let deep = format!("{}x{} > 0", "(".repeat(40), ")".repeat(40));
    for (text, at, words) in [
        ("x + 1", 0, "compares nothing"),
        ("x < y", 4, "no input `y`"),
        ("2x < 1", 0, "`2x` is not a number"),
        ("2 x < 1", 2, "an operator"),
        ("(x < 1", 6, "`)`"),
        ("x <", 3, "is missing"),
        ("erf(x) < 1", 0, "none of the functions"),
        ("mesh < 'fine'", 0, "`==` or `!=`"),
        ("mesh == 'medium'", 8, "never `medium`"),
        (&deep, 33, "32 deep"),
        (&"x+".repeat(1001), 0, "2000 characters"),
    ] {
        let error = holds(text).unwrap_err();
        assert!(error.at == at && error.message.contains(words), "{text}: {error:?}");
    }
}

/// An expression with every parenthesis written out, and its value.
fn expression() -> impl Strategy<Value = (String, f64)> {
    let number = (-9..9).prop_map(|whole: i32| (format!("({whole})"), f64::from(whole)));
    prop_oneof![number, Just(("x".to_owned(), 3.0))].prop_recursive(4, 16, 2, |inner| {
        (inner.clone(), 0..3, inner).prop_map(|((left, a), operator, (right, b))| match operator {
            0 => (format!("({left} + {right})"), a + b),
            1 => (format!("({left}-{right})"), a - b),
            _ => (format!("{left}*{right}"), a * b),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn arithmetic_is_evaluated_as_written((text, value) in expression()) {
        prop_assert_eq!(holds(&format!("{text} == {value}")), Ok(true));
        prop_assert_eq!(holds(&format!("{text} > {value}")), Ok(false));
    }

    #[test]
    fn any_text_is_read_or_refused_within_itself(text in r#"(x|mesh|min|not | and |[-+*^(),<=>!'{}.e1é≤ ]){0,14}"#) {
        prop_assert!(holds(&text).err().is_none_or(|error| text.is_char_boundary(error.at)));
    }
}
