//! What kriging, BART, MART, MARS and support vector regression are each good for.

use emcee_surrogate::{Axis, Bart, Bootstrap, Kriging, Learner, Mcmc, Prediction, Surrogate};

use crate::support::{CLASSIC_MODELS, Results, classic, random_points, rmse};

fn wave(point: &[f64]) -> f64 {
    (5.0 * point[0]).sin() + point[1]
}

/// Its standard deviation is 4.9.
fn friedman(x: &[f64]) -> f64 {
    let product = 10.0 * (std::f64::consts::PI * x[0] * x[1]).sin();
    product + 20.0 * (x[2] - 0.5).powi(2) + 10.0 * x[3] + 5.0 * x[4]
}

#[test]
fn each_learns_friedmans_function_and_about_its_noise() {
    let results = Results::of(friedman, random_points(200, 7, 1)).with_noise(1.0);
    let points = random_points(300, 7, 2);
    for (name, within) in CLASSIC_MODELS.into_iter().zip([2.0, 1.5, 1.8, 1.5, 1.5]) {
        let posterior = results.fit_with(&mut *classic(name));
        let error = rmse(&*posterior, friedman, &points);
        let noise = posterior.marginals(&points[..1])[0].noise.sqrt();
        assert!(error < within, "{name}: {error}");
        assert!(name == "kriging" || (0.5..2.5).contains(&noise), "{name}: {noise}");
    }
}

/// One forward pass is greedy, so its error varies much with the points: from 0.5 to 1.3, and the points above are
/// the worst of thirty sets. Only an average can be held to a tight limit.
#[test]
fn mars_is_on_average_nearer_to_friedmans_function_than_its_results() {
    let (points, mut mars) = (random_points(300, 7, 2), Bootstrap::new(Learner::Mars));
    mars.refits = 0;
    let errors = (1..=8).map(|seed| {
        let results = Results::of(friedman, random_points(200, 7, seed)).with_noise(1.0);
        rmse(&*results.fit_with(&mut mars), friedman, &points)
    });
    let mean = errors.sum::<f64>() / 8.0;
    assert!(mean < 0.9, "{mean}");
}

#[test]
fn categories_have_no_order() {
    let truth = |x: &[f64]| x[0] + [0.0, 2.0, -1.0, 2.0, 0.0][(4.0 * x[1]) as usize];
    let points = |seed| {
        let points = random_points(150, 2, seed).into_iter();
        points.map(|x| vec![x[0], (5.0 * x[1]).floor() / 4.0]).collect::<Vec<_>>()
    };
    let mut results = Results::of(truth, points(1));
    results.axes[1] = Axis::Unordered;
    for name in CLASSIC_MODELS {
        let posterior = results.fit_with(&mut *classic(name));
        let error = rmse(&*posterior, truth, &points(2));
        assert!(error < 0.1, "{name}: {error}");
        // Two categories without results are alike, whichever known ones their labels are near.
        let unknown = posterior.means(&[vec![0.5, 0.26], vec![0.5, 0.49]]);
        assert_eq!(unknown[0], unknown[1], "{name}");
    }
}

#[test]
fn each_is_less_sure_where_results_are_scarce() {
    let mut points = random_points(100, 2, 1);
    points[8..].iter_mut().for_each(|point| point[0] *= 0.4);
    let results = Results::of(wave, points).with_noise(0.01);
    for name in CLASSIC_MODELS {
        let posterior = results.fit_with(&mut *classic(name));
        let [dense, scarce] = [0.05, 0.65].map(|start| {
            let mut points = random_points(50, 2, 2);
            points.iter_mut().for_each(|point| point[0] = start + 0.3 * point[0]);
            posterior.marginals(&points).iter().map(|at| at.variance).sum::<f64>()
        });
        assert!(scarce > 2.0 * dense, "{name}: {scarce} against {dense}");
    }
}

#[test]
fn each_takes_tens_of_thousands_of_results() {
    let results = Results::of(wave, random_points(21_000, 2, 1));
    for name in CLASSIC_MODELS {
        let mut bootstrap =
            Bootstrap::new(if name == "mart" { Learner::Mart } else { Learner::Svr });
        bootstrap.refits = 2;
        let posterior = match name {
            "bart" => results.fit_with(&mut Bart::new(Some(Mcmc { burn: 30, total: 40, thin: 2 }))),
            "mart" | "svr" => results.fit_with(&mut bootstrap),
            _ => results.fit_with(&mut *classic(name)),
        };
        let error = rmse(&*posterior, wave, &random_points(10, 2, 2));
        assert!(error < 0.05, "{name}: {error}");
    }
}

