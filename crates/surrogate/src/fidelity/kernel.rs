//! The prior of how one level departs from the one below.
//!
//! With `z` for the standardised mean of the level below, a level is `z` plus a Gaussian process in the
//! inputs `x` and in `z`. Its kernel has a term for each way in which two levels are known to relate:
//!
//! - a multiple of `z` and a discrepancy in `x` (Kennedy and O'Hagan 2000),
//! - a multiple that varies with `x` (Le Gratiet and Garnier 2014),
//! - any smooth function of `z`, which may vary with `x` (Perdikaris and others 2017),
//! - a small shift in `x`, as when a coarse mesh misplaces a shock. To first order that is a multiple of the
//!   gradient of `z`.
//!
//! Each has an amplitude that may shrink by decades, so the results switch off those that they do not need.

use crate::Axis;

/// Of the constant, and of the multiple of `z`.
const CONSTANT_VARIANCE: f64 = 4.0;
const MULTIPLE_VARIANCE: f64 = 1.0;
/// The hyperparameters that come before those of [`Correlation`].
const OF_THE_TERMS: usize = 10;

/// A point, and the mean of the level below there.
#[derive(Clone, Copy)]
pub(super) struct Feature<'a> {
    pub(super) point: &'a [f64],
    /// Standardised (`z`).
    pub(super) below: f64,
    pub(super) gradient: &'a [f64],
}

/// The hyperparameters that one draw of standard normals stands for.
pub(super) struct Kernel {
    pub(super) correlation: Correlation,
    /// The variances of the terms.
    plane: f64,
    discrepancy: f64,
    varying_multiple: f64,
    curve: f64,
    shift: f64,
    /// In `z`.
    curve_length: f64,
    /// The share of the curve, and of the shift, that varies with `x`.
    varying_share: f64,
    /// Where the output of the level below is zero, in `z`. A varying multiple pivots there.
    origin: f64,
    pub(super) noise: f64,
    /// Multiplies the standard deviation of the level below, whose model may claim too much or too little.
    pub(super) doubt: f64,
}

impl Kernel {
    /// How many hyperparameters it has.
    pub(super) fn size(inputs: usize) -> usize {
        OF_THE_TERMS + 3 + inputs
    }

    /// Whether hyperparameter number `index` is one of the [`Correlation`]'s.
    pub(super) fn is_of_correlation(index: usize) -> bool {
        index >= OF_THE_TERMS
    }

    /// `normals` must have the kernel's [`size`](Self::size). Surface files hold them, so their meaning never changes.
    pub(super) fn new(axes: &[Axis], origin: f64, normals: &[f64]) -> Self {
        let variance =
            |usual: f64, at: usize| (2.0 * (usual + 2.0 * normals[0] + 1.5 * normals[at])).exp();
        Self {
            correlation: Correlation::new(axes, &normals[OF_THE_TERMS..]),
            // Apart from the others, so that a link that is exactly linear can shrink all of those at once.
            plane: (2.0 * (-2.0 + 2.5 * normals[1])).exp(),
            discrepancy: variance(-1.5, 2),
            varying_multiple: variance(-3.0, 3),
            curve: variance(-3.0, 4),
            curve_length: (0.5 + 0.7 * normals[5]).exp(),
            shift: variance(-4.0, 9),
            varying_share: logistic(2.0 * normals[6]),
            noise: (2.0 * (-8.0 + 3.0 * normals[7])).exp(),
            doubt: (0.4 * normals[8]).exp(),
            origin,
        }
    }

