//! What the tests of the vectorised kernels share.

use nalgebra::DMatrix;
use proptest::test_runner::{Config, RngSeed};

use super::random::Random;
use super::strips::Strips;

/// Runs a block under every instruction set that this processor has, and under portable stand-ins
/// for the widths of NEON and AVX-512.
macro_rules! for_each_instruction_set {
    (|$simd:ident| $body:expr) => {
        for_each_instruction_set!(@each $simd, $body,
            Some(pulp::Scalar), Some(pulp::Scalar128b), Some(pulp::Scalar512b));
        #[cfg(target_arch = "x86_64")]
        for_each_instruction_set!(@each $simd, $body,
            pulp::x86::V3::try_new(), pulp::x86::V4::try_new());
        #[cfg(target_arch = "aarch64")]
        for_each_instruction_set!(@each $simd, $body, pulp::aarch64::Neon::try_new());
    };
    (@each $simd:ident, $body:expr, $($available:expr),+) => {
        $(if let Some($simd) = $available { $body })+
    };
}
pub(super) use for_each_instruction_set;

/// The same cases in every run.
pub(super) fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(64) }
}

/// Entries that are uniform on `[0, 1)`.
pub(super) fn random_strips(rows: usize, columns: usize, seed: u64) -> Strips {
    let mut random = Random::new(seed, 0);
    let entries = DMatrix::from_fn(rows, columns, |_, _| random.uniform());
    let mut strips = Strips::default();
    strips.fill(rows, columns, |row, column| entries[(row, column)]);
    strips
}

pub(super) fn dense(strips: &Strips) -> DMatrix<f64> {
    DMatrix::from_fn(strips.rows(), strips.columns(), |row, column| strips[(row, column)])
}