#[test]
fn kriging_passes_through_its_results_and_the_mean_of_repeats() {
    let mut results = Results::of(wave, random_points(20, 2, 1)).with_noise(0.1);
    let expected = results.clone();
    for change in [-0.5, 0.5] {
        results.points.push(expected.points[0].clone());
        results.values.push(expected.values[0] + change);
    }
    let predictions = results.fit_with(&mut Kriging::default()).predict(&expected.points);
    for (at, value) in predictions.iter().zip(expected.values) {
        assert!((at.mean - value).abs() < 1e-6 && at.sd < 1e-4, "{at:?}");
    }
}

#[test]
fn kriging_resumes_from_its_memory() {
    let (mut first, mut second) = (Kriging::default(), Kriging::default());
    Results::of(wave, random_points(20, 2, 1)).fit_with(&mut first);
    second.recall(&first.memory().unwrap());
    let results = Results::of(wave, random_points(25, 2, 1));
    let [first, second] =
        [first, second].map(|mut model| (model.memory(), results.fit_with(&mut model)));
    assert_eq!(
        (first.0, first.1.means(&results.points)),
        (second.0, second.1.means(&results.points))
    );
}

#[test]
fn bart_continues_its_chain() {
    let results = |count| Results::of(friedman, random_points(count, 5, 1));
    let short = || Bart::new(Some(Mcmc { burn: 0, total: 3, thin: 1 }));
    let mut warm = short();
    for seed in 0..60 {
        warm.fit(results(140).data(), seed).unwrap();
    }
    let [warm, cold] = [warm, short()]
        .map(|mut model| rmse(&*results(150).fit_with(&mut model), friedman, &results(140).points));
    assert!(warm < 0.6 * cold, "{warm} against {cold}");
}

#[test]
fn the_trees_find_a_jump() {
    let jump = |x: &[f64]| f64::from(x[0] > 0.4 && x[1] > 0.5);
    let results = Results::of(jump, random_points(300, 2, 1));
    let near = [[0.35, 0.8], [0.45, 0.8], [0.8, 0.45], [0.8, 0.55]].map(Vec::from);
    for name in ["bart", "mart"] {
        let error = rmse(&*results.fit_with(&mut *classic(name)), jump, &near);
        assert!(error < 0.05, "{name}: {error}");
    }
}

#[test]
fn mars_finds_an_interaction_and_ignores_an_idle_input() {
    let truth = |x: &[f64]| 4.0 * (x[0] - 0.5).max(0.0) * x[1];
    let results = Results::of(truth, random_points(200, 3, 1)).with_noise(0.01);
    let posterior = results.fit_with(&mut *classic("mars"));
    assert!(rmse(&*posterior, truth, &random_points(200, 3, 2)) < 0.01);
    let means = posterior.means(&[vec![0.8, 0.5, 0.1], vec![0.8, 0.5, 0.9]]);
    assert!((means[0] - means[1]).abs() < 0.01, "{means:?}");
}

#[test]
fn svr_tunes_its_tube_to_the_noise() {
    for (noise, within) in [(0.0, 1e-3), (0.2, 0.1)] {
        let results = Results::of(wave, random_points(120, 2, 1)).with_noise(noise);
        let error = rmse(&*results.fit_with(&mut *classic("svr")), wave, &random_points(99, 2, 2));
        assert!(error < within, "{error}");
    }
}

#[test]
fn a_bootstrap_interval_allows_for_the_bias_of_its_learner() {
    let truth = |x: &[f64]| (5.0 * x[0] * x[1]).sin() + x[2].powi(3);
    let tests = random_points(500, 3, 2);
    for (name, noise) in ["mart", "svr"].into_iter().flat_map(|name| [(name, 0.0), (name, 0.1)]) {
        let results = Results::of(truth, random_points(120, 3, 1)).with_noise(noise);
        let predictions = results.fit_with(&mut *classic(name)).predict(&tests);
        let covered =
            predictions.iter().zip(&tests).filter(|(at, x)| (at.q05..=at.q95).contains(&truth(x)));
        let share = covered.count() as f64 / 500.0;
        assert!(share > 0.85, "{name} covers {share} with noise of {noise}");
        let [variances, squares] =
            [|at: &Prediction, _| at.sd, |at: &Prediction, truth: f64| at.mean - truth].map(|of| {
                predictions.iter().zip(&tests).map(|(at, x)| of(at, truth(x)).powi(2)).sum::<f64>()
            });
        assert!(variances < 25.0 * squares, "{name} claims {variances} for {squares}");
    }
}
