//! Counts the cells of an OpenDocument spreadsheet, in which a few bytes can repeat one a billion times.

use std::sync::LazyLock;

use regex::bytes::Regex;

static TAG: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"<table:(table|table-row|table-cell|covered-table-cell)((?:\s[^>]*)?)/?>")
        .expect("the pattern is valid")
});
static REPEATS: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#"-repeated\s*=\s*["']([0-9]+)"#).expect("the pattern is valid"));
static VALUE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new("value|formula").expect("the pattern is valid"));

/// The cells of all sheets, from the first of each to its last row and column that have a value.
pub(super) fn cell_count(content: &[u8]) -> f64 {
    // Of the earlier sheets, then the row and column so far, and those of the last values.
    let (mut earlier, mut at, mut filled) = (0.0, [0.0f64; 2], [0.0f64; 2]);
    for tag in TAG.captures_iter(content) {
        let repeats = REPEATS.captures(&tag[2]);
        let repeats = repeats.and_then(|count| str::from_utf8(&count[1]).ok()?.parse().ok());
        match (&tag[1], repeats.unwrap_or(1.0)) {
            (b"table", _) => {
                (earlier, at, filled) = (earlier + filled[0] * filled[1], [0.0; 2], [0.0; 2])
            }
            (b"table-row", repeats) => at = [at[0] + repeats, 0.0],
            (_, repeats) => {
                at[1] += repeats;
                if VALUE.is_match(&tag[2]) {
                    filled = [at[0], filled[1].max(at[1])];
                }
            }
        }
    }
    earlier + filled[0] * filled[1]
}
