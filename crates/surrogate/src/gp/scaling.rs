//! The map from an output to what a Gaussian process fits, which has mean 0 and variance 1.

/// A warp's width is at least this share of the usual deviation. Otherwise a plateau of equal
/// results would drive it to zero.
const LEAST_WIDTH: f64 = 1e-3;

/// Where the results lie, by measures that one outlier does not move.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spread {
    median: f64,
    deviation: f64,
}

impl Spread {
    pub(super) fn of(values: &[f64]) -> Self {
        let quantile = |mut values: Vec<f64>, share: f64| {
            let rank = (share * values.len() as f64) as usize;
            values.sort_by(f64::total_cmp);
            values.get(rank).or(values.last()).copied().unwrap_or(0.0)
        };
        let median = quantile(values.to_vec(), 0.5);
        let gaps: Vec<_> = values.iter().map(|value| (value - median).abs()).collect();
        let deviations = [quantile(gaps.clone(), 0.75), quantile(gaps, 1.0), median.abs()];
        Self {
            median,
            deviation: deviations.into_iter().find(|gap| gap.is_normal()).unwrap_or(1.0),
        }
    }
}

/// `asinh((y - centre) / width)` if it warps, then standardised. With its centre among the results
/// the warp tames both tails, and with it beyond them it is a logarithm.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scaling {
    centre: f64,
    width: f64,
    warps: bool,
    mean: f64,
    sd: f64,
    /// The least and the greatest that a prediction may be, before it is warped back.
    limits: (f64, f64),
}

impl Scaling {
    pub(super) const NONE: Self = Self {
        centre: 0.0,
        width: 1.0,
        warps: false,
        mean: 0.0,
        sd: 1.0,
        limits: (f64::NEG_INFINITY, f64::INFINITY),
    };

    /// `warp` has the parameters of the centre and of the width.
    pub(super) fn new(values: &[f64], spread: Spread, warp: Option<[f64; 2]>) -> Self {
        let [shift, widening] = warp.unwrap_or_default();
        let mut this = Self {
            centre: spread.median + shift * spread.deviation,
            width: (LEAST_WIDTH + widening.exp()) * spread.deviation,
            warps: warp.is_some(),
            ..Self::NONE
        };
        let raw: Vec<_> = values.iter().map(|&value| this.apply(value)).collect();
        this.mean = raw.iter().sum::<f64>() / raw.len() as f64;
        let sd = (raw.iter().map(|value| (value - this.mean).powi(2)).sum::<f64>()
            / raw.len() as f64)
            .sqrt();
        this.sd = if sd.is_normal() { sd } else { 1.0 };
        if this.warps {
            // An overshoot would grow exponentially on the way back.
            let low = raw.iter().copied().fold(f64::INFINITY, f64::min);
            this.limits = (low - 1.5, raw.iter().copied().fold(low, f64::max) + 1.5);
        }
        this
    }

    pub(super) fn apply(&self, value: f64) -> f64 {
        let reduced = (value - self.centre) / self.width;
        ((if self.warps { reduced.asinh() } else { reduced }) - self.mean) / self.sd
    }

    /// The output of a scaled value, and its derivative in that.
    pub(super) fn invert(&self, scaled: f64) -> (f64, f64) {
        let raw = (self.mean + self.sd * scaled).max(self.limits.0).min(self.limits.1);
        let (reduced, slope) = if self.warps { (raw.sinh(), raw.cosh()) } else { (raw, 1.0) };
        (self.centre + self.width * reduced, self.width * self.sd * slope)
    }

    /// What the change of variables adds to the negative log likelihood of `values`.
    pub(super) fn ln_dilation(&self, values: &[f64], spread: Spread) -> f64 {
        let bend = |value: &f64| {
            if self.warps { ((value - self.centre) / self.width).hypot(1.0).ln() } else { 0.0 }
        };
        values.iter().map(bend).sum::<f64>()
            + values.len() as f64 * (self.width / spread.deviation * self.sd).ln()
    }
}
