//! The error function, from a table of Taylor series.
//!
//! A warped input takes nine of them at each point. With a library's, that was a quarter of a prediction's time.

use std::f64::consts::FRAC_2_SQRT_PI;
use std::sync::LazyLock;

const NODES_IN_A_UNIT: f64 = 32.0;
/// Beyond this, the function is 1 to within rounding.
const REACH: f64 = 6.0;
const TERMS: usize = 8;

/// The coefficients about each node, the constant first.
static SERIES: LazyLock<Vec<[f64; TERMS]>> = LazyLock::new(|| {
    let nodes = 0..=(REACH * NODES_IN_A_UNIT) as usize;
    nodes.map(|node| series_about(node as f64 / NODES_IN_A_UNIT)).collect()
});

/// The recurrence is that of the differential equation `y'' = -2 x y'`.
fn series_about(x: f64) -> [f64; TERMS] {
    let mut series = [0.0; TERMS];
    (series[0], series[1]) = (libm::erf(x), FRAC_2_SQRT_PI * libm::exp(-x * x));
    for power in 2..TERMS {
        let n = power as f64;
        series[power] = -2.0 * (x * (n - 1.0) * series[power - 1] + (n - 2.0) * series[power - 2])
            / (n * (n - 1.0));
    }
    series
}

/// Good to a few roundings.
pub(crate) fn erf(x: f64) -> f64 {
    let size = x.abs().clamp(0.0, REACH);
    let node = (size * NODES_IN_A_UNIT + 0.5) as u32;
    let offset = size - f64::from(node) / NODES_IN_A_UNIT;
    SERIES[node as usize].iter().rev().fold(0.0, |sum, term| sum * offset + term).copysign(x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_librarys_function() {
        let sweep = (-70_000..=70_000).map(|step| f64::from(step) * 1e-4);
        for x in sweep.chain([f64::INFINITY, f64::NEG_INFINITY, 1e-300]) {
            assert!((erf(x) - libm::erf(x)).abs() < 5e-16, "{x}");
        }
        assert!(erf(f64::NAN).is_nan());
    }
}
