//! Sobol sequences, with Joe and Kuo's direction numbers.

use std::sync::LazyLock;

use ::sobol::Sobol;
use ::sobol::params::JoeKuoD6;
use rand::Rng;

static FEW_DIRECTIONS: LazyLock<JoeKuoD6> = LazyLock::new(JoeKuoD6::minimal);
/// Slower to load.
static MANY_DIRECTIONS: LazyLock<JoeKuoD6> = LazyLock::new(JoeKuoD6::standard);

/// Places in a unit cube of up to 1,000 dimensions, of which every prefix is evenly spread. A random
/// digital shift makes each sequence another.
pub fn sobol<R: Rng>(dims: usize, rng: &mut R) -> impl Iterator<Item = Vec<f64>> + Send + use<R> {
    let shifts: Vec<u32> = (0..dims).map(|_| rng.next_u32()).collect();
    let to_unit = |(bits, shift): (&u32, &u32)| (f64::from(bits ^ shift) + 0.5) / 2f64.powi(32);
    digits(dims).map(move |bits| bits.iter().zip(&shifts).map(to_unit).collect())
}

/// The sequence as it is published, from the origin on.
pub fn plain_sobol(dims: usize) -> impl Iterator<Item = Vec<f64>> {
    digits(dims).map(|bits| bits.iter().map(|&bits| f64::from(bits) / 2f64.powi(32)).collect())
}

fn digits(dims: usize) -> Sobol<u32> {
    Sobol::new(dims, if dims <= 100 { &*FEW_DIRECTIONS } else { &*MANY_DIRECTIONS })
}
