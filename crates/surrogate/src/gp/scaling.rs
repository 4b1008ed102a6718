//! The map from an output to what a Gaussian process fits, which has mean 0 and variance 1.

use super::recipe::Warp;

/// A warp's width is at least this share of the usual deviation. Otherwise a plateau of equal
/// results would drive it to zero.
const LEAST_WIDTH: f64 = 1e-3;
/// The logarithm of how many times a prediction, or the warp's slope at it, may exceed those of the results.
const LN_FACTOR: f64 = 1.5;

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

/// A warp at its parameters, as a function of `t = (y - centre) / width`.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Curve {
    Straight,
    Asinh,
    Power(f64),
}

impl Curve {
    fn apply(self, t: f64) -> f64 {
        match self {
            Self::Straight => t,
            Self::Asinh => t.asinh(),
            Self::Power(power) => (power * t.ln()).exp_m1() / power,
        }
    }

    fn invert(self, warped: f64) -> f64 {
        match self {
            Self::Straight => warped,
            Self::Asinh => warped.sinh(),
            Self::Power(power) => ((power * warped).max(-1.0).ln_1p() / power).exp(),
        }
    }

    /// The logarithm of the derivative of `t` in what it is warped to.
    fn ln_slope(self, t: f64) -> f64 {
        match self {
            Self::Straight => 0.0,
            Self::Asinh => t.hypot(1.0).ln(),
            Self::Power(power) => (1.0 - power) * t.ln(),
        }
    }

    /// The range of `t` that a prediction may have, given that of the results. An overshoot would grow
    /// exponentially on the way back.
    fn reach(self, [least, most]: [f64; 2]) -> [f64; 2] {
        /// Towards zero it does no harm.
        const LN_FACTOR_DOWN: f64 = 5.0;

        match self {
            Self::Straight => Scaling::NONE.limits,
            Self::Asinh => [(least.asinh() - LN_FACTOR).sinh(), (most.asinh() + LN_FACTOR).sinh()],
            Self::Power(_) => [least / LN_FACTOR_DOWN.exp(), most * LN_FACTOR.exp()],
        }
    }
}

/// The output is warped, then standardised.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scaling {
    centre: f64,
    width: f64,
    curve: Curve,
    mean: f64,
    sd: f64,
    /// Of a prediction's `t`.
    limits: [f64; 2],
    /// Beyond the results a high power's slope is all but infinite, and the variance would be too.
    most_ln_slope: f64,
}

impl Scaling {
    pub(super) const NONE: Self = Self {
        centre: 0.0,
        width: 1.0,
        curve: Curve::Straight,
        mean: 0.0,
        sd: 1.0,
        limits: [f64::NEG_INFINITY, f64::INFINITY],
        most_ln_slope: 0.0,
    };

    /// `parameters` are those of the warp.
    pub(super) fn new(
        values: &[f64],
        spread: Spread,
        warp: Option<Warp>,
        parameters: &[f64],
    ) -> Self {
        /// The same as a logarithm, but for rounding.
        const LEAST_POWER: f64 = 1e-30;

        let Spread { median, deviation } = spread;
        let has_its_sign = |value: &f64| value / median > 0.0 && (value / median).is_normal();
        let (curve, centre, width) = match (warp, parameters) {
            (Some(Warp::Asinh), &[shift, widening]) => (
                Curve::Asinh,
                median + shift * deviation,
                (LEAST_WIDTH + widening.exp()) * deviation,
            ),
            (Some(Warp::Power), &[power]) if values.iter().all(has_its_sign) => {
                (Curve::Power(power.abs().max(LEAST_POWER).copysign(power)), 0.0, median)
            }
            _ => (Curve::Straight, median, deviation),
        };
        let reduced = || values.iter().map(|value| (value - centre) / width);
        let warped: Vec<_> = reduced().map(|t| curve.apply(t)).collect();
        let count = values.len() as f64;
        let mean = warped.iter().sum::<f64>() / count;
        let sd = (warped.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
        let limits = curve.reach([f64::min, f64::max].map(|of| reduced().fold(f64::NAN, of)));
        let most_ln_slope =
            reduced().map(|t| curve.ln_slope(t)).fold(f64::NAN, f64::max) + LN_FACTOR;
        let sd = if sd.is_normal() { sd } else { 1.0 };
        Self { centre, width, curve, mean, sd, limits, most_ln_slope }
    }

    pub(super) fn apply(&self, value: f64) -> f64 {
        (self.curve.apply((value - self.centre) / self.width) - self.mean) / self.sd
    }

    /// The scaled variance of a value. It takes no account of a warp.
    pub(super) fn apply_to_variance(&self, variance: f64) -> f64 {
        (variance.sqrt() / self.width / self.sd).powi(2)
    }

    /// The output of a scaled value, and its derivative in that.
    pub(super) fn invert(&self, scaled: f64) -> (f64, f64) {
        let t =
            self.curve.invert(self.mean + self.sd * scaled).max(self.limits[0]).min(self.limits[1]);
        let slope = self.curve.ln_slope(t).min(self.most_ln_slope).exp();
        (self.centre + self.width * t, self.width * self.sd * slope)
    }

    /// What the change of variables adds to the negative log likelihood of `values`.
    pub(super) fn ln_dilation(&self, values: &[f64], spread: Spread) -> f64 {
        let bend = |value: &f64| self.curve.ln_slope((value - self.centre) / self.width);
        values.iter().map(bend).sum::<f64>()
            + values.len() as f64 * (self.width.abs() / spread.deviation * self.sd).ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_power_gives_a_wild_slope_beyond_the_results() {
        let values = [1.0, 1.5, 2.0, 3.0];
        for power in [-4.0, 0.0, 4.0] {
            let scaling = Scaling::new(&values, Spread::of(&values), Some(Warp::Power), &[power]);
            let slope = |scaled| scaling.invert(scaled).1;
            let at_results = values.map(|value| scaling.apply(value));
            for at in at_results {
                let rise = scaling.invert(at + 1e-7).0 - scaling.invert(at - 1e-7).0;
                assert!((slope(at) * 2e-7 / rise - 1.0).abs() < 1e-4, "{power} at {at}");
            }
            let steepest = at_results.map(slope).into_iter().fold(0.0, f64::max);
            assert!(slope(-50.0).max(slope(50.0)) < 4.5 * steepest, "{power}");
        }
    }
}
