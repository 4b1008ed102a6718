//! The edge of a regime that holds while some inputs are each within a threshold, as in a solver with a
//! switch. A smooth classifier rounds its corners, and must find each face anew all along it.

use nalgebra::DMatrix;

use crate::Axis;
use crate::numeric::random::Random;
use crate::saved::Threshold;

/// With more, any few results could be fenced off by chance.
const MOST_THRESHOLDS: usize = 4;

impl Threshold {
    /// It is as likely to lie anywhere between the results on its two sides.
    fn chance_within(&self, point: &[f64]) -> f64 {
        ((self.outside - point[self.input]) / (self.outside - self.inside)).clamp(0.0, 1.0)
    }

    /// How far a point is beyond the results inside, in the direction of `outside`.
    fn excess(&self, point: &[f64]) -> f64 {
        (point[self.input] - self.inside) * (self.outside - self.inside).signum()
    }
}

/// Few faces of the bounding box of `inside` that shut out all of `outside`, if there are such.
pub(super) fn fit(
    axes: &[Axis],
    inside: &[Vec<f64>],
    outside: &[Vec<f64>],
) -> Option<Vec<Threshold>> {
    let faces = |input: usize| {
        let along = || inside.iter().map(|point| point[input]);
        [
            Threshold {
                input,
                inside: along().fold(f64::NAN, f64::min),
                outside: f64::NEG_INFINITY,
            },
            Threshold { input, inside: along().fold(f64::NAN, f64::max), outside: f64::INFINITY },
        ]
    };
    let faces: Vec<_> =
        (0..axes.len()).filter(|&at| axes[at] == Axis::Ordered).flat_map(faces).collect();
    let (mut chosen, mut left) = (Vec::new(), Vec::from_iter(outside));
    while !left.is_empty() {
        let shuts_out =
            |face: &&Threshold| left.iter().filter(|point| face.excess(point) > 0.0).count();
        let best =
            *faces.iter().max_by_key(shuts_out).filter(|_| chosen.len() < MOST_THRESHOLDS)?;
        left.retain(|point| best.excess(point) <= 0.0);
        chosen.push(best);
    }
    // Only a result that no other face accounts for says how far one may lie.
    let bounded = |face: &Threshold| {
        let is_alone = |point: &&Vec<f64>| {
            chosen.iter().all(|other| (other.excess(point) > 0.0) == (other == face))
        };
        let nearest = outside
            .iter()
            .filter(is_alone)
            .min_by(|a, b| face.excess(a).total_cmp(&face.excess(b)));
        Some(Threshold { outside: nearest?[face.input], ..*face })
    };
    Some(narrowed(chosen.iter().filter_map(bounded).collect(), outside))
}

/// A result in the gaps of several thresholds shows that one of them falls short of it, but not which. Unless
/// that narrows them, a campaign runs in the corner between them for ever. So each gap becomes its mean width
/// under Gibbs sampling, which gives the threshold its exact posterior mean.
fn narrowed(mut thresholds: Vec<Threshold>, outside: &[Vec<f64>]) -> Vec<Threshold> {
    const SWEEPS: usize = 500;

    // For each such result, the share of each gap that it lies beyond.
    let shares = |point: &Vec<f64>| {
        Vec::from_iter(thresholds.iter().map(|each| 1.0 - each.chance_within(point)))
    };
    let mut unexplained: Vec<_> = outside.iter().map(shares).collect();
    unexplained.retain(|shares| shares.iter().all(|&share| share < 1.0));

    let (count, mut random) = (thresholds.len(), Random::new(0, 0));
    let (mut drawn, mut widths) = (vec![0.0; count], vec![0.0; count]);
    for at in (0..count).cycle().take(SWEEPS * count) {
        let needs_it = |shares: &&Vec<f64>| {
            shares[at] > 0.0 && (0..count).all(|other| other == at || shares[other] <= drawn[other])
        };
        let width = unexplained.iter().filter(needs_it).map(|of| of[at]).fold(1.0, f64::min);
        drawn[at] = width * random.uniform();
        widths[at] += width;
    }
    for (each, total) in thresholds.iter_mut().zip(widths) {
        let bound = each.inside + (each.outside - each.inside) * total / SWEEPS as f64;
        // Rounding must not close a gap.
        if bound != each.inside {
            each.outside = bound;
        }
    }
    thresholds
}

pub(super) fn chances(thresholds: &[Threshold], points: &[Vec<f64>]) -> Vec<f64> {
    points
        .iter()
        .map(|point| thresholds.iter().map(|each| each.chance_within(point)).product())
        .collect()
}

/// The covariance of two points' being inside.
pub(super) fn covariance(thresholds: &[Threshold], points: &[Vec<f64>]) -> DMatrix<f64> {
    let alone = chances(thresholds, points);
    DMatrix::from_fn(points.len(), points.len(), |a, b| {
        let both =
            |each: &Threshold| each.chance_within(&points[a]).min(each.chance_within(&points[b]));
        thresholds.iter().map(both).product::<f64>() - alone[a] * alone[b]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_beyond_two_thresholds_narrows_both() {
        let inside = [vec![0.0, 0.0], vec![0.4, 0.4]];
        let means = |outside: &[Vec<f64>]| {
            let fitted = fit(&[Axis::Ordered; 2], &inside, outside).unwrap();
            Vec::from_iter(fitted.iter().map(|each| each.inside.midpoint(each.outside)))
        };
        let mut outside = vec![vec![0.8, 0.1], vec![0.1, 0.8]];
        assert!(means(&outside).iter().all(|mean| (mean - 0.6).abs() < 1e-12));

        // That leaves three quarters of the square of the two gaps, whose centroid is 5/12 of the way.
        outside.push(vec![0.6, 0.6]);
        let means = means(&outside);
        assert_eq!(means.len(), 2);
        assert!(
            means.iter().all(|mean| (mean - (0.4 + 0.4 * 5.0 / 12.0)).abs() < 0.01),
            "{means:?}"
        );
    }
}
