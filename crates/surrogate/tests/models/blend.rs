//! What the blend adds to its members.

use emcee_surrogate::{Axis, Blend, FitError, PointTable, Posterior, Smoother, Surrogate};

use crate::support::{Results, quick, random_points, rmse};

fn weight(posterior: &dyn Posterior, of: &[&str]) -> f64 {
    let own = posterior
        .members()
        .into_iter()
        .filter(|(name, _)| of.iter().any(|part| name.contains(part)));
    own.map(|(_, weight)| weight).sum()
}

#[test]
fn the_members_that_suit_a_response_carry_the_weight() {
    let sum: fn(&[f64]) -> f64 = |x| (14.0 * x[0]).sin() + (11.0 * x[1]).cos();
    let front: fn(&[f64]) -> f64 = |x| (20.0 * (x[0] - x[1])).atan();
    let jump: fn(&[f64]) -> f64 = |x| x[0] * x[1] + f64::from(x[0] + x[1] > 0.9) * 3.0;
    for (truth, suited) in [
        (sum, &["additive", "product"][..]),
        (front, &["oblique", "ridge"]),
        (jump, &["cliff", "oblique", "ridge"]),
    ] {
        let posterior =
            Results::of(truth, random_points(70, 2, 1)).fit_with(&mut Blend::new(quick()));
        assert!(weight(&*posterior, suited) > 0.9, "{:?}", posterior.members());
    }
}

#[test]
fn a_plateau_with_a_cliff_gives_no_wild_surface() {
    let genz: fn(&[f64]) -> f64 =
        |x| f64::from(x[0].max(x[1]) < 0.5) * (5.0 * x.iter().sum::<f64>()).exp();
    let ball: fn(&[f64]) -> f64 =
        |x| f64::from(x.iter().map(|x| (x - 0.4).powi(2)).sum::<f64>() < 0.12) * (6.0 * x[0]).exp();
    let damage: fn(&[f64]) -> f64 = |x| (x[0] * x[1] + 0.3 * x[2] - 0.7).max(0.0).sqrt();
    let tests = random_points(2000, 3, 99);
    for (truth, seed) in [genz, ball, damage].into_iter().flat_map(|of| [(of, 1), (of, 2)]) {
        let posterior =
            Results::of(truth, random_points(100, 3, seed)).fit_with(&mut Blend::new(quick()));
        let of_zero = (tests.iter().map(|x| truth(x).powi(2)).sum::<f64>() / 2000.0).sqrt();
        let share = rmse(&*posterior, truth, &tests) / of_zero;
        assert!(share < 1.0, "{share} with {:?}", posterior.members());
    }
}

#[test]
fn a_steep_trend_is_followed_beyond_the_results() {
    let truth = |x: &[f64]| (8.0 * x[0] + 6.0 * x[1]).exp();
    let halved = |point: Vec<f64>| point.iter().map(|x| x / 2.0).collect();
    let results = Results::of(truth, random_points(30, 2, 1).into_iter().map(halved).collect());
    let beyond = results.fit_with(&mut Blend::new(quick())).means(&[vec![0.55, 0.55]])[0];
    assert!((beyond / truth(&[0.55, 0.55]) - 1.0).abs() < 0.01, "{beyond}");
}

#[test]
fn what_it_has_learnt_outlives_it() {
    let results = |count| {
        Results::of(|x| (5.0 * x[0] * x[1]).sin(), random_points(count, 2, 1)).with_noise(0.05)
    };
    let mut first = Blend::new(quick());
    let [.., members] = [20, 25, 30].map(|count| results(count).fit_with(&mut first).members());
    let stored = serde_json::to_string(&first.memory()).unwrap();
    let after = |memory: &str| {
        let mut blend = Blend::new(quick());
        blend.recall(&serde_json::from_str(memory).unwrap());
        results(30).fit_with(&mut blend).members()
    };
    assert_eq!(after(&stored), members);
    assert_ne!(after("[]"), members);
    assert_eq!(after(&stored.replace("smooth", "other")), after("[]"));
}

#[test]
fn accuracy_does_not_drop_where_experts_take_over_from_one_exact_fit() {
    let truth = |x: &[f64]| (9.0 * x[0]).sin() * (7.0 * x[1]).cos();
    let mut blend = Blend::new(quick());
    let [exact, split] = [1500, 1510].map(|count| {
        let results = Results::of(truth, random_points(count, 2, 1)).with_noise(0.1);
        rmse(&*results.fit_with(&mut blend), truth, &random_points(500, 2, 2))
    });
    assert!(exact < 0.03 && split < 1.05 * exact, "{exact}, then {split}");
}

#[test]
fn a_product_of_factors_is_fitted_almost_exactly() {
    let truth = |x: &[f64]| x.iter().map(|x| 1.0 / (0.04 + (x - 0.4).powi(2))).product::<f64>();
    let (results, tests) = (Results::of(truth, random_points(80, 3, 1)), random_points(500, 3, 2));
    let [blend, plain] = [&mut Blend::new(quick()) as &mut dyn Surrogate, &mut Smoother::default()]
        .map(|model| rmse(&*results.fit_with(model), truth, &tests));
    assert!(blend < plain / 50.0, "{blend} against {plain}");
}

