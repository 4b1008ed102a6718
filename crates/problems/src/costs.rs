//! What the runs of a test problem can be made to cost: three functions from a study of sampling by
//! cost, each scaled to run from 0.1 to 1.1 over the unit cube.

/// A cost at each place of the unit cube.
pub type Cost = fn(&[f64]) -> f64;

/// Every cost, by its name as `simulator.cost`.
pub const COSTS: [(&str, Cost); 3] = [
    ("linear", |x| 0.1 + mean(x, |at| at)),
    ("exponential", |x| 0.1 + mean(x, |at| (5.0 * at).exp_m1() / 5f64.exp_m1())),
    ("rosenbrock", rosenbrock),
];

fn mean(x: &[f64], of: fn(f64) -> f64) -> f64 {
    x.iter().map(|&at| of(at)).sum::<f64>() / x.len() as f64
}

/// Of the first and the last input, over `[-1.5, -0.5] × [2, 3]`.
fn rosenbrock(x: &[f64]) -> f64 {
    const LEAST: f64 = 5.821_1;
    const MOST: f64 = 758.5;

    let (a, b) = (x[0] - 1.5, x[x.len() - 1] + 2.0);
    0.1 + (100.0 * (b - a * a).powi(2) + (1.0 - a).powi(2) - LEAST) / (MOST - LEAST)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_runs_from_a_tenth_to_eleven_tenths() {
        for (name, cost) in COSTS {
            let grid = (0..=200).flat_map(|a| {
                (0..=200).map(move |b| cost(&[a, b].map(|at| f64::from(at) / 200.0)))
            });
            let (least, most) =
                grid.fold((f64::MAX, 0.0), |(least, most), at| (at.min(least), at.max(most)));
            assert!(
                (least - 0.1).abs() < 1e-4 && (most - 1.1).abs() < 1e-9,
                "{name}: {least} to {most}"
            );
        }
    }
}
