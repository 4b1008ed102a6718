//! The words of a constraint.

use super::ConstraintError;

/// Each way to write a sign, the longer ones first, with the one that the parser sees.
const SIGNS: [(&str, &str); 24] = [
    ("**", "^"),
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("&&", "and"),
    ("||", "or"),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
    ("\u{2212}", "-"),
    ("=", "=="),
    ("!", "not"),
    ("<", "<"),
    (">", ">"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("×", "*"),
    ("/", "/"),
    ("%", "%"),
    ("^", "^"),
    ("(", "("),
    (")", ")"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Text(&'a str),
    Sign(&'a str),
    End,
}

/// The tokens of `text`, each with the byte where it starts. The last is [`Token::End`].
pub(super) fn split(text: &str) -> Result<Vec<(usize, Token<'_>)>, ConstraintError> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let at = text.len() - rest.len();
        let (token, length) =
            leading(first, rest).map_err(|message| ConstraintError::new(at, message))?;
        tokens.push((at, token));
        rest = rest[length..].trim_start();
    }
    tokens.push((text.len(), Token::End));
    Ok(tokens)
}

fn leading(first: char, text: &str) -> Result<(Token<'_>, usize), String> {
    let enclosed = |close: char| {
        let inner = text[1..].split_once(close).map(|(inner, _)| inner);
        inner.ok_or_else(|| format!("this `{first}` is never closed"))
    };
    Ok(match first {
        '"' | '\'' => enclosed(first).map(|inner| (Token::Text(inner), inner.len() + 2))?,
        '{' => enclosed('}').map(|inner| (Token::Name(inner), inner.len() + 2))?,
        ',' => (Token::Sign(","), 1),
        '0'..='9' | '.' => {
            let word =
                word(text, |before, c| c == '.' || "eE".contains(before) && "+-".contains(c));
            let number = word.replace('_', "").parse();
            (Token::Number(number.map_err(|_| format!("`{word}` is not a number"))?), word.len())
        }
        _ if first.is_alphabetic() || first == '_' => match word(text, |_, c| c == '.') {
            word @ ("and" | "or" | "not") => (Token::Sign(word), word.len()),
            word => (Token::Name(word), word.len()),
        },
        _ => {
            let sign = SIGNS.iter().find(|(written, _)| text.starts_with(written));
            let (written, sign) = sign.ok_or_else(|| format!("`{first}` has no meaning here"))?;
            (Token::Sign(sign), written.len())
        }
    })
}

/// The letters, digits and underscores that `text` starts with, and whatever else `continues` them.
fn word(text: &str, continues: impl Fn(char, char) -> bool) -> &str {
    let mut before = ' ';
    let ends = |c: char| {
        !(continues(std::mem::replace(&mut before, c), c) || c.is_alphanumeric() || c == '_')
    };
    text.split(ends).next().unwrap_or(text)
}
