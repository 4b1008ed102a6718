//! Seeded random streams and the draws that samplers share.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, Gamma, StandardNormal};

/// A source of random numbers that gives the same ones on every platform.
pub(crate) struct Random(ChaCha8Rng);

impl Random {
    /// One of the independent streams of a seed.
    pub(crate) fn new(seed: u64, stream: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(stream);
        Self(generator)
    }

    /// An independent source, seeded from this one.
    pub(crate) fn fork(&mut self) -> Self {
        Self(ChaCha8Rng::from_rng(&mut self.0))
    }

    pub(crate) fn seed(&mut self) -> u64 {
        self.0.random()
    }

    pub(crate) fn shuffle<T>(&mut self, items: &mut [T]) {
        items.shuffle(&mut self.0);
    }

    /// Uniform on `[0, 1)`.
    pub(crate) fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// Uniform on `[-reach, reach)`.
    pub(crate) fn step(&mut self, reach: f64) -> f64 {
        reach * (2.0 * self.uniform() - 1.0)
    }

    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// Uniform on `0..count`, or `None` if that is empty.
    pub(crate) fn index(&mut self, count: usize) -> Option<usize> {
        (count > 0).then(|| self.0.random_range(0..count))
    }

    /// One of the items, each as likely as the next.
    pub(crate) fn choose<I: Iterator + Clone>(&mut self, mut items: I) -> Option<I::Item> {
        items.nth(self.index(items.clone().count())?)
    }

    pub(crate) fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub(crate) fn exponential(&mut self, rate: f64) -> f64 {
        self.0.sample::<f64, _>(Exp1) / rate
    }

    /// NaN unless `shape` is positive.
    pub(crate) fn gamma(&mut self, shape: f64, rate: f64) -> f64 {
        Gamma::new(shape, 1.0).map_or(f64::NAN, |gamma| self.0.sample(gamma) / rate)
    }

    /// The Metropolis–Hastings test. It refuses a ratio that is NaN.
    pub(crate) fn accepts(&mut self, ln_ratio: f64) -> bool {
        ln_ratio >= 0.0 || ln_ratio > -self.exponential(1.0)
    }
}
