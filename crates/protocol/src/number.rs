//! Numbers as simulators write them.

use std::sync::LazyLock;

use regex::{Captures, Regex};
use serde::de::DeserializeOwned;

/// Reads a number, also in Fortran's forms `2.5D-03` and `1.0-100`, or with a typeset minus.
/// `NaN` and `Infinity` are read as such.
pub fn parse_number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let mut text = text.replace('\u{2212}', "-").replace(['D', 'd'], "e");
        // Fortran drops the letter to make room for a third digit of the exponent.
        if let [.., b'0'..=b'9', b'+' | b'-', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] =
            text.as_bytes()
            && text.contains('.')
        {
            text.insert(text.len() - 4, 'e');
        }
        text.parse().ok()
    })
}

/// Reads JSON. Python writes a bare `NaN` or `Infinity`, which is not JSON, and is read as text.
pub fn parse_json<T: DeserializeOwned>(text: &str) -> serde_json::Result<T> {
    serde_json::from_str(text)
        .or_else(|error| serde_json::from_str(&quote_non_numbers(text)).map_err(|_| error))
}

fn quote_non_numbers(json: &str) -> std::borrow::Cow<'_, str> {
    static STRING_OR_WORD: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#""(?:[^"\\]|\\.)*"|((?i)-?(?:nan|infinity|inf))"#)
            .expect("the pattern is valid")
    });
    STRING_OR_WORD.replace_all(json, |found: &Captures<'_>| match found.get(1) {
        Some(word) => format!("\"{}\"", word.as_str()),
        None => found[0].to_owned(),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn fortran_forms_are_read_and_other_text_is_not() {
        for (text, number) in [
            ("2.5D-03", 0.0025),
            ("2.5d-3", 0.0025),
            ("1.0-100", 1e-100),
            ("+.5", 0.5),
            ("\u{2212}3", -3.0),
        ] {
            assert_eq!(parse_number(text), Some(number), "{text}");
        }
        for text in ["", "1-100", "1.0-10", "1,5", "1.2.3", "10k", "0x10", "****"] {
            assert_eq!(parse_number(text), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_number_is_read_back_in_every_form(number in prop::num::f64::NORMAL, letter in "[eEdD]") {
            prop_assert_eq!(parse_number(&format!("{number:e}").replace('e', &letter)), Some(number));
        }

        #[test]
        fn text_survives_beside_a_bare_nan(text in r#"(NaN|-inf|["\\]|\PC)*"#) {
            parse_number(&text);
            let json = format!("[{}, NaN]", serde_json::json!(text));
            prop_assert_eq!(parse_json::<[String; 2]>(&json).unwrap(), [text, "NaN".into()]);
        }
    }
}
