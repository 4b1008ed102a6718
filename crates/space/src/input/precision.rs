//! The numbers that survive being written with so many digits.

/// How many decimals and significant digits a number may have. By default, any.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Precision {
    decimals: Option<usize>,
    digits: Option<usize>,
}

impl Precision {
    /// The same, with no more than `most` decimals.
    #[must_use]
    pub fn with_decimals(self, most: usize) -> Self {
        Self { decimals: Some(self.decimals.map_or(most, |own| own.min(most))), ..self }
    }

    /// The same, with no more than `most` significant digits.
    #[must_use]
    pub fn with_digits(self, most: usize) -> Self {
        Self { digits: Some(self.digits.map_or(most, |own| own.min(most)).max(1)), ..self }
    }

    /// The most decimals, and the most significant digits.
    pub fn limits(self) -> (Option<usize>, Option<usize>) {
        (self.decimals, self.digits)
    }

    /// A number next to this one that has no more digits than these.
    pub fn round(self, number: f64) -> f64 {
        let read = |text: String| text.parse().unwrap_or(number);
        let number = self.digits.map_or(number, |digits| read(format!("{number:.*e}", digits - 1)));
        self.decimals.map_or(number, |decimals| read(format!("{number:.decimals$}"))) + 0.0
    }

    /// Whether rounding leaves `number` as it is, but for the last bits of a float.
    pub fn keeps(self, number: f64) -> bool {
        (self.round(number) - number).abs() <= 1e-15 * number.abs()
    }

    /// The distance between the rounded numbers of this one's size.
    pub(crate) fn spacing(self, number: f64) -> f64 {
        let by_digits = |digits| 10f64.powf(number.abs().log10().floor() + 1.0 - digits as f64);
        let by_decimals = |decimals| 0.1f64.powi(decimals as i32);
        self.digits.map_or(0.0, by_digits).max(self.decimals.map_or(0.0, by_decimals))
    }

    /// The rounded number that follows a rounded one. Past a negative power of ten, they are closer.
    fn next(self, number: f64) -> Option<f64> {
        let steps = [0.1, 1.0].map(|share| share * self.spacing(number));
        steps.into_iter().map(|step| self.round(number + step)).find(|&next| next > number)
    }

    /// The least rounded number that is not below `bound`.
    fn ceiling(self, bound: f64) -> f64 {
        let near = self.round(bound);
        if near >= bound { near } else { self.next(near).unwrap_or(bound) }
    }
}

/// The rounded numbers within an interval.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Rounded {
    pub(super) precision: Precision,
    first: f64,
    last: f64,
    /// All of them, if they are so few that a campaign could run out.
    pub(super) levels: Option<Vec<f64>>,
}

impl Rounded {
    const MOST_LEVELS: usize = 20_000;

    /// `None` unless there are two at least.
    pub(super) fn within(min: f64, max: f64, precision: Precision) -> Option<Self> {
        let (first, last) = (precision.ceiling(min), 0.0 - precision.ceiling(-max));
        let widest = precision.spacing(first.abs().max(last.abs()));
        let levels = (last - first < widest * Self::MOST_LEVELS as f64).then(|| {
            let all = std::iter::successors(Some(first), |&level| precision.next(level));
            all.take_while(|&level| level <= last).take(Self::MOST_LEVELS).collect::<Vec<_>>()
        });
        let levels = levels.filter(|levels| levels.last() == Some(&last));
        (first < last).then_some(Self { precision, first, last, levels })
    }

    pub(super) fn nearest(&self, number: f64) -> f64 {
        self.precision.round(number).clamp(self.first, self.last)
    }
}
