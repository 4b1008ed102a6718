//! Test functions with a known truth: the `builtin` simulators.

use std::f64::consts::PI;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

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
}

const fn problem(
    name: &'static str,
    bounds: &'static [(f64, f64)],
    noise: f64,
    function: fn(&[f64]) -> f64,
) -> Problem {
    Problem { name, bounds, noise, function }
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
];

impl Problem {
    /// The problem of this name.
    pub fn named(name: &str) -> Option<Self> {
        PROBLEMS.iter().find(|problem| problem.name == name).copied()
    }

    /// The value without noise; NaN for the wrong number of inputs.
    pub fn truth(&self, inputs: &[f64]) -> f64 {
        if inputs.len() == self.bounds.len() { (self.function)(inputs) } else { f64::NAN }
    }

    /// The result of run number `run`, and a uniform number in `[0, 1)` to draw its duration by.
    /// A run that is made again gives the same two.
    pub fn observe(&self, inputs: &[f64], noise: f64, seed: u64, run: u64) -> (f64, f64) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(run);
        (self.truth(inputs) + noise * rng.sample::<f64, _>(StandardNormal), rng.random())
    }
}

/// Gramacy and Lee (2009), equation 12.
fn sine(x: &[f64]) -> f64 {
    match x[0] {
        x if x < 10.0 => (PI * x / 5.0).sin() + (4.0 * PI * x / 5.0).cos() / 5.0,
        x => x / 10.0 - 1.0,
    }
}

/// Gramacy and Lee (2009), section 4.2.
fn exponential(x: &[f64]) -> f64 {
    x[0] * (-x[0] * x[0] - x[1] * x[1]).exp()
}

/// Gramacy and Lee (2009), equation 13. The last two inputs are inert.
fn six(x: &[f64]) -> f64 {
    (0.9 * (x[0] + 0.48)).powi(10).sin().exp() + x[1] * x[2] + x[3]
}

fn lehman(x: &[f64]) -> f64 {
    const FREQUENCY: f64 = 23.8251;
    let envelope = (x[0] - 0.135) * (x[1] - 0.971) * (x[0] - x[1]);
    envelope * (FREQUENCY * x[0]).cos() + 0.1 * (FREQUENCY * x[1] / 2.0).sin()
}

fn branin(x: &[f64]) -> f64 {
    let valley = x[1] - 5.1 * x[0] * x[0] / (4.0 * PI * PI) + 5.0 * x[0] / PI - 6.0;
    valley * valley + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * x[0].cos() + 10.0
}

fn ishigami(x: &[f64]) -> f64 {
    x[0].sin() * (1.0 + 0.1 * x[2].powi(4)) + 7.0 * x[1].sin().powi(2)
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
