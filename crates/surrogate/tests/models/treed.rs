//! The model learns functions whose truth is known.

use emcee_surrogate::{Axis, Extent, Family, Posterior, Surrogate, TreedGp, TreedGpSettings};

use crate::support::{Results, exponential, quick, random_points, rmse, sine};

fn median<const N: usize>(mut values: [f64; N]) -> f64 {
    values.sort_by(f64::total_cmp);
    values[N / 2]
}

#[test]
fn sine_is_split_where_it_turns_straight() {
    let points = random_points(300, 1, 0);
    let posteriors = [1, 2, 3, 4, 5].map(|seed| {
        let results = Results::of(sine, random_points(150, 1, seed)).with_noise(0.1);
        results.fit(TreedGpSettings::default())
    });
    let typical = |measure: &dyn Fn(&dyn Posterior) -> f64| {
        median(posteriors.each_ref().map(|posterior| measure(&**posterior)))
    };

    let error = typical(&|posterior| rmse(posterior, sine, &points));
    assert!(error < 0.05, "{error}");

    let ends_midway =
        |region: &Vec<_>| matches!(region[0], Extent::Between(_, end) if (0.4..0.6).contains(&end));
    assert!(posteriors.iter().all(|posterior| posterior.regions().iter().any(ends_midway)));

    let noise = typical(&|posterior| posterior.joint(&points).noise.mean().sqrt());
    assert!((0.08..0.12).contains(&noise), "{noise}");

    let coverage = typical(&|posterior| {
        let predictions = posterior.predict(&points).into_iter().zip(&points);
        predictions.filter(|(at, point)| (at.q05..at.q95).contains(&sine(point))).count() as f64
            / 300.0
    });
    assert!(coverage > 0.75, "{coverage}");
}

/// The interaction shows only if both of its inputs leave the linear model at once.
#[test]
fn a_product_is_found_among_linear_inputs() {
    let truth = |x: &[f64]| (25.0 * x[0]).sin() + x[1] * x[2] + x[3];
    let error = median([1, 2, 3].map(|seed| {
        let results = Results::of(truth, random_points(120, 5, seed)).with_noise(0.01);
        let mut settings = TreedGpSettings::default();
        settings.family = Family::GpLlm;
        rmse(&*results.fit(settings), truth, &random_points(300, 5, 0))
    }));
    // Without it the error is the product's own twelfth.
    assert!(error < 0.06, "{error}");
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
    let error = median([1, 2, 3, 4, 5, 6, 7].map(campaign));
    assert!(error < 0.005, "{error}");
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
    let alone = [Extent::Only(0.5), Extent::Except(vec![0.0, 1.0]), Extent::Except(vec![1.0, 0.0])];
    let regions = posterior.regions();
    assert!(regions.iter().any(|region| alone.contains(&region[1])), "{regions:?}");
}

#[test]
fn categories_matter_before_a_split_is_possible() {
    let posterior = categorical_results(18).fit(quick());
    assert_eq!(posterior.regions().len(), 1);
    assert!(rmse(&*posterior, by_category, &categorical_points(90, 4)) < 0.25);
}

#[test]
fn refining_adds_draws_of_the_same_posterior() {
    let mut surrogate = TreedGp::new(quick());
    assert!(surrogate.refine(1).is_none());
    let points = random_points(200, 2, 2);
    let first = rmse(
        &*surrogate
            .fit(Results::of(exponential, random_points(100, 2, 1)).with_noise(0.001).data(), 1)
            .unwrap(),
        exponential,
        &points,
    );
    let second = rmse(&*surrogate.refine(2).unwrap(), exponential, &points);
    assert!(first != second && (0.5..1.5).contains(&(second / first)), "{first}, then {second}");
}
