//! Numbers in a table, with a decimal point or a decimal comma.

use emcee_protocol::parse_number;

/// What programs and people write for a value that they do not have.
const MISSING: [&str; 10] = ["", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "<na>"];

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|missing| cell.eq_ignore_ascii_case(missing))
}

/// What a comma in a number means in one table.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Comma {
    Decimal,
    /// The table does not show whether `1,234` is about one or about a thousand.
    Unclear,
}

impl Comma {
    pub(super) fn judge<'a>(separator: u8, numbers: impl Iterator<Item = &'a str> + Clone) -> Self {
        let has_points = numbers.clone().any(|cell| cell.contains('.'));
        let mut with_comma = numbers.filter_map(|cell| cell.split_once(','));
        let cannot_be_thousands = with_comma.any(|(whole, fraction)| {
            let whole = whole.trim_start_matches(['-', '+']);
            whole.starts_with('0') || whole.len() > 3 || fraction.len() != 3
        });
        if !has_points && (separator == b';' || cannot_be_thousands) {
            Self::Decimal
        } else {
            Self::Unclear
        }
    }

    /// The number in a cell, or what to do about it.
    pub(super) fn read(self, cell: &str) -> Result<f64, &'static str> {
        let number = match self {
            Self::Decimal => parse_number(&cell.replace(',', ".")),
            Self::Unclear => parse_number(cell),
        };
        number.ok_or(if cell.contains(',') {
            "use one decimal mark in the whole table, and no separator of thousands"
        } else {
            "write a plain number, with no unit"
        })
    }
}
