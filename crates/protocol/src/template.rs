//! Text with `{name}` placeholders.
//!
//! Input decks and scripts have braces of their own, so only a known name between braces is
//! replaced. `${name}` is left for a shell, and `\{name}` gives `{name}`.

use std::ops::Range;

/// The run's number.
pub const RUN_ID: &str = "run_id";
/// The campaign file's folder, or the worker's copy of it.
pub const CAMPAIGN_DIR: &str = "campaign_dir";
/// `simulator.cores`.
pub const CORES: &str = "run_cores";
/// The placeholders that every campaign has, beside its inputs.
pub const BUILT_IN: [&str; 3] = [RUN_ID, CAMPAIGN_DIR, CORES];

/// Whether `text` is surely meant as a name: a letter or `_`, then those, digits, `-` or `.`.
fn is_plain_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-' | '.'))
}

/// Every `{name}` with its span, but for a shell's.
fn braced_names(text: &str) -> impl Iterator<Item = (Range<usize>, &str)> {
    text.match_indices('{').filter_map(|(open, _)| {
        let rest = &text[open + 1..];
        let name = &rest[..rest.find(['{', '}', '\n'])?];
        let is_placeholder = rest[name.len()..].starts_with('}') && !text[..open].ends_with('$');
        is_placeholder.then_some((open..open + name.len() + 2, name))
    })
}

/// The plain names that [`render`] would replace if it knew them, with their spans.
pub fn placeholders(text: &str) -> impl Iterator<Item = (Range<usize>, &str)> {
    braced_names(text)
        .filter(|(span, name)| is_plain_name(name) && !text[..span.start].ends_with('\\'))
}

/// Replaces each placeholder that `value_of` knows. Values are not searched for placeholders.
pub fn render(text: &str, value_of: impl Fn(&str) -> Option<String>) -> String {
    let mut rendered = String::with_capacity(text.len());
    let mut copied = 0;
    for (span, name) in braced_names(text) {
        let Some(value) = value_of(name) else { continue };
        let before = &text[copied..span.start];
        match before.strip_suffix('\\') {
            Some(before) => rendered.extend([before, &text[span.clone()]]),
            None => rendered.extend([before, &value]),
        }
        copied = span.end;
    }
    rendered + &text[copied..]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn with_x(text: &str, value: &str) -> String {
        render(text, |name| (name == "x").then(|| value.to_owned()))
    }

    #[test]
    fn only_known_names_are_replaced() {
        assert_eq!(
            with_x(r#"{"a": {x}, "b": {{x}}} {y} ${x} \{x} \{y} { x } {x"#, "1"),
            r#"{"a": 1, "b": {1}} {y} ${x} {x} \{y} { x } {x"#
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn values_and_other_text_pass_through(before in r"[{}yé\n ]*", value in r"[{}x$\\é]*", after in r"[{}y$\\é ]*") {
            prop_assert_eq!(with_x(&format!("{before}{{x}}{after}"), &value), format!("{before}{value}{after}"));
        }
    }
}
