//! The losses that would improve on a Pareto front, as disjoint boxes.
//!
//! A result `y` gains the part of that region which is nowhere below `y`. With independent normal
//! objectives, the expected gain of a box is a product of differences of expected improvements (Emmerich,
//! Deutz and Klinkenberg 2011). With one objective it is the expected improvement itself.

use std::f64::consts::{SQRT_2, TAU};

/// Where losses are below a reference point, and no point of a front is at least as good.
pub(super) struct Frontier {
    /// For each objective, the losses at which boxes end: minus infinity, the reference, and the front's.
    edges: Vec<Vec<f64>>,
    /// For each objective, the indices of a box's lower and upper edge.
    boxes: Vec<Vec<[usize; 2]>>,
}

impl Frontier {
    pub(super) fn below(reference: &[f64]) -> Self {
        let edges = reference.iter().map(|&end| vec![f64::NEG_INFINITY, end]).collect();
        Self { edges, boxes: vec![vec![[0, 1]; reference.len()]] }
    }

    /// Takes away what a point with these losses is at least as good as.
    pub(super) fn add(&mut self, losses: &[f64]) {
        let edges = &mut self.edges;
        let is_reached = |sides: &mut Vec<[usize; 2]>| {
            (0..losses.len()).all(|axis| losses[axis] < edges[axis][sides[axis][1]])
        };
        let reached: Vec<_> = self.boxes.extract_if(.., is_reached).collect();
        if reached.is_empty() {
            return;
        }
        edges.iter_mut().zip(losses).for_each(|(edges, &loss)| edges.push(loss));
        for mut rest in reached {
            for (axis, edges) in edges.iter().enumerate() {
                if edges[rest[axis][0]] < losses[axis] {
                    let mut better = rest.clone();
                    (better[axis][1], rest[axis][0]) = (edges.len() - 1, edges.len() - 1);
                    self.boxes.push(better);
                }
            }
        }
    }

    /// The logarithm of the expected gain in hypervolume, for each loss's mean and standard deviation.
    pub(super) fn ln_expected_gain(&self, losses: impl Iterator<Item = (f64, f64)>) -> f64 {
        let up_to_each = |(edges, (mean, sd)): (&Vec<f64>, (f64, f64))| {
            Vec::from_iter(edges.iter().map(|edge| ln_improvement(edge - mean, sd)))
        };
        let logs: Vec<_> = self.edges.iter().zip(losses).map(up_to_each).collect();
        let side = |(&[low, high], of): (&[usize; 2], &Vec<f64>)| ln_difference(of[high], of[low]);
        let gains: Vec<f64> =
            self.boxes.iter().map(|sides| sides.iter().zip(&logs).map(side).sum()).collect();
        ln_sum(&gains)
    }
}

/// The logarithm of the sum of some numbers, from theirs.
pub(super) fn ln_sum(logs: &[f64]) -> f64 {
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    top + logs.iter().map(|log| (log - top).exp()).sum::<f64>().ln()
}

/// The logarithm of the difference of two numbers, from theirs. It is minus infinity unless that is positive.
pub(super) fn ln_difference(greater: f64, less: f64) -> f64 {
    if greater > less { greater + (-(less - greater).exp_m1()).ln() } else { f64::NEG_INFINITY }
}

/// `ln E max(lead + sd Z, 0)`. Far from the best result it is too small for a float, and must still order
/// the candidates.
fn ln_improvement(lead: f64, sd: f64) -> f64 {
    if sd > 0.0 { sd.ln() + ln_standard(lead / sd) } else { lead.max(0.0).ln() }
}

/// `ln(φ(z) + z Φ(z))`: the expected improvement of a standard normal that leads by `z`.
fn ln_standard(z: f64) -> f64 {
    let ln_density = -(z * z + TAU.ln()) / 2.0;
    if z > -25.0 {
        return (ln_density.exp() + z * libm::erfc(-z / SQRT_2) / 2.0).ln();
    }
    // The two terms cancel, and what is left has this asymptotic series.
    let small = z.powi(-2);
    ln_density + (small * (1.0 - 3.0 * small * (1.0 - 5.0 * small * (1.0 - 7.0 * small)))).ln()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_logarithm_matches_the_integral_far_beyond_underflow() {
        for z in [2.0, 0.0, -3.0, -24.9, -25.1, -60.0, -1000.0_f64] {
            // The mean gain, with the density at no gain taken out.
            let step = 1e-4 / z.abs().max(1.0);
            let gains = (0..300_000).map(|at| (f64::from(at) + 0.5) * step);
            let integral: f64 =
                gains.map(|gain| gain * (gain * (z - gain / 2.0)).exp() * step).sum();
            let expected = integral.ln() - (z * z + TAU.ln()) / 2.0;
            assert!((ln_standard(z) - expected).abs() < 1e-6, "{z}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_sure_results_gain_is_the_count_of_the_cells_that_it_alone_beats(
            front in prop::collection::vec(prop::array::uniform3(0..7u8), 0..8),
            result in prop::array::uniform3(0..7u8),
            objectives in 1..=3usize,
        ) {
            let losses = |of: &[u8; 3]| Vec::from_iter(of[..objectives].iter().map(|&at| f64::from(at)));
            let mut frontier = Frontier::below(&vec![6.0; objectives]);
            front.iter().for_each(|point| frontier.add(&losses(point)));
            let gain = frontier.ln_expected_gain(losses(&result).into_iter().map(|mean| (mean, 0.0)));

            let cells = (0..6u8.pow(objectives as u32)).map(|at| [at % 6, at / 6 % 6, at / 36]);
            let beats = |point: &[u8; 3], cell: &[u8; 3]| (0..objectives).all(|at| point[at] <= cell[at]);
            let own = cells.filter(|cell| beats(&result, cell) && !front.iter().any(|of| beats(of, cell)));
            prop_assert!((gain.exp() - own.count() as f64).abs() < 1e-9);
        }
    }
}
