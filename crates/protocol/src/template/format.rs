//! Number formats: Python's and C's `10.3e`, and Fortran's `F10.4`.

use std::sync::LazyLock;

use regex::{Captures, Regex};
use serde_json::Value;

static FORTRAN: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^(?i)(?<kind>ES|[FEDIA])(?<width>[0-9]{1,3})(\.(?<digits>[0-9]{1,2}))?$")
        .expect("the pattern is valid")
});
static PYTHON: LazyLock<Regex> = LazyLock::new(|| {
    let layout = r"^(%(?<left>-)?|(?<align>[<>^]))?(?<plus>\+)?(?<zero>0)?(?<width>[0-9]{1,3})?";
    Regex::new(&format!(r"{layout}(\.(?<digits>[0-9]{{1,2}}))?(?<kind>[dieEfFgGs])?$"))
        .expect("the pattern is valid")
});

/// The shortest text that reads back as the same value.
pub(super) fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

/// Writes a value in a format, or says why that cannot be done.
pub fn formatted(spec: &str, value: &Value) -> Result<String, String> {
    match (FORTRAN.captures(spec), PYTHON.captures(spec)) {
        (Some(parts), _) => fortran(&parts, value),
        (_, Some(parts)) => python(&parts, value),
        _ => Err("that is no format, as `.3f`, `12.5e`, `04d` and `F10.4` are".into()),
    }
}

/// What a format keeps of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rounding {
    /// So many decimals.
    Decimals(usize),
    /// So many significant digits.
    Digits(usize),
}

pub(super) fn rounding(spec: &str) -> Option<Rounding> {
    if let Some(parts) = FORTRAN.captures(spec) {
        let digits = count(&parts, "digits").unwrap_or(0);
        return match parts["kind"].to_ascii_uppercase().as_str() {
            "A" | "I" => None,
            "F" => Some(Rounding::Decimals(digits)),
            "ES" => Some(Rounding::Digits(digits + 1)),
            _ => Some(Rounding::Digits(digits.max(1))),
        };
    }
    let parts = PYTHON.captures(spec)?;
    match (parts.name("kind").map_or("", |kind| kind.as_str()), count(&parts, "digits")) {
        ("s" | "d" | "i", _) | ("", None) => None,
        ("f" | "F", digits) => Some(Rounding::Decimals(digits.unwrap_or(6))),
        ("e" | "E", digits) => Some(Rounding::Digits(digits.unwrap_or(6) + 1)),
        (_, digits) => Some(Rounding::Digits(digits.unwrap_or(6).max(1))),
    }
}

fn count(parts: &Captures<'_>, name: &str) -> Option<usize> {
    parts.name(name)?.as_str().parse().ok()
}

fn real(value: &Value) -> Result<f64, String> {
    value.as_f64().ok_or_else(|| format!("{value} is not a number"))
}

fn whole(value: &Value) -> Result<String, String> {
    let number = Some(real(value)?).filter(|number| number.fract() == 0.0);
    number.map(|number| format!("{number:.0}")).ok_or_else(|| format!("{value} is not whole"))
}

/// The mantissa with so many decimals, and the exponent.
fn scientific(number: f64, decimals: usize) -> (String, i32) {
    let text = format!("{number:.decimals$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, ""));
    (mantissa.to_owned(), exponent.parse().unwrap_or(0))
}

fn with_exponent((mantissa, exponent): (String, i32), letter: char) -> String {
    format!("{mantissa}{letter}{exponent:+03}")
}

fn general(number: f64, digits: usize) -> String {
    let trim = |text: String| {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').into()
        } else {
            text
        }
    };
    match scientific(number, digits - 1) {
        (_, exponent) if (-4..digits as i32).contains(&exponent) => {
            trim(format!("{number:.*}", (digits as i32 - 1 - exponent) as usize))
        }
        (mantissa, exponent) => with_exponent((trim(mantissa), exponent), 'e'),
    }
}

fn python(parts: &Captures<'_>, value: &Value) -> Result<String, String> {
    let (kind, digits) =
        (parts.name("kind").map_or("", |kind| kind.as_str()), count(parts, "digits"));
    let mut text = match (kind, digits) {
        ("s", _) | ("", None) => plain(value),
        ("d" | "i", _) => whole(value)?,
        ("f" | "F", _) => format!("{:.*}", digits.unwrap_or(6), real(value)?),
        ("e" | "E", _) => with_exponent(scientific(real(value)?, digits.unwrap_or(6)), 'e'),
        _ => general(real(value)?, digits.unwrap_or(6).max(1)),
    };
    if matches!(kind, "E" | "G") {
        text.make_ascii_uppercase();
    }
    if parts.name("plus").is_some() && !text.starts_with('-') {
        text.insert(0, '+');
    }
    let width = count(parts, "width").unwrap_or(0);
    let is_left = parts.name("left").is_some() || (value.is_string() && !parts[0].starts_with('%'));
    Ok(match parts.name("align").map(|align| align.as_str()).or(is_left.then_some("<")) {
        Some("<") => format!("{text:<width$}"),
        Some("^") => format!("{text:^width$}"),
        None if parts.name("zero").is_some() => {
            let (sign, rest) = text.split_at(text.starts_with(['+', '-']).into());
            format!("{sign}{rest:0>0$}", width.saturating_sub(sign.len()))
        }
        _ => format!("{text:>width$}"),
    })
}

/// A value that is too wide is an error: it would push the rest of a card out of its columns.
fn fortran(parts: &Captures<'_>, value: &Value) -> Result<String, String> {
    let (width, digits) = (count(parts, "width").unwrap_or(0), count(parts, "digits").unwrap_or(0));
    let mut text = match parts["kind"].to_ascii_uppercase().as_str() {
        "A" => format!("{:<width$}", plain(value)),
        "I" => whole(value)?,
        "F" if digits == 0 => format!("{:.0}.", real(value)?),
        "F" => format!("{:.digits$}", real(value)?),
        "ES" => with_exponent(scientific(real(value)?, digits), 'E'),
        letter => {
            let number = real(value)?;
            let (mantissa, exponent) = scientific(number.abs(), digits.max(1) - 1);
            let sign = if number < 0.0 { "-" } else { "" };
            let mantissa = format!("{sign}0.{}", mantissa.replace('.', ""));
            let letter = if letter == "D" { 'D' } else { 'E' };
            with_exponent((mantissa, exponent + i32::from(number != 0.0)), letter)
        }
    };
    let is_too_wide = |text: &str| width > 0 && text.chars().count() > width;
    if is_too_wide(&text) && digits > 0 && text.trim_start_matches('-').starts_with("0.") {
        text = text.replacen("0.", ".", 1);
    }
    if is_too_wide(&text) {
        return Err(format!("{text} is wider than {width} columns"));
    }
    Ok(format!("{text:>width$}"))
}
