//! Several levels of fidelity. The level is the last coordinate.

use emcee_surrogate::{Axis, Blend, MultiFidelity, PointTable, Posterior, Smoother, Surrogate};

use crate::support::*;

type Function = fn(&[f64]) -> f64;

fn at_level(level: usize, levels: usize, mut points: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    points.iter_mut().for_each(|point| point.push((level as f64 + 0.5) / levels as f64));
    points
}

/// So many results of each level's function on the unit square, none of which share a point.
fn results(levels: &[(usize, Function)]) -> Results {
    let axes = vec![Axis::Ordered, Axis::Ordered, Axis::Unordered];
    let mut all = Results { axes, points: Vec::new(), values: Vec::new() };
    for (level, &(count, function)) in levels.iter().enumerate() {
        let points = at_level(level, levels.len(), random_points(count, 2, level as u64));
        all.values.extend(points.iter().map(|point| function(point)));
        all.points.extend(points);
    }
    all
}

fn quick_model(levels: usize) -> MultiFidelity {
    MultiFidelity::new(2, levels, || Box::new(Smoother::default()))
}

fn top_error(posterior: &dyn Posterior, truth: Function) -> f64 {
    rmse(posterior, truth, &at_level(99, 100, random_points(300, 2, 9)))
}

/// That of one Gaussian process, on the top level's results.
fn error_alone(count: usize, truth: Function) -> f64 {
    let alone = Results::of(truth, random_points(count, 2, 1)).fit_with(&mut Smoother::default());
    rmse(&*alone, truth, &random_points(300, 2, 9))
}

fn waves(x: &[f64]) -> f64 {
    (9.0 * x[0]).sin() * (6.0 * x[1]).cos() + x[0]
}

#[test]
fn a_few_true_results_learn_each_kind_of_link() {
    let links: [(&str, usize, Function); 5] = [
        ("a multiple and a plane", 7, |x| 2.0 * waves(x) + x[1] - 5.0),
        ("another unit and sign", 7, |x| -1e6 * waves(x)),
        ("a multiple that varies", 14, |x| (1.0 + x[1]) * waves(x)),
        ("a curve", 14, |x| waves(x).powi(2)),
        ("a shift", 10, |x| waves(&[x[0] + 0.015, x[1] - 0.01])),
    ];
    for (name, count, truth) in links {
        let posterior = results(&[(90, waves), (count, truth)]).fit_with(&mut quick_model(2));
        let (error, alone) = (top_error(&*posterior, truth), error_alone(count, truth));
        assert!(error < alone / 8.0, "{name}: {error} against {alone}");
    }
}

#[test]
fn a_linear_link_is_learnt_almost_exactly_at_once_or_result_by_result() {
    let truth: Function = |x| 2.0 * waves(x) + 3.0 * x[1] - 5.0;
    let after = |counts: &[usize]| {
        let mut model = quick_model(2);
        let fit = |&count: &usize| results(&[(200, waves), (count, truth)]).fit_with(&mut model);
        let posteriors: Vec<_> = counts.iter().map(fit).collect();
        top_error(&*posteriors[counts.len() - 1], truth)
    };
    let errors = [after(&[7]), after(&[3, 4, 5, 6, 7])];
    assert!(errors.iter().all(|&error| error < 3e-3), "{errors:?}");
}

#[test]
fn a_useless_level_is_set_aside() {
    let truth: Function = |x| (3.0 * x[0] * x[1]).exp();
    let posterior = results(&[(60, waves), (30, truth)]).fit_with(&mut quick_model(2));
    assert!(top_error(&*posterior, truth) < 1.25 * error_alone(30, truth));
}

#[test]
fn a_constant_cheap_level_leaves_the_top_its_own_scale() {
    let truth: Function = |x| 1e6 * (x[0] + x[1] * x[1]);
    for constant in [|_: &[f64]| 0.0, |_: &[f64]| 0.3] {
        let posterior = results(&[(20, constant), (4, truth)]).fit_with(&mut quick_model(2));
        let sd = posterior.predict(&at_level(1, 2, random_points(1, 2, 9)))[0].sd;
        assert!(top_error(&*posterior, truth) < error_alone(4, truth));
        assert!((1e3..3e6).contains(&sd), "{sd}");
    }
}