    /// The covariance of two points with this `likeness`, and its derivative in the first one's `z`.
    pub(super) fn between(&self, a: Feature<'_>, b: Feature<'_>, likeness: Likeness) -> (f64, f64) {
        let (gap, Likeness { correlation, plane, gradients }) =
            ((a.below - b.below) / self.curve_length, likeness);
        let partly = 1.0 - self.varying_share + self.varying_share * correlation;
        let curve = self.curve * (-gap * gap / 2.0).exp() * partly;
        // Of the size 1, however far the origin is.
        let by_a = self.varying_multiple * correlation * (b.below - self.origin)
            / (1.0 + self.origin * self.origin);
        let covariance = CONSTANT_VARIANCE
            + MULTIPLE_VARIANCE * a.below * b.below
            + self.plane * plane
            + self.discrepancy * correlation
            + by_a * (a.below - self.origin)
            + self.shift * gradients * partly
            + curve;
        (covariance, MULTIPLE_VARIANCE * b.below + by_a - curve * gap / self.curve_length)
    }

    pub(super) fn covariance(&self, a: Feature<'_>, b: Feature<'_>) -> (f64, f64) {
        self.between(a, b, self.correlation.between(a, b))
    }
}

/// The parts of two points' covariance that the terms' amplitudes leave as they are.
#[derive(Clone, Copy, Default)]
pub(super) struct Likeness {
    correlation: f64,
    /// The covariance of a plane.
    plane: f64,
    /// The product of the gradients of `z`.
    gradients: f64,
}

/// A product over the inputs, as in the default model. A small share makes it a sum of main effects.
pub(super) struct Correlation {
    /// Each input's kind, and one over its length-scale.
    axes: Vec<(Axis, f64)>,
    share: f64,
    /// Gaussian, or else Matérn 5/2.
    is_smooth: bool,
}

impl Correlation {
    fn new(axes: &[Axis], normals: &[f64]) -> Self {
        let usual = 0.4 * (axes.len() as f64).sqrt() * (0.8 * normals[2]).exp();
        let rates = normals[3..].iter().map(|own| (-0.9 * own).exp() / usual);
        Self {
            axes: axes.iter().copied().zip(rates).collect(),
            share: logistic(1.0 + 2.0 * normals[0]),
            is_smooth: normals[1] > 0.0,
        }
    }

    pub(super) fn between(&self, a: Feature<'_>, b: Feature<'_>) -> Likeness {
        let gradients = a.gradient.iter().zip(b.gradient).map(|(a, b)| a * b).sum();
        let mut likeness = Likeness { correlation: 1.0, plane: 0.0, gradients };
        for (&(axis, rate), (a, b)) in self.axes.iter().zip(a.point.iter().zip(b.point)) {
            let (gap, plane) = match axis {
                Axis::Ordered => (rate * (a - b).abs(), 4.0 * (a - 0.5) * (b - 0.5)),
                Axis::Unordered => (rate * f64::from(a != b), f64::from(a == b)),
            };
            let scaled = 5f64.sqrt() * gap;
            let along = match self.is_smooth {
                true => (-gap * gap / 2.0).exp(),
                false => (1.0 + scaled + scaled * scaled / 3.0) * (-scaled).exp(),
            };
            likeness.correlation *= 1.0 - self.share + self.share * along;
            likeness.plane += plane / self.axes.len() as f64;
        }
        likeness
    }
}

fn logistic(number: f64) -> f64 {
    1.0 / (1.0 + (-number).exp())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Random;

    #[test]
    fn it_is_symmetric_and_its_slope_is_that_of_its_value() {
        let (axes, random) = ([Axis::Ordered, Axis::Unordered], &mut Random::new(1, 0));
        for _ in 0..20 {
            let normals: Vec<_> = (0..Kernel::size(2)).map(|_| random.step(1.5)).collect();
            let kernel = Kernel::new(&axes, -2.0, &normals);
            let other = Feature { point: &[0.7, 0.25], below: -0.4, gradient: &[1.5] };
            let at = |below| Feature { point: &[0.2, 0.75], below, gradient: &[-0.5] };
            let (value, slope) = kernel.covariance(at(0.3), other);
            let [less, more] = [-1e-5, 1e-5].map(|step| kernel.covariance(at(0.3 + step), other).0);
            assert!(((more - less) / 2e-5 - slope).abs() < 1e-6 * value.abs());
            assert!((kernel.covariance(other, at(0.3)).0 - value).abs() < 1e-12 * value.abs());
        }
    }
}
