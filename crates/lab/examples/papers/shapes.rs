//! Chang et al. (2007), sections 4.1, 4.5 and 4.7 and chapter 7.

use std::f64::consts::PI;

use crate::Outcome;
use crate::study::*;

type Plain = fn(&[f64]) -> f64;

/// The RMSE of `judge`, or else the campaign's own model, after `start` points of a design and then
/// batches up to `runs`.
fn rmse(
    bounds: &[(f64, f64)],
    truth: Plain,
    keys: &str,
    [start, batch, runs]: [usize; 3],
    judge: Option<&str>,
    seed: u64,
) -> Outcome<f64> {
    let mut serial = Serial::new(&between(bounds), &truth, keys, seed)?;
    serial.run_design(start)?;
    serial.run_until(runs, None, batch)?;
    if let Some(judge) = judge {
        let points = serial.results.into_iter().map(|result| result.point).collect();
        serial = Serial::new(&between(bounds), &truth, judge, seed)?;
        serial.run(points)?;
    }
    let tests = spread(&serial.space, 1024);
    Ok(serial.errors(&tests)?.rmse)
}

pub(crate) fn designs(seeds: u64) -> Outcome {
    let functions: [Plain; 2] = [|x| x[0] + x[1].powi(4), |x| x[0] + x[0] * x[1] + x[1]];
    let both = |keys: &str, sizes, seed| {
        functions
            .iter()
            .map(|&truth| rmse(&[(0.0, 3.0); 2], truth, keys, sizes, None, seed))
            .collect()
    };
    heading("RMSE at 361 runs | x₁ + x₂⁴ | x₁ + x₁x₂ + x₂");
    for design in ["random", "sobol", "maximin-lhs", "oa-lhs"] {
        let keys = format!("model = 'mars', initial_design = '{design}'");
        row(format!("`{design}`, `mars`"), seeds, |seed| both(&keys, [361; 3], seed))?;
    }
    row("The default", seeds.min(2), |seed| both("", [20, 50, 361], seed))
}

pub(crate) fn mars_and_svr(seeds: u64) -> Outcome {
    let functions: [(_, _, Plain); 4] = [
        ("x³", 2.0, |x| x[0].powi(3)),
        ("x⁶", 2.0, |x| x[0].powi(6)),
        ("sin 2x", PI, |x| (2.0 * x[0]).sin()),
        ("sin² x", PI, |x| x[0].sin().powi(2)),
    ];
    heading("RMSE at | 25 runs | 53 | 121 | 289");
    for (name, end, truth) in functions {
        for model in ["mars", "svr", "auto"] {
            let design = if model == "auto" { "" } else { ", initial_design = 'sobol'" };
            let sizes = |runs| if model == "auto" { [10, runs / 5, runs] } else { [runs; 3] };
            let error = |runs, seed| {
                rmse(
                    &[(-end, end)],
                    truth,
                    &format!("model = '{model}'{design}"),
                    sizes(runs),
                    None,
                    seed,
                )
            };
            row(format!("{name}, `{model}`"), seeds, |seed| {
                [25, 53, 121, 289].into_iter().map(|runs| error(runs, seed)).collect()
            })?;
        }
    }
    Ok(())
}

/// Adds runs until the cross-validated error is a share of the largest output.
pub(crate) fn iterative(seeds: u64) -> Outcome {
    let ishigami = problem("ishigami")?;
    let truth = |x: &[f64]| ishigami.truth(x);
    heading("Method | Target | Runs | Cross-validated | True");
    for target in [0.1, 0.01] {
        for (name, keys, start, step) in [
            ("`sobol`, `mars`", "model = 'mars', initial_design = 'sobol'", 50, 50),
            ("The default", "", 20, 10),
        ] {
            row(format!("{name} | {target}"), seeds, |seed| {
                let mut serial = Serial::new(&between(ishigami.bounds), &truth, keys, seed)?;
                serial.run_design(start)?;
                loop {
                    let runs = serial.results.len();
                    let largest =
                        serial.results.iter().map(|of| of.outputs[0].abs()).fold(0.0, f64::max);
                    let estimate =
                        serial.sampler.cross_validate(&serial.results, 10)?[0].rmse / largest;
                    if estimate < target || runs >= 1000 {
                        let tests = spread(&serial.space, 1024);
                        return Ok(vec![
                            runs as f64,
                            estimate,
                            serial.errors(&tests)?.rmse / largest,
                        ]);
                    }
                    match keys {
                        "" => serial.run_until(runs + step, None, step)?,
                        _ => serial.run_design(step)?,
                    }
                }
            })?;
        }
    }
    Ok(())
}

/// As in the paper, MARS is fitted to the points that its three methods choose.
pub(crate) fn single_minimum(seeds: u64) -> Outcome {
    let functions: [(_, _, _, Plain); 3] = [
        ("(x − 0.4)² + 0.4", 0.0, [20, 30, 50], |x| (x[0] - 0.4).powi(2) + 0.4),
        ("√abs(x − 0.6) + 0.3", 0.0, [20, 30, 50], |x| (x[0] - 0.6).abs().sqrt() + 0.3),
        ("arctan 50(x² − 0.14)", -1.0, [50, 100, 200], |x| (50.0 * (x[0] * x[0] - 0.14)).atan()),
    ];
    heading("Function | Runs | `sobol` | `single-minimum` | `spread` | The default");
    let mars = Some("model = 'mars'");
    for (name, start, sizes, truth) in functions {
        for runs in sizes {
            let methods = [
                ("initial_design = 'sobol', criterion = 'space-filling'", [runs; 3], mars),
                ("criterion = 'single-minimum'", [2, 1, runs], mars),
                ("criterion = 'spread', model = 'mars'", [10, 1, runs], None),
                ("", [10, runs / 20, runs], None),
            ];
            row(format!("{name} | {runs}"), seeds, |seed| {
                methods
                    .iter()
                    .map(|&(keys, sizes, judge)| {
                        rmse(&[(start, 1.0)], truth, keys, sizes, judge, seed)
                    })
                    .collect()
            })?;
        }
    }
    Ok(())
}
