//! The results of a fit, in the order in which they are predicted.

use std::collections::HashSet;

use crate::numeric::random::Random;
use crate::{Axis, Data};

#[derive(Default)]
pub(super) struct Results {
    pub(super) axes: Vec<Axis>,
    points: Vec<Vec<f64>>,
    values: Vec<f64>,
    /// As the simulator reported them. Zero where it did not.
    variances: Vec<f64>,
}

impl Results {
    /// Those that are among the `earlier` ones, then the rest at random, with the number of the former.
    /// The order in which they are given has no say.
    pub(super) fn deal(
        data: Data<'_>,
        variances: &[f64],
        earlier: &Self,
        random: &mut Random,
    ) -> (Self, usize) {
        let mut results: Vec<_> =
            data.points.iter().zip(data.values.iter().zip(variances)).collect();
        results.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        random.shuffle(&mut results);
        let seen: HashSet<_> = earlier.points.iter().zip(&earlier.values).map(key).collect();
        let (old, new): (Vec<_>, Vec<_>) = results
            .into_iter()
            .partition(|&(point, (value, _))| seen.contains(&key((point, value))));
        let (known, all) = (old.len(), old.into_iter().chain(new));
        let (points, (values, variances)) =
            all.map(|(point, (&value, &variance))| (point.clone(), (value, variance))).unzip();
        (Self { axes: data.axes.to_vec(), points, values, variances }, known)
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    pub(super) fn first(&self, count: usize) -> Data<'_> {
        Data { axes: &self.axes, points: &self.points[..count], values: &self.values[..count] }
    }

    pub(super) fn all(&self) -> Data<'_> {
        self.first(self.len())
    }

    /// `None` if no result has one.
    pub(super) fn variances(&self) -> Option<&[f64]> {
        self.variances.iter().any(|&variance| variance > 0.0).then_some(&self.variances)
    }
}

fn key((point, value): (&Vec<f64>, &f64)) -> Vec<u64> {
    point.iter().chain([value]).map(|number| number.to_bits()).collect()
}
