//! Notices a row of averages or totals, which would pass for a run.

use super::rows::Cell;

/// As spreadsheets and statistics programs label such rows, in their commoner languages.
const LABELS: [&str; 46] = [
    "average",
    "averages",
    "avg",
    "mean",
    "means",
    "median",
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "count",
    "stdev",
    "std",
    "std dev",
    "stddev",
    "standard deviation",
    "variance",
    "mittelwert",
    "durchschnitt",
    "summe",
    "gesamt",
    "gesamtergebnis",
    "standardabweichung",
    "moyenne",
    "somme",
    "écart-type",
    "promedio",
    "média",
    "suma",
    "soma",
    "somma",
    "totale",
    "gemiddelde",
    "totaal",
    "medelvärde",
    "summa",
    "średnia",
    "среднее",
    "итого",
    "сумма",
    "平均",
    "平均值",
    "合計",
    "合计",
    "평균",
];

pub(super) fn is_summary_label(label: &str) -> bool {
    LABELS.contains(&label.trim_end_matches([':', '.']).to_lowercase().as_str())
}

/// How sure it is that a row sums up those above it.
#[derive(PartialEq)]
pub(super) enum Verdict {
    Run,
    /// Its numbers say so, as those of a design's centre may too.
    Doubtful,
    /// So does its label, which is unlike the others.
    Summary,
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Blank,
    /// Such as `a`, `17` or `case-17`.
    Counter,
    Words,
}

/// What the rows so far add up to.
#[derive(Default)]
pub(super) struct Totals {
    rows: usize,
    sums: Vec<f64>,
    /// That of their labels, if all have the same.
    style: Option<Style>,
}

impl Totals {
    /// Judges the next row by its numbers, each with its cell, and adds it.
    pub(super) fn judge(&mut self, numbers: &[(f64, &Cell<'_>)], label: &str) -> Verdict {
        self.sums.resize(numbers.len(), 0.0);
        let is_sum_over = |divisor: f64| {
            let is_near = |(&(number, cell), sum): (&(f64, &Cell<'_>), &f64)| {
                (number - sum / divisor).abs() <= rounding(cell.text()).max(1e-9 * number.abs())
            };
            numbers.iter().zip(&self.sums).all(is_near)
        };
        let adds_up = self.rows >= 2
            && numbers.len() >= 2
            && [self.rows as f64, 1.0].into_iter().any(is_sum_over);
        let style = match label {
            "" => Style::Blank,
            _ if label.chars().count() < 3 || label.contains(char::is_numeric) => Style::Counter,
            _ => Style::Words,
        };
        let stands_out = style != Style::Counter && self.style.is_some_and(|usual| usual != style);
        self.style = Some(style).filter(|_| self.rows == 0 || self.style == Some(style));
        self.rows += 1;
        self.sums.iter_mut().zip(numbers).for_each(|(sum, (number, _))| *sum += number);
        match (adds_up, stands_out) {
            (true, true) => Verdict::Summary,
            (true, false) => Verdict::Doubtful,
            (false, _) => Verdict::Run,
        }
    }
}

/// How far a number that is shown to two decimals or more may be from its value.
fn rounding(text: &str) -> f64 {
    let fraction = text.rsplit_once(['.', ',']).map_or("", |(_, fraction)| fraction);
    let is_plain = fraction.len() >= 2 && fraction.bytes().all(|byte| byte.is_ascii_digit());
    if is_plain { 0.501 * 0.1f64.powi(fraction.len() as i32) } else { 0.0 }
}
