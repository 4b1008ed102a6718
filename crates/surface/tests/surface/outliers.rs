//! What is an outlier, and what is the response itself.

use emcee_space::Scale;
use emcee_surface::{Dataset, Definition, Record};

use crate::support::{cube, number, points, results, set, smooth};

const SEEDS: u64 = 40;

fn found(definition: &Definition, records: Vec<Record>) -> Vec<usize> {
    Dataset::new(definition, records).outliers().iter().map(|outlier| outlier.row).collect()
}

/// In how many of the seeded designs just the planted values are found.
fn times_right(
    definition: &Definition,
    count: usize,
    truth: fn(&[f64]) -> f64,
    planted: &[f64],
) -> u64 {
    let is_right = |&seed: &u64| {
        let mut records = results(definition, count, seed, |x| vec![truth(x)]);
        records.iter_mut().zip(planted).for_each(|(record, &value)| set(record, value));
        found(definition, records) == (0..planted.len()).collect::<Vec<_>>()
    };
    (0..SEEDS).filter(is_right).count() as u64
}

fn peak(x: &[f64], width: f64) -> f64 {
    (-x.iter().map(|at| (at - 0.4).powi(2)).sum::<f64>() / width.powi(2)).exp()
}

#[test]
fn what_a_solver_writes_when_it_gives_up_is_always_found() {
    let plantings: [&[f64]; 9] = [
        &[1e30],
        &[1e30, 1e30],
        &[1e30, -1e30, 3.7e25, 9.96921e36],
        &[f64::MAX, f64::MIN],
        &[-999.0],
        &[-999.0, 9999.9, 1e20],
        &[1e10, 1e10, 1e10],
        &[1e30; 35],
        &[-999.0; 20],
    ];
    for (planted, inputs) in plantings.into_iter().flat_map(|planted| [(planted, 1), (planted, 5)])
    {
        assert_eq!(times_right(&cube(inputs), 60, smooth, planted), SEEDS, "{planted:?}");
    }
    let others: [fn(&[f64]) -> f64; 4] =
        [|x| 1e10f64.powf(x[0]), |_| 0.0, |x| smooth(x).max(0.9), |x| 1e9 + smooth(x)];
    for (index, truth) in others.into_iter().enumerate() {
        assert_eq!(times_right(&cube(2), 60, truth, &[1e30, 1e30]), SEEDS, "{index}");
    }
    assert_eq!(times_right(&cube(2), 5, smooth, &[1e30]), SEEDS);
}

#[test]
fn so_is_a_whole_region_of_it() {
    for marker in [1e30, -999.0, 1e10] {
        let records =
            results(&cube(2), 60, 1, |x| vec![if x[0] > 0.8 { marker } else { smooth(x) }]);
        let expected: Vec<_> =
            (0..60).filter(|&row| records[row].result.outputs[0] == marker).collect();
        assert_eq!(found(&cube(2), records), expected);
    }
}

#[test]
fn other_values_far_from_the_rest_are_found_unless_chance_puts_them_together() {
    for inputs in [1, 2, 8] {
        for planted in [&[731.0][..], &[-4.2e6]] {
            assert!(times_right(&cube(inputs), 60, smooth, planted) >= SEEDS - 1, "{planted:?}");
        }
        for planted in [&[1e6, 1e6][..], &[2.5e4, -3.1e4, 8e8, 6e5]] {
            let right = times_right(&cube(inputs), 60, smooth, planted);
            assert!(right >= SEEDS * 85 / 100, "{planted:?} in {inputs} inputs: {right}");
        }
    }
}

#[test]
fn an_outlier_among_a_real_jump_is_told_from_it() {
    let jump = |x: &[f64]| smooth(x) + if x[0] > 0.7 { 1e3 } else { 0.0 };
    assert!(times_right(&cube(2), 60, jump, &[4e9]) >= SEEDS - 1);
}

#[test]
fn a_log_output_has_outliers_at_both_ends() {
    let mut definition = cube(2);
    definition.outputs[0].scale = Scale::Log;
    assert_eq!(times_right(&definition, 60, |x| 3.0 + smooth(x), &[3.7e25, 2e-30]), SEEDS);
    assert_eq!(times_right(&definition, 60, |x| 1e-40f64.powf(x[0]), &[]), SEEDS);
}

#[test]
fn peaks_jumps_and_outputs_that_span_decades_have_none() {
    type Case = (&'static str, fn(&[f64]) -> f64);
    let cases: [Case; 13] = [
        ("ten decades", |x| 1e10f64.powf(x[0])),
        ("thirty decades", |x| -1e30f64.powf(x[0] * x[x.len() - 1])),
        ("a peak on nothing", |x| peak(x, 0.05)),
        ("a huge peak on nothing", |x| 1e20 * peak(x, 0.05)),
        ("a peak on a plain", |x| 1.0 + peak(x, 0.05)),
        ("a peak on a slope", |x| smooth(x) + 100.0 * peak(x, 0.1)),
        ("a high peak on a slope", |x| smooth(x) + 1e4 * peak(x, 0.15)),
        ("a resonance", |x| 1.0 / (1e-8 + (x[0] - 0.3).powi(2))),
        ("a jump", |x| smooth(x) + if x[0] > 0.75 { 1e6 } else { 0.0 }),
        ("a plateau", |x| if x[0] < 0.25 { 1000.0 } else { smooth(x) }),
        ("an oblique jump", |x| smooth(x) + 1e4 * f64::from(x[0] + x[x.len() - 1] > 1.3)),
        ("an onset above rounding error", |x| (x[0] - 0.7).max(0.0) + 1e-17 * (99.0 * x[0]).sin()),
        ("a flag", |x| f64::from(x[0] > 0.97)),
    ];
    let mut wrong = Vec::new();
    for (name, truth) in cases {
        for (inputs, count) in [(1, 30), (2, 80), (4, 200)] {
            let right = times_right(&cube(inputs), count, truth, &[]);
            wrong.extend((right < SEEDS - 1).then_some((name, inputs, right)));
        }
    }
    assert_eq!(wrong, []);
}

#[test]
fn the_fit_is_as_good_as_without_them_unless_the_user_overrules() {
    let (mut definition, clean) = (cube(2), results(&cube(2), 40, 1, |x| vec![smooth(x)]));
    let mut spoilt = clean.clone();
    spoilt[..2].iter_mut().for_each(|record| set(record, 1e30));
    let at = points(&definition, 100, 2);
    let means = |records: &[Record]| {
        let surface = emcee_surface::fit(cube(2), records.to_vec()).unwrap();
        surface.response(0).unwrap().predict(&at).iter().map(|at| at.mean).collect::<Vec<_>>()
    };
    let without = means(&spoilt);
    assert_eq!(without, means(&clean[2..]));
    let truths = at.iter().map(|point| smooth(&[number(&point[0]), number(&point[1])]));
    assert!(truths.zip(without).all(|(truth, mean)| (truth - mean).abs() < 0.01));

    spoilt[1].is_included = true;
    assert_eq!(found(&definition, spoilt.clone()), [0]);
    definition.outputs[0].keeps_outliers = true;
    assert_eq!(found(&definition, spoilt), [0; 0]);
}
