//! The case study of Zhang et al. (2019), section VI, on polynomials fitted to its tables A1 and A2.

use nalgebra::{DMatrix, DVector};

use crate::Outcome;
use crate::costs::{keys, spend};
use crate::study::*;

const RESULTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../config/emulation/emulation.csv");
/// Table A2: processors, and the seconds that a run takes.
const RUN_TIMES: [(f64, f64); 8] = [
    (32.0, 0.1372),
    (64.0, 0.1143),
    (128.0, 0.2593),
    (256.0, 0.5229),
    (512.0, 1.1964),
    (8192.0, 46.6024),
    (32768.0, 134.4078),
    (131_072.0, 859.0498),
];

pub(crate) fn case_study(seeds: u64) -> Outcome {
    let text = std::fs::read_to_string(RESULTS)?;
    let parse = |line: &str| line.split(',').map(str::parse).collect::<Result<Vec<f64>, _>>();
    let rows = text.lines().skip(1).map(parse).collect::<Result<Vec<_>, _>>()?;
    let truth = fit_logarithm(cubic, rows.iter().map(|row| (row[..3].to_vec(), row[3])))?;
    let times = RUN_TIMES.iter().map(|&(processors, seconds)| (vec![0.0, processors], seconds));
    let cost = fit_logarithm(|x| vec![1.0, x[1].ln()], times)?;
    let inputs =
        ["min = 5, max = 21", "min = 16, max = 131072, scale = 'log'", "min = 8, max = 256"]
            .map(String::from);

    heading("Case study | Runs | Cost | R² | Largest error");
    for (name, is_aware) in [("AS", false), ("AS-C", true)] {
        row(name, seeds, |seed| {
            let rest =
                format!("outputs.y = {{ scale = 'log' }}\nsampler = {{ {} }}", keys(is_aware));
            let mut serial = Serial::of(&load(&inputs, &rest, seed)?, &truth);
            serial.cost = Some(&cost);
            serial.run_design(8)?;
            let all = grid(&serial.space, 20);
            let course = spend(&mut serial, 600.0, &all)?;
            let (spent, errors) = course[course.len() - 1];
            Ok(vec![serial.results.len() as f64, spent, errors.r_squared, errors.largest])
        })?;
    }
    Ok(())
}

fn cubic(x: &[f64]) -> Vec<f64> {
    let factors = [1.0, x[0] / 21.0, x[1].ln() / 12.0, x[2] / 256.0];
    let triples = (0..4).flat_map(|a| (a..4).flat_map(move |b| (b..4).map(move |c| [a, b, c])));
    triples.map(|triple| triple.iter().map(|&at| factors[at]).product()).collect()
}

/// By least squares.
fn fit_logarithm(
    terms: fn(&[f64]) -> Vec<f64>,
    results: impl Iterator<Item = (Vec<f64>, f64)>,
) -> Outcome<impl Fn(&[f64]) -> f64> {
    let (rows, values): (Vec<_>, Vec<_>) =
        results.map(|(at, value)| (terms(&at), value.ln())).unzip();
    let design = DMatrix::from_row_iterator(rows.len(), rows[0].len(), rows.concat());
    let weights = design.svd(true, true).solve(&DVector::from_vec(values), 1e-12)?;
    Ok(move |at: &[f64]| weights.dot(&DVector::from_vec(terms(at))).exp())
}
