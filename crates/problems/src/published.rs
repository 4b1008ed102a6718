//! Problems from the literature.

use std::f64::consts::PI;

/// Gramacy and Lee (2009), equation 12.
pub(crate) fn sine(x: &[f64]) -> f64 {
    match x[0] {
        x if x < 10.0 => (PI * x / 5.0).sin() + (4.0 * PI * x / 5.0).cos() / 5.0,
        x => x / 10.0 - 1.0,
    }
}

/// Gramacy and Lee (2009), section 4.2.
pub(crate) fn exponential(x: &[f64]) -> f64 {
    x[0] * (-x[0] * x[0] - x[1] * x[1]).exp()
}

/// Gramacy and Lee (2009), equation 13. The last two inputs are inert.
pub(crate) fn six(x: &[f64]) -> f64 {
    (0.9 * (x[0] + 0.48)).powi(10).sin().exp() + x[1] * x[2] + x[3]
}

pub(crate) fn lehman(x: &[f64]) -> f64 {
    const FREQUENCY: f64 = 23.8251;
    let envelope = (x[0] - 0.135) * (x[1] - 0.971) * (x[0] - x[1]);
    envelope * (FREQUENCY * x[0]).cos() + 0.1 * (FREQUENCY * x[1] / 2.0).sin()
}

pub(crate) fn branin(x: &[f64]) -> f64 {
    let valley = x[1] - 5.1 * x[0] * x[0] / (4.0 * PI * PI) + 5.0 * x[0] / PI - 6.0;
    valley * valley + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * x[0].cos() + 10.0
}

pub(crate) fn ishigami(x: &[f64]) -> f64 {
    x[0].sin() * (1.0 + 0.1 * x[2].powi(4)) + 7.0 * x[1].sin().powi(2)
}

pub(crate) fn forrester(x: &[f64]) -> f64 {
    (6.0 * x[0] - 2.0).powi(2) * (12.0 * x[0] - 4.0).sin()
}

/// Yu et al. (2012), section 4.3.
pub(crate) fn five(x: &[f64]) -> f64 {
    let peak = 9.0 * (-3.0 * ((1.0 - x[0]).powi(2) + (1.0 - x[1]).powi(2))).exp();
    peak - 0.65 * (-2.0 * (x[2] - x[3])).exp() + 2.0 * (PI * x[4]).sin().powi(2)
}
