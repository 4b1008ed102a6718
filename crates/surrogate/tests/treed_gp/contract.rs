//! What the interface promises of any fit.

use emcee_surrogate::{Mcmc, Prediction, Region, Surrogate, TreedGp, TreedGpSettings};

use crate::support::{Results, exponential, quick, random_points, rmse};

fn results(count: usize) -> Results {
    Results::of(exponential, random_points(count, 2, 1)).with_noise(0.001)
}

/// All that is said after a cold fit, a warm one and a refinement.
fn answers(seed: u64, threads: usize) -> (Vec<Prediction>, Vec<f64>, Vec<Region>) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads start");
    pool.install(|| {
        let mut settings = TreedGpSettings::default();
        (settings.mcmc, settings.chains) = (Some(Mcmc { burn: 200, total: 300, thin: 10 }), 3);
        let mut surrogate = TreedGp::new(settings);
        for count in [50, 55] {
            surrogate.fit(results(count).data(), seed).expect("the results are valid");
        }
        let posterior = surrogate.refine(seed + 1).expect("there was a fit");
        let (few, many) = (random_points(30, 2, 2), random_points(2500, 2, 3));
        let mut numbers = posterior.variance_reduction(&few, &many[..50]);
        let joint = posterior.joint(&few);
        numbers.extend(joint.mean.iter().chain(&joint.covariance).chain(&joint.noise));
        (posterior.predict(&many), numbers, posterior.regions())
    })
}

#[test]
fn the_seed_alone_decides_whatever_the_threads() {
    let alone = answers(1, 1);
    assert!(alone == answers(1, 2) && alone == answers(1, 5));
    assert!(alone != answers(2, 1));
}

#[test]
fn the_order_of_results_has_no_say() {
    let (forward, mut backward) = (results(40), results(40));
    backward.points.reverse();
    backward.values.reverse();
    let points = random_points(10, 2, 2);
    assert_eq!(forward.fit(quick()).predict(&points), backward.fit(quick()).predict(&points));
}

#[test]
fn joint_and_separate_predictions_agree() {
    let (posterior, points) = (results(60).fit(quick()), random_points(37, 2, 2));
    let joint = posterior.joint(&points);
    for (index, at) in posterior.predict(&points).into_iter().enumerate() {
        assert!((joint.mean[index] - at.mean).abs() < 1e-12);
        assert!((joint.covariance[(index, index)].sqrt() / at.sd - 1.0).abs() < 1e-9);
    }
    assert_eq!(joint.covariance, joint.covariance.transpose());
    assert!(joint.covariance.symmetric_eigenvalues().min() > -1e-12);
}

#[test]
fn no_points_give_no_predictions() {
    let (posterior, points) = (results(30).fit(quick()), random_points(3, 2, 2));
    assert!(posterior.predict(&[]).is_empty() && posterior.joint(&[]).mean.is_empty());
    assert!(posterior.variance_reduction(&[], &points).is_empty());
    assert_eq!(posterior.variance_reduction(&points, &[]), [0.0; 3]);
}

#[test]
fn refining_adds_draws_of_the_same_posterior() {
    let mut surrogate = TreedGp::new(quick());
    assert!(surrogate.refine(1).is_none());
    let points = random_points(200, 2, 2);
    let first = rmse(&*surrogate.fit(results(100).data(), 1).unwrap(), exponential, &points);
    let second = rmse(&*surrogate.refine(2).unwrap(), exponential, &points);
    assert!(first != second && (0.5..1.5).contains(&(second / first)), "{first}, then {second}");
}

#[test]
fn without_a_nugget_the_mean_passes_through_the_results() {
    let mut settings = quick();
    settings.nugget = false;
    let results = Results::of(exponential, random_points(50, 2, 1));
    assert!(rmse(&*results.fit(settings), exponential, &results.points) < 1e-5);
}

#[test]
fn a_warm_fit_copes_with_other_results_and_other_inputs() {
    let mut settings = quick();
    settings.linear_burn_in = true;
    let mut surrogate = TreedGp::new(settings);
    surrogate.fit(results(120).data(), 1).unwrap();
    for inputs in [2, 3] {
        let slope = |point: &[f64]| 3.0 * point[1];
        let fewer = Results::of(slope, random_points(15, inputs, 2));
        let posterior = surrogate.fit(fewer.data(), 2).unwrap();
        assert_eq!(posterior.regions().len(), 1);
        assert!(rmse(&*posterior, slope, &random_points(20, inputs, 3)) < 1e-6);
    }
}