#[test]
fn a_shock_is_as_sharp_as_the_cheap_level_shows_it() {
    fn shock(x: &[f64]) -> f64 {
        (60.0 * (x[0] + 0.5 * x[1] - 0.7)).tanh()
    }
    let truth: Function = |x| 1.2 * shock(x) + 0.3 * x[1];
    let mut model = MultiFidelity::new(2, 2, || Box::new(Blend::new(quick())));
    let posterior = results(&[(80, shock), (8, truth)]).fit_with(&mut model);
    let error = top_error(&*posterior, truth);
    assert!(error < error_alone(8, truth) / 8.0, "{error}");
}

#[test]
fn the_doubt_of_a_cheap_level_reaches_the_top_except_at_its_own_results() {
    let truth: Function = |x| 1.5 * waves(x);
    let sd_with = |cheap_runs: usize| {
        let results = results(&[(cheap_runs, waves), (12, truth)]);
        let posterior = results.fit_with(&mut quick_model(2));
        for (at, value) in
            posterior.predict(&results.points).iter().zip(&results.values).skip(cheap_runs)
        {
            assert!((at.mean - value).abs() < 0.02 && at.sd < 0.05, "{at:?} for {value}");
        }
        let points = at_level(1, 2, random_points(200, 2, 9));
        let predictions = posterior.predict(&points);
        let holds =
            predictions.iter().zip(&points).filter(|(at, x)| (at.q05..at.q95).contains(&truth(x)));
        assert!(holds.count() > 140, "with {cheap_runs} cheap runs");
        predictions.iter().map(|at| at.sd).sum::<f64>()
    };
    assert!(sd_with(25) > 10.0 * sd_with(100));
}

#[test]
fn three_levels_have_a_sound_covariance_and_are_saved_whole() {
    let truth: Function = |x| 1.1 * waves(x) + 0.3 * x[0] - 0.2 * x[1];
    let results = results(&[(50, waves), (12, |x| 1.1 * waves(x) + 0.3 * x[0]), (6, truth)]);
    let posterior = results.fit_with(&mut quick_model(3));
    assert!(top_error(&*posterior, truth) < 0.1);

    let points: Vec<_> =
        (0..3).flat_map(|level| at_level(level, 3, random_points(10, 2, 5))).collect();
    let (joint, marginals) = (posterior.joint(&points), posterior.marginals(&points));
    assert!(joint.covariance.symmetric_eigenvalues().min() > -1e-9);
    for (at, marginal) in marginals.iter().enumerate().skip(20) {
        assert!((joint.mean[at] - marginal.mean).abs() < 1e-7);
        assert!((joint.covariance[(at, at)] - marginal.variance).abs() < 1e-7);
    }
    let with_cheapest = joint.covariance.view((20, 0), (10, 10)).trace();
    assert!(with_cheapest > 0.0, "a cheap run tells of the top level at its point");

    let mut table = PointTable::default();
    let saved = posterior.save(&mut table).expect("it can be saved");
    let restored = saved.restore(&results.axes, &table).expect("it is whole");
    assert_eq!(restored.marginals(&points), marginals);
}

#[test]
fn a_level_with_no_results_claims_to_know_little() {
    for counts in [[40, 0, 0], [40, 0, 5], [0, 0, 20], [1, 0, 1]] {
        let results = results(&counts.map(|count| (count, waves as Function)));
        let (posterior, mut table) = (results.fit_with(&mut quick_model(3)), PointTable::default());
        let saved = posterior.save(&mut table).expect("it can be saved");
        let restored = saved.restore(&results.axes, &table).expect("it is whole");
        let points: Vec<_> =
            (0..3).flat_map(|level| at_level(level, 3, random_points(1, 2, 5))).collect();
        assert!(restored.joint(&points).covariance.iter().all(|entry| entry.is_finite()));
        for (at, count) in restored.predict(&points).iter().zip(counts) {
            assert!(at.mean.is_finite() && (count > 0 || at.sd > 0.1), "{counts:?}: {at:?}");
        }
    }
}

#[test]
fn the_order_of_the_results_has_no_say_and_a_restart_keeps_the_trials() {
    let mut results = results(&[(30, waves), (20, |x| (3.0 * x[0] * x[1]).exp())]);
    let (points, mut model) = (at_level(1, 2, random_points(5, 2, 9)), quick_model(2));
    let first = results.fit_with(&mut model).means(&points);
    results.points.reverse();
    results.values.reverse();
    assert_eq!(results.fit_with(&mut quick_model(2)).means(&points), first);

    let (memory, mut restarted) = (model.memory().expect("it has one"), quick_model(2));
    restarted.recall(&memory);
    results.fit_with(&mut restarted);
    assert_eq!(restarted.memory(), Some(memory));
}
