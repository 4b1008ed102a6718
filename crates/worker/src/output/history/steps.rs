//! How a table's first column advances, which tells its next row from other numbers.

/// Whether a heading is that of a column which only a restart sets back.
pub(super) fn is_clock(heading: &str) -> bool {
    let heading = heading.to_ascii_lowercase();
    ["iter", "step", "time", "cycle"].iter().any(|word| heading.contains(word))
        || matches!(heading.split([' ', '[', '(']).next(), Some("t" | "i" | "it"))
}

/// Whether a message seems to bring in other figures than the table's.
pub(super) fn is_title(line: &str) -> bool {
    const CLOSING: [&str; 7] =
        ["done", "finished", "elapsed", "timing", "summary", "statistic", "total"];
    const GOING_ON: [&str; 4] = ["restart", "resum", "continu", "checkpoint"];

    let line = line.trim_end().to_ascii_lowercase();
    let has = |words: &[&str]| words.iter().any(|word| line.contains(word));
    (line.ends_with(':') || has(&CLOSING)) && !has(&GOING_ON)
}

/// The differences between the first cells of successive rows.
#[derive(Default)]
pub(super) struct Strides {
    longest: Option<f64>,
    has_fractions: bool,
    has_stood_still: bool,
}

impl Strides {
    pub(super) fn note(&mut self, stride: f64) {
        self.longest = Some(self.longest.unwrap_or(0.0).max(stride));
        self.has_fractions |= stride.fract() != 0.0;
        self.has_stood_still |= stride == 0.0;
    }

    /// Whether there have been several rows, and each has had a step of its own.
    pub(super) fn always_advance(&self) -> bool {
        self.longest.is_some() && !self.has_stood_still
    }

    pub(super) fn are_like(&self, stride: f64) -> bool {
        // A time step may grow, where a count of iterations keeps its interval.
        let slack = if self.has_fractions { 4.0 } else { 1.0 };
        match stride {
            0.0 => self.has_stood_still,
            _ => stride > 0.0 && self.longest.is_none_or(|longest| stride <= slack * longest),
        }
    }
}
