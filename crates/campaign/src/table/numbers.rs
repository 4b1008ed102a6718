//! Numbers in a table, with a decimal point or comma, and perhaps with their thousands apart.

use emcee_protocol::parse_number;

/// What programs and people write for a value that they do not have.
const MISSING: [&str; 17] = [
    "", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "-", "--", "–", "—",
    "?", ".", "<na>",
];
const SPREADSHEET_ERRORS: [&str; 7] =
    ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"];
/// Separators of thousands that are never decimal marks.
const SPACERS: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_'];

/// What separates a number's fraction from its whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}

/// Fortran fills a field with stars when the number does not fit.
pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|missing| cell.eq_ignore_ascii_case(missing))
        || is_spreadsheet_error(cell)
        || cell.bytes().all(|byte| byte == b'*')
}

pub(super) fn is_spreadsheet_error(cell: &str) -> bool {
    SPREADSHEET_ERRORS.contains(&cell)
}

pub(super) fn looks_numeric(cell: &str) -> bool {
    Decimal::Point.read(cell).or_else(|| Decimal::Comma.read(cell)).is_some()
}

/// The ASCII character for a full-width one, as East Asian keyboards type them.
fn narrow(c: char) -> char {
    match c {
        '！'..='～' => char::from_u32(c as u32 - '！' as u32 + '!' as u32).unwrap_or(c),
        _ => c,
    }
}

impl Decimal {
    fn read(self, cell: &str) -> Option<f64> {
        let (mark, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        if cell.contains(|c| narrow(c) != c) {
            return self.read(&cell.chars().map(narrow).collect::<String>());
        }
        // A spreadsheet's ways to keep a number as text.
        let cell = cell.strip_prefix("=\"").and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell);
        let cell = cell.strip_prefix('\'').unwrap_or(cell);
        let is_spacer = |c: char| c == other || SPACERS.contains(&c);
        if !cell.contains(is_spacer) {
            return if mark == '.' {
                parse_number(cell)
            } else {
                parse_number(&cell.replace(',', "."))
            };
        }
        let (whole, fraction) = cell.split_once(mark).unwrap_or((cell, ""));
        let mut groups = whole.trim_start_matches(['-', '+', '\u{2212}']).split(is_spacer);
        let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let leads =
            groups.next().filter(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
        let is_grouped = leads.is_some_and(is_digits)
            && groups.all(|group| group.len() == 3 && is_digits(group));
        is_grouped.then(|| parse_number(&format!("{}.{fraction}", whole.replace(is_spacer, ""))))?
    }
}

/// What a table shows of its decimal mark.
#[derive(Clone, Copy, Default)]
pub(super) struct Marks {
    /// Whether some number can only have a decimal point, and some only a comma.
    point: bool,
    comma: bool,
}

impl Marks {
    pub(super) fn only(decimal: Decimal) -> Self {
        Self { point: decimal == Decimal::Point, comma: decimal == Decimal::Comma }
    }

    pub(super) fn note(&mut self, cell: &str) {
        if (!self.point && cell.contains('.')) || (!self.comma && cell.contains(',')) {
            let [point, comma] =
                [Decimal::Point, Decimal::Comma].map(|mark| mark.read(cell).is_some());
            self.point |= point && !comma;
            self.comma |= comma && !point;
        }
    }

    /// The number in a cell, or what to do about it. Semicolons are what those who write decimal
    /// commas separate cells with.
    pub(super) fn read(self, cell: &str, separator: char) -> Result<f64, &'static str> {
        let [with_point, with_comma] =
            [Decimal::Point, Decimal::Comma].map(|mark| move || mark.read(cell));
        let number = match (self.point, self.comma) {
            (true, false) => with_point(),
            (false, true) => with_comma(),
            (true, true) if cell.contains(',') => {
                return Err("use one decimal mark in the whole table");
            }
            (true, true) => with_point(),
            (false, false)
                if cell.contains(if separator == ';' { '.' } else { ',' })
                    && looks_numeric(cell) =>
            {
                return Err(
                    "nothing in the table shows whether that is a decimal mark or a separator of \
                            thousands: add `--decimal point` or `--decimal comma`",
                );
            }
            (false, false) if separator == ';' => with_comma(),
            (false, false) => with_point(),
        };
        number.ok_or_else(|| match cell {
            _ if looks_numeric(cell) => "use one decimal mark in the whole table",
            _ if cell.ends_with('%') => {
                "write it as the simulator has it, such as 12 or 0.12 for 12%"
            }
            _ => "write a plain number, with no unit, or NA for an output that has none",
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_number_is_read_rightly_or_refused(
            groups in "-?[1-9][0-9]{0,2}(G[0-9]{3}){0,2}", fraction in "(M[0-9]{1,4})?",
            (spacer, mark) in prop::sample::select(&[(",", "."), (".", ","), ("\u{a0}", ","), ("'", ".")][..]),
        ) {
            let written = groups + &fraction;
            let (cell, mut marks) = (written.replace('G', spacer).replace('M', mark), Marks::default());
            let truth = written.replace('G', "").replace('M', ".").parse::<f64>().unwrap();
            marks.note(&cell);
            let read = marks.read(&cell, if mark == "," { ';' } else { '\t' });
            prop_assert!(read.ok().is_none_or(|number| number == truth), "{cell}");
            marks.note(&format!("0{mark}5"));
            prop_assert_eq!(marks.read(&cell, '\t'), Ok(truth));
        }
    }
}
