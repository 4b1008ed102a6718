//! Seeded results of a test problem.

use emcee_problems::Problem;
use emcee_surrogate::{Axis, Data, FitError, Posterior, Surrogate};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Results that arrive between one fit and the next.
pub(crate) const BATCH: usize = 5;

#[derive(Clone, Copy)]
pub(crate) struct Trial {
    pub(crate) problem: Problem,
    pub(crate) runs: usize,
    pub(crate) seed: u64,
}

impl Trial {
    /// A Latin hypercube of the unit cube, from one of the seed's streams.
    pub(crate) fn design(&self, count: usize, stream: u64) -> Vec<Vec<f64>> {
        let mut random = ChaCha8Rng::seed_from_u64(!self.seed);
        random.set_stream(stream);
        let mut points = vec![Vec::new(); count];
        for _ in self.problem.bounds {
            for (stratum, point) in points.iter_mut().enumerate() {
                point.push((stratum as f64 + random.random::<f64>()) / count as f64);
            }
            points.shuffle(&mut random);
        }
        points
    }

    pub(crate) fn truth(&self, point: &[f64]) -> f64 {
        self.problem.truth(&self.inputs(point))
    }

    /// The noisy result of a run at each point.
    pub(crate) fn observe(&self, points: &[Vec<f64>]) -> Vec<f64> {
        let Self { problem, seed, .. } = *self;
        let runs = (0..).zip(points);
        runs.map(|(run, at)| problem.observe(&self.inputs(at), problem.noise, seed, run).0)
            .collect()
    }

    pub(crate) fn fit(
        &self,
        surrogate: &mut impl Surrogate,
        points: &[Vec<f64>],
        seed: u64,
    ) -> Result<Box<dyn Posterior>, FitError> {
        let axes = vec![Axis::Ordered; self.problem.bounds.len()];
        surrogate.fit(Data { axes: &axes, points, values: &self.observe(points) }, seed)
    }

    fn inputs(&self, point: &[f64]) -> Vec<f64> {
        let bounds = self.problem.bounds.iter();
        bounds.zip(point).map(|((low, high), at)| low + at * (high - low)).collect()
    }
}
