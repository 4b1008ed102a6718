//! The model learns functions whose truth is known.

use emcee_surrogate::{Axis, Extent, Surrogate, TreedGp, TreedGpSettings};

use crate::support::{Results, exponential, quick, random_points, rmse, sine};

#[test]
fn sine_is_split_where_it_turns_straight() {
    let results = Results::of(sine, random_points(150, 1, 1)).with_noise(0.1);
    let posterior = results.fit(TreedGpSettings::default());
    let points = random_points(300, 1, 2);
    let error = rmse(&*posterior, sine, &points);
    assert!(error < 0.06, "{error}");

    let ends_midway =
        |region: &Vec<_>| matches!(region[0], Extent::Between(_, end) if (0.4..0.6).contains(&end));
    assert!(posterior.regions().iter().any(ends_midway));

    let noise = posterior.joint(&points).noise.mean().sqrt();
    assert!((0.08..0.12).contains(&noise), "{noise}");

    let predictions = posterior.predict(&points);
    let covered = predictions
        .iter()
        .zip(&points)
        .filter(|(at, point)| (at.q05..at.q95).contains(&sine(point)));
    assert!(covered.count() > 225);
}

#[test]
fn adaptive_runs_learn_the_exponential() {
    let campaign = |seed: u64| {
        let mut surrogate = TreedGp::new(TreedGpSettings::default());
        let mut points = random_points(20, 2, seed);
        loop {
            let results = Results::of(exponential, points.clone()).with_noise(0.001);
            let seed = 1000 * seed + points.len() as u64;
            let posterior = surrogate.fit(results.data(), seed).unwrap();
            if points.len() == 75 {
                return rmse(&*posterior, exponential, &random_points(1000, 2, 0));
            }
            let candidates = random_points(20, 2, seed);
            let mut ranked: Vec<_> = posterior
                .variance_reduction(&candidates, &candidates)
                .into_iter()
                .zip(candidates)
                .collect();
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            points.extend(ranked.into_iter().take(5).map(|(_, point)| point));
        }
    };
    let mut errors = [1, 2, 3, 4, 5].map(campaign);
    errors.sort_by(f64::total_cmp);
    println!("{errors:?}");
    assert!(errors[2] < 0.008, "{errors:?}");
}

fn by_category(point: &[f64]) -> f64 {
    if point[1] == 0.5 { 2.0 - point[0] } else { (5.0 * point[0]).sin() }
}

fn categorical_points(count: usize, seed: u64) -> Vec<Vec<f64>> {
    let labels = [0.0, 0.5, 1.0].into_iter().cycle();
    random_points(count, 1, seed)
        .iter()
        .zip(labels)
        .map(|(point, label)| vec![point[0], label])
        .collect()
}

fn categorical_results(count: usize) -> Results {
    let mut results = Results::of(by_category, categorical_points(count, 3)).with_noise(0.01);
    results.axes[1] = Axis::Unordered;
    results
}

#[test]
fn a_category_is_split_from_the_rest() {
    let posterior = categorical_results(60).fit(quick());
    assert!(rmse(&*posterior, by_category, &categorical_points(90, 4)) < 0.02);
    let extents: Vec<_> = posterior.regions().into_iter().map(|region| region[1].clone()).collect();
    assert!(extents.contains(&Extent::Only(0.5)), "{extents:?}");
    assert!(extents.contains(&Extent::Except(vec![0.5])), "{extents:?}");
}

#[test]
fn categories_matter_before_a_split_is_possible() {
    let posterior = categorical_results(18).fit(quick());
    assert_eq!(posterior.regions().len(), 1);
    assert!(rmse(&*posterior, by_category, &categorical_points(90, 4)) < 0.25);
}
