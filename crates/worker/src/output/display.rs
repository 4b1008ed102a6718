//! One number, as programs and languages display it. Each error continues "output `name` …".

use std::sync::LazyLock;

use emcee_protocol::parse_number;
use regex::Regex;

use super::unit;

/// No display of one number is longer, and what follows is of no account.
pub(super) const LONGEST: usize = 200;

/// R's `[1] `, brackets, quotes, and constructors such as `np.float64(` or Julia's `Float32[`.
static OPENING: LazyLock<Regex> = LazyLock::new(|| {
    let kinds = r"float\d*|u?int\d*|(?:long)?double|single|\w*array|matrix|tensor|decimal|some|mpf";
    compile(&format!(r#"^(?:\[1\]\s+|(?:\w+\.)*(?i:{kinds})[(\[]|[\s"'(\[])*"#))
});
static WORD: LazyLock<Regex> = LazyLock::new(|| compile(r#"^(?:[^\s,;"'()\[\]{}]|,\d)*"#));
static MANTISSA: LazyLock<Regex> = LazyLock::new(|| compile(r"^[-+]?(?:\d+\.?\d*|\.\d+)"));
/// `1.0 e 6`, `0.1E 07`, Julia's `1.0f6` and `1.0 x 10^6`, after the mantissa.
static EXPONENT: LazyLock<Regex> = LazyLock::new(|| {
    let letter = r"(?:\s*[eE]\s*|[dD]\s*|\s+[dD]|f)([-+]?\s?\d{1,3})";
    compile(&format!(r"^(?:{letter}|\s*[x×*·]\s*10\s*(?:\^|\*\*)\s*[({{]?([-+]?\d{{1,3}}))\b"))
});
/// A further item of a list, or the rest of a sum, a fraction or a complex number.
static MORE: LazyLock<Regex> = LazyLock::new(|| {
    let number = r"[-+]?(?:\.?\d[\d.]*(?:[eEdD][-+]?\d+)?|(?i:nan|inf))";
    let item = format!(r"[\])]*(?:\s*[,;]\s*|\s+)\[?{number}\s*(?:$|[,;\])]|\s{number}(?:\s|$))");
    let arithmetic = r"\s*(?:[-+*/^x×]|\*\*|->)\s*[-+]?\.?\d|\s*\*\s*$";
    compile(&format!(r"^(?:{item}|\s+{number}\s|{arithmetic})"))
});
/// What may be a unit, after any uncertainty.
static UNIT: LazyLock<Regex> = LazyLock::new(|| {
    let spread = r"(?:\s*(?:±|\+/?-)\s*\S+)?";
    compile(&format!(r#"^{spread}\s*(?:[\[(]([^\])]+)[\])]|([^\s,;"'=:]+(?: [^\s,;"'=:]+)?)(.*))"#))
});

fn compile(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is valid")
}

/// The word of `text` that should be the number, and what follows it.
pub(super) fn first_word(text: &str) -> (&str, &str) {
    let inner = &text[OPENING.find(text).map_or(0, |opening| opening.end())..];
    inner.split_at(WORD.find(inner).map_or(0, |word| word.end()))
}

/// The number at the start of `text`, which must be alone, and in no other unit than `declared`.
pub(super) fn number(text: &str, declared: Option<&str>) -> Result<f64, String> {
    let (word, after) = first_word(text);
    let whole = &text[text.len() - word.len() - after.len()..];
    let (value, after) = match (with_split_exponent(whole), in_sentence(word)) {
        (Some((value, after)), _) => (value, after),
        (None, Some(value)) => (value, after.to_owned()),
        (None, None) => with_attached_unit(word, declared).ok_or_else(|| no_number(word))?,
    };
    if !value.is_finite() {
        return Err(no_number(word));
    }
    if !word.ends_with('.') && MORE.is_match(&after) {
        return Err(format!(
            "is `{}`, which is more than one number; a `pattern` or a `column` can pick one",
            shown(text)
        ));
    }
    check_unit(unit_after(&after), declared).map(|()| value)
}

/// A finite number that fills `cell`.
pub(super) fn alone(cell: &str) -> Result<f64, String> {
    in_sentence(cell).filter(|number| number.is_finite()).ok_or_else(|| no_number(cell))
}

/// Whether `after`, which follows a mantissa, starts with its exponent.
pub(super) fn split_exponent(after: &str) -> Option<&str> {
    EXPONENT.find(after).map(|exponent| exponent.as_str())
}

pub(super) fn check_unit(written: Option<&str>, declared: Option<&str>) -> Result<(), String> {
    match written.zip(declared).filter(|(written, declared)| unit::differs(written, declared)) {
        None => Ok(()),
        Some((written, declared)) => Err(format!(
            "is written in `{written}`, but the campaign has it in `{declared}`; no unit is converted, so make the two agree"
        )),
    }
}

/// The unit that `after`, which follows a number, starts with.
pub(super) fn unit_after(after: &str) -> Option<&str> {
    let found = UNIT.captures(after)?;
    let Some(words) = found.get(2) else { return found.get(1).map(|unit| unit.as_str().trim()) };
    let words = words.as_str().trim_end_matches(['.', ')', ']', '}']);
    // In `0.4 m = 3` the word names another value, and in `0.4 in 12 steps` it is English.
    let is_named = found[3].trim_start().starts_with(['=', ':']);
    match words.split_once(' ') {
        Some(("in", _)) => None,
        Some((first, _)) if is_named || !unit::is_unit(words) => Some(first),
        _ => (!is_named).then_some(words),
    }
}

fn with_split_exponent(text: &str) -> Option<(f64, String)> {
    let marked = text.replacen("10⁻", "10^⁻", 1);
    let raised =
        marked.find(|c| "⁰¹²³⁴⁵⁶⁷⁸⁹".contains(c)).filter(|&at| marked[..at].ends_with("10"));
    let marked = raised.map_or(marked.clone(), |at| format!("{}^{}", &marked[..at], &marked[at..]));
    let text = unit::plain_digits(&marked);
    let (mantissa, after) = text.split_at(MANTISSA.find(&text)?.end());
    let found = EXPONENT.captures(after)?;
    let exponent = found.get(1).or(found.get(2))?.as_str().replace(' ', "");
    let after = &after[found[0].len()..];
    let is_whole =
        !after.strip_prefix(['.', ',']).is_some_and(|on| on.starts_with(char::is_numeric));
    Some((format!("{mantissa}e{exponent}").parse().ok().filter(|_| is_whole)?, after.to_owned()))
}

/// `0.4N` is read only if the campaign has a unit, since the letter may be a multiplier.
fn with_attached_unit(word: &str, declared: Option<&str>) -> Option<(f64, String)> {
    let (mantissa, rest) = word.split_at(MANTISSA.find(word)?.end());
    let is_known = declared.is_some_and(unit::is_unit) && rest != "-" && unit::is_unit(rest);
    Some((mantissa.parse().ok().filter(|_| is_known)?, rest.to_owned()))
}

/// Allows for the punctuation of a sentence after the number.
fn in_sentence(word: &str) -> Option<f64> {
    parse_number(word).or_else(|| parse_number(word.strip_suffix(['.', ',', ';'])?))
}

fn no_number(word: &str) -> String {
    match in_sentence(word).is_none() && in_sentence(&word.replace(',', ".")).is_some() {
        true => format!(
            "is `{}`, with a comma; have the simulator print a decimal point (LC_ALL=C)",
            shown(word)
        ),
        false => format!("is `{}`, not a finite number", shown(word)),
    }
}

pub(super) fn shown(text: &str) -> &str {
    text[..text.floor_char_boundary(80)].trim()
}