#[test]
fn reported_noise_says_which_results_to_believe() {
    let truth = |x: &[f64]| (6.0 * x[0]).sin() + x[1];
    // Nothing in the points tells the rough results from the fine ones.
    let sd = |row: usize| if row.is_multiple_of(3) { 0.002 } else { 0.5 };
    let mut results = Results::of(|_| 0.0, random_points(90, 2, 1)).with_noise(1.0);
    for (row, (point, value)) in results.points.iter().zip(&mut results.values).enumerate() {
        *value = truth(point) + sd(row) * *value;
    }
    let variances: Vec<_> = (0..90).map(|row| sd(row).powi(2)).collect();
    let told = Blend::new(quick()).fit_noisy(results.data(), &variances, 1).unwrap();
    let (untold, tests) = (results.fit_with(&mut Blend::new(quick())), random_points(300, 2, 2));
    assert!(rmse(&*told, truth, &tests) < rmse(&*untold, truth, &tests) / 5.0);
    assert_eq!(restored(&*told, 2).marginals(&tests), told.marginals(&tests));

    let refusal = |variances| Blend::new(quick()).fit_noisy(results.data(), variances, 1).err();
    assert_eq!(refusal(&[1.0]), Some(FitError::Mismatched));
    assert_eq!(refusal(&[-1.0; 90]), Some(FitError::NotFinite));
}

#[test]
fn reported_noise_is_expected_of_further_results() {
    let results = Results::of(|x| x[0], random_points(30, 1, 1)).with_noise(0.01);
    let variances: Vec<_> = results.points.iter().map(|x| (4.0 * x[0] - 8.0).exp()).collect();
    let posterior = Blend::new(quick()).fit_noisy(results.data(), &variances, 1).unwrap();
    let noise = posterior.joint(&[vec![0.75]]).noise[0];
    assert!((noise.ln() + 5.0).abs() < 0.1, "{noise}");
}

#[test]
fn many_noisy_results_are_pooled_beyond_what_one_expert_holds() {
    let truth = |x: &[f64]| x.iter().map(|x| (2.0 * x).sin()).sum::<f64>();
    let tests = random_points(300, 5, 2);
    let [local, pooled] = [3900, 16_000].map(|count| {
        Results::of(truth, random_points(count, 5, 1))
            .with_noise(0.3)
            .fit_with(&mut Smoother::default())
    });
    let error = rmse(&*pooled, truth, &tests);
    assert!(error < 0.6 * rmse(&*local, truth, &tests), "{error}");
    let (marginals, joint) = (pooled.marginals(&tests), pooled.joint(&tests));
    let claimed = (joint.covariance.trace() / 300.0).sqrt();
    assert!((0.6..1.6).contains(&(claimed / error)), "{claimed} for {error}");
    assert_eq!(restored(&*pooled, 5).marginals(&tests), marginals);
}

fn restored(posterior: &dyn Posterior, inputs: usize) -> Box<dyn Posterior> {
    let mut table = PointTable::default();
    posterior
        .save(&mut table)
        .expect("it can be saved")
        .restore(&vec![Axis::Ordered; inputs], &table)
        .expect("it is sound")
}

#[test]
fn it_knows_when_it_is_no_better_than_a_constant() {
    let r_squared = |signal: fn(&[f64]) -> f64, count| {
        let results = Results::of(signal, random_points(count, 2, 1)).with_noise(1.0);
        restored(&*results.fit_with(&mut Blend::new(quick())), 2).r_squared()
    };
    assert!(r_squared(|_| 0.0, 60).unwrap() < 0.1);
    assert!(r_squared(|x| 10.0 * x[0], 60).unwrap() > 0.8);
    assert_eq!(r_squared(|_| 0.0, 10), None);
}

#[test]
fn a_regime_within_thresholds_keeps_its_corner() {
    let truth =
        |x: &[f64]| f64::from(x[0] < 0.6 && x[1] > 0.3) * (3.0 * (x[0] - x[1] + x[2])).exp();
    let posterior = Results::of(truth, random_points(150, 3, 1)).fit_with(&mut Blend::new(quick()));
    assert!(weight(&*posterior, &["switch"]) > 0.8, "{:?}", posterior.members());
    let beside = [vec![0.56, 0.34, 0.9], vec![0.64, 0.34, 0.9], vec![0.56, 0.26, 0.9]];
    let joint = restored(&*posterior, 3).joint(&beside);
    for (row, (point, at)) in beside.iter().zip(posterior.marginals(&beside)).enumerate() {
        assert!((at.mean - truth(point)).abs() < 0.1 * truth(&beside[0]), "{at:?} at {point:?}");
        assert!((joint.covariance[(row, row)] / at.variance - 1.0).abs() < 1e-8);
    }
}

#[test]
fn the_greater_of_two_smooth_functions_keeps_its_kink() {
    let truth = |x: &[f64]| (x[0] * x[0] + 0.3 * x[1]).max((2.0 * x[1]).sin() - 0.4 * x[0]);
    let tests = random_points(500, 2, 9);
    // One fit has few fresh starts, and finds the kink in about half of all designs. A campaign has many.
    let finds_it = |seed| {
        let results = Results::of(truth, random_points(70, 2, seed));
        let posterior = results.fit_with(&mut Blend::new(quick()));
        let smooth = rmse(&*results.fit_with(&mut Smoother::default()), truth, &tests);
        weight(&*posterior, &["kinked"]) > 0.9
            && rmse(&*restored(&*posterior, 2), truth, &tests) < smooth / 5.0
    };
    assert!((1..=6).any(finds_it));
}
