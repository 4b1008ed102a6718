//! The basis functions `hₘ`: products of hinges and indicators, on different axes.

use crate::numeric::matrix::Matrix;
pub(super) use crate::saved::Factor;

impl Factor {
    pub(super) fn hinge(sign: f64, knot: f64) -> Self {
        Self::Hinge { sign, knot, below: 0.0, above: 0.0 }
    }

    fn at(self, place: f64) -> f64 {
        match self {
            Self::Linear => place,
            Self::Category(label) => f64::from(place == label),
            Self::Hinge { sign, knot, below, above } => {
                let gap = place - knot;
                if gap <= -below || gap >= above {
                    return (sign * gap).max(0.0);
                }
                // The cubic meets both straight parts with their value and their slope.
                let (flat, sloping) = if sign > 0.0 { (below, above) } else { (above, below) };
                let share = (sign * gap + flat) / (flat + sloping);
                share * share * (2.0 * sloping - flat + (flat - sloping) * share)
            }
        }
    }
}

/// Factors with their axes, in the order of the axes. With none it is the constant.
#[derive(Clone, Debug, Default)]
pub(super) struct Term(pub(super) Vec<(usize, Factor)>);

impl Term {
    pub(super) fn axes(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|&(axis, _)| axis)
    }

    pub(super) fn with(&self, axis: usize, factor: Factor) -> Self {
        let mut factors = self.0.clone();
        factors.insert(factors.partition_point(|&(other, _)| other < axis), (axis, factor));
        Self(factors)
    }

    /// Multiplies each value by the term at its row.
    pub(super) fn times(&self, mut values: Vec<f64>, points: &Matrix) -> Vec<f64> {
        for &(axis, factor) in &self.0 {
            for (value, &place) in values.iter_mut().zip(points.column(axis)) {
                *value *= factor.at(place);
            }
        }
        values
    }
}

/// The piecewise-cubic form of the terms. Each corner is rounded half way to the next knot of a
/// term on the same axes, or to the last of the points.
pub(super) fn rounded(terms: &[Term], points: &Matrix) -> Vec<Term> {
    let round = |term: &Term| {
        let mut rounded = term.clone();
        for (index, (axis, factor)) in rounded.0.iter_mut().enumerate() {
            let Factor::Hinge { knot, below, above, .. } = factor else { continue };
            let alike = terms.iter().filter(|other| other.axes().eq(term.axes()));
            let knots = alike.filter_map(|other| match other.0[index].1 {
                Factor::Hinge { knot, .. } => Some(knot),
                _ => None,
            });
            [*below, *above] = [-1.0, 1.0].map(|side: f64| {
                let distance = |place: f64| side * (place - *knot);
                let end = points.column(*axis).iter().copied().map(distance).fold(0.0, f64::max);
                knots.clone().map(distance).filter(|&gap| gap > 0.0).fold(end, f64::min) / 2.0
            });
        }
        rounded
    };
    terms.iter().map(round).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_hinge_joins_the_plain_one_smoothly() {
        for sign in [-1.0, 1.0] {
            let rounded = Factor::Hinge { sign, knot: 0.5, below: 0.1, above: 0.3 };
            let excess = |place| rounded.at(place) - Factor::hinge(sign, 0.5).at(place);
            assert!(excess(0.4 + 1e-5).abs() < 1e-8 && excess(0.8 - 1e-5).abs() < 1e-8);
            assert!(excess(0.5) > 0.01);
        }
    }
}
