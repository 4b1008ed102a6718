//! Test functions with a known truth: the `builtin` simulators.
//!
//! ```
//! let branin = emcee_problems::Problem::named("branin").unwrap();
//! let minimum = branin.truth(&[std::f64::consts::PI, 2.275]);
//! assert!((minimum - 0.397_887).abs() < 1e-6);
//! ```

mod costs;
mod own;
mod published;

use std::f64::consts::PI;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub use self::costs::{COSTS, Cost};
use self::published::{branin, exponential, five, forrester, ishigami, lehman, sine, six};

/// A function of a few numbers, observed with Gaussian noise.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// Its name as `simulator.builtin`.
    pub name: &'static str,
    /// The usual bounds of each input.
    pub bounds: &'static [(f64, f64)],
    /// The usual standard deviation of the noise.
    pub noise: f64,
    function: fn(&[f64]) -> f64,
    /// Multiplies the noise at each point.
    noise_factor: fn(&[f64]) -> f64,
}

const UNIT: (f64, f64) = (0.0, 1.0);

const fn problem(
    name: &'static str,
    bounds: &'static [(f64, f64)],
    noise: f64,
    function: fn(&[f64]) -> f64,
) -> Problem {
    Problem { name, bounds, noise, function, noise_factor: |_| 1.0 }
}

/// Every problem.
pub const PROBLEMS: &[Problem] = &[
    problem("sine", &[(0.0, 20.0)], 0.1, sine),
    problem("exponential", &[(-2.0, 6.0); 2], 0.001, exponential),
    problem("six", &[(0.0, 1.0); 6], 0.05, six),
    problem("six-exact", &[(0.0, 1.0); 6], 0.0, six),
    problem("lehman", &[(0.0, 1.0); 2], 0.001, lehman),
    problem("branin", &[(-5.0, 10.0), (0.0, 15.0)], 0.0, branin),
    problem("ishigami", &[(0.0, 3.0); 3], 0.0, ishigami),
    problem("ishigami-full", &[(-PI, PI); 3], 0.0, ishigami),
    problem("forrester", &[UNIT], 0.0, forrester),
    problem("five", &[UNIT; 5], 1.435, five),
    problem("oblique-front", &[UNIT; 2], 0.0, own::oblique_front),
    problem("twin-peaks", &[UNIT; 2], 0.0, own::twin_peaks),
    problem("crease", &[UNIT; 3], 0.0, own::crease),
    problem("plateau", &[UNIT; 2], 0.0, own::plateau),
    Problem {
        noise_factor: |x| 0.05 + x[0].powi(3),
        ..problem("gusts", &[UNIT; 2], 0.2, own::gusts)
    },
    problem("pipe", &[UNIT; 8], 0.0, own::pipe),
    problem("needle", &[UNIT; 10], 0.001, own::needle),
    problem("diverging", &[UNIT; 2], 0.0, own::diverging),
    problem("shock", &[UNIT; 3], 0.0, own::shock),
    problem("resonance", &[UNIT; 2], 0.0, own::resonance),
    problem("clipped", &[UNIT; 2], 0.0, own::clipped),
    problem("snap", &[UNIT; 2], 0.0, own::snap),
    Problem {
        noise_factor: |x| 0.1 + (1.0 - x[0]).powi(2),
        ..problem("ring-down", &[UNIT], 0.05, own::ring_down)
    },
    problem("hot-spot", &[UNIT; 7], 0.0, own::hot_spot),
    problem("twenty", &[UNIT; 20], 0.0, own::twenty),
];

impl Problem {
    /// A problem of the caller's own, which has no noise.
    pub fn of(bounds: &'static [(f64, f64)], function: fn(&[f64]) -> f64) -> Self {
        problem("", bounds, 0.0, function)
    }

    /// The problem of this name.
    pub fn named(name: &str) -> Option<Self> {
        PROBLEMS.iter().find(|problem| problem.name == name).copied()
    }

    /// The value without noise; NaN where a run fails, and for the wrong number of inputs.
    pub fn truth(&self, inputs: &[f64]) -> f64 {
        if inputs.len() == self.bounds.len() { (self.function)(inputs) } else { f64::NAN }
    }

    /// What a run costs by the one of [`COSTS`] with this name. Beyond the usual bounds it stays as it is
    /// at them.
    pub fn cost(&self, name: &str, inputs: &[f64]) -> Option<f64> {
        let (_, cost) =
            COSTS.iter().find(|(known, _)| *known == name && inputs.len() == self.bounds.len())?;
        let share =
            |(at, (min, max)): (&f64, &(f64, f64))| ((at - min) / (max - min)).clamp(0.0, 1.0);
        Some(cost(&inputs.iter().zip(self.bounds).map(share).collect::<Vec<_>>()))
    }

    /// The result of run number `run`, and a uniform number in `[0, 1)` to draw its duration by.
    /// A run that is made again gives the same two.
    pub fn observe(&self, inputs: &[f64], noise: f64, seed: u64, run: u64) -> (f64, f64) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(run);
        let noise = if inputs.len() == self.bounds.len() {
            noise * (self.noise_factor)(inputs)
        } else {
            noise
        };
        (self.truth(inputs) + noise * rng.sample::<f64, _>(StandardNormal), rng.random())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_values_hold() {
        for (name, inputs, expected) in [
            ("sine", &[2.5][..], 1.2),
            ("sine", &[15.0], 0.5),
            ("exponential", &[0.5f64.sqrt(), 0.0], 0.428_882),
            ("branin", &[PI, 2.275], 0.397_887),
            ("ishigami", &[PI / 2.0, PI / 2.0, 1.0], 8.1),
            ("lehman", &[0.135, 0.0], 0.0),
        ] {
            assert!(
                (Problem::named(name).unwrap().truth(inputs) - expected).abs() < 1e-6,
                "{name}"
            );
        }
    }

    #[test]
    fn noise_has_the_stated_size_and_repeats_for_a_run() {
        let sine = Problem::named("sine").unwrap();
        let error = |run| sine.observe(&[15.0], 0.1, 7, run).0 - 0.5;
        let sd = ((0..2000).map(|run| error(run).powi(2)).sum::<f64>() / 2000.0).sqrt();
        assert!((0.095..0.105).contains(&sd), "{sd}");
        assert_eq!(error(3), error(3));
    }
}
