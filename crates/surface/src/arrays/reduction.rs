//! An array in few numbers, its coefficients: the scores of a basis, and then any landmarks.

use emcee_surrogate::Marginal;

use super::basis::Basis;
use super::warp::{Warp, cubic};

/// The normal quantiles at 1/18, 3/18 and so on, widened so that their variance is 1.
const QUANTILES: [f64; 9] =
    [-1.7098, -1.0382, -0.6326, -0.3029, 0.0, 0.3029, 0.6326, 1.0382, 1.7098];

#[derive(Clone)]
pub(crate) struct Reduction {
    /// Over the warp's nodes, if there is one.
    pub(crate) basis: Basis,
    pub(crate) warp: Option<Warp>,
}

impl Reduction {
    /// How many coefficients it takes.
    pub(crate) fn coefficients(&self) -> usize {
        self.basis.patterns.len() + self.warp.as_ref().map_or(0, |warp| warp.sizes()[0])
    }

    /// Whether its parts fit each other, and a layout of so many positions.
    pub(crate) fn is_sound(&self, positions: usize) -> bool {
        let Basis { mean, patterns, left_out } = &self.basis;
        let sizes = self.warp.as_ref().map_or([0, positions, positions], Warp::sizes);
        let mut lengths = patterns.iter().map(Vec::len).chain([mean.len(), left_out.len()]);
        self.warp.as_ref().is_none_or(Warp::is_sound)
            && sizes[2] == positions
            && lengths.all(|length| length == sizes[1])
    }

    /// The array that has these coefficients.
    pub(super) fn values(&self, coefficients: &[f64]) -> Vec<f64> {
        self.values_with(coefficients, |_| 0.0)
    }

    /// The same, plus what `rest` makes of the variance that the basis leaves out at each node.
    pub(super) fn values_with(
        &self,
        coefficients: &[f64],
        mut rest: impl FnMut(f64) -> f64,
    ) -> Vec<f64> {
        let (scores, landmarks) = coefficients.split_at(self.basis.patterns.len());
        let mut values = self.basis.values(scores);
        values.iter_mut().zip(&self.basis.left_out).for_each(|(value, &of)| *value += rest(of));
        match &self.warp {
            Some(warp) => warp.places(landmarks).restore(&values, warp.sizes()[2]),
            None => values,
        }
    }

    /// The mean and the variance at each position, if the coefficients are independent.
    pub(super) fn moments(&self, coefficients: &[Marginal]) -> (Vec<f64>, Vec<f64>) {
        let (centres, spreads): (Vec<_>, Vec<_>) =
            coefficients.iter().map(|of| (of.mean, of.variance)).unzip();
        let size = self.basis.patterns.len();
        let (means, variances) =
            (self.basis.values(&centres[..size]), self.basis.variances(&spreads[..size]));
        let Some(warp) = &self.warp else { return (means, variances) };

        let places = warp.places(&centres[size..]);
        let mut blurs = vec![0.0; places.0.len()];
        for (index, variance) in spreads[size..].iter().enumerate() {
            let mut moved = centres[size..].to_vec();
            moved[index] += variance.sqrt();
            let shifts = warp.places(&moved).0.into_iter().zip(&places.0);
            blurs
                .iter_mut()
                .zip(shifts)
                .for_each(|(blur, (to, from))| *blur += (to - from).powi(2));
        }
        // A feature may lie to either side of where it is expected, so the curve is averaged over that.
        let at_position = |position: usize| {
            let blur = blurs[places.node_at(position as f64).round() as usize].sqrt();
            let nodes = QUANTILES.map(|quantile| places.node_at(position as f64 + quantile * blur));
            let (values, count) = (nodes.map(|node| cubic(&means, node)), nodes.len() as f64);
            let mean =
                values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / count;
            let between = values.iter().map(|value| (value - mean).powi(2));
            let within = nodes.iter().map(|node| variances[node.round() as usize]);
            (mean, between.chain(within).sum::<f64>() / count)
        };
        (0..warp.sizes()[2]).map(at_position).unzip()
    }

    /// For each coefficient, the mean square change of the array for a change of 1 in it, near the
    /// coefficients of these `runs`.
    pub(super) fn importances(&self, runs: &[Vec<f64>]) -> Vec<f64> {
        const STEP: f64 = 0.25;

        if self.warp.is_none() {
            let squares =
                |pattern: &Vec<f32>| mean(pattern.iter().map(|&at| f64::from(at).powi(2)));
            return self.basis.patterns.iter().map(squares).collect();
        }
        let near = |index: usize, run: &Vec<f64>| {
            let mut moved = run.clone();
            moved[index] += STEP;
            let changes = self.values(&moved).into_iter().zip(self.values(run));
            mean(changes.map(|(to, from)| ((to - from) / STEP).powi(2)))
        };
        (0..self.coefficients())
            .map(|index| mean(runs.iter().map(|run| near(index, run))))
            .collect()
    }
}

pub(super) fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1) as f64;
    values.sum::<f64>() / count
}
