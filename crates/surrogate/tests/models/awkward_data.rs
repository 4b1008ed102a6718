//! Results that strain the numerics must still give a sound posterior, in every model.

use emcee_surrogate::{
    Axis, Blend, Data, FitError, Mcmc, Posterior, Surrogate, TreedGp, TreedGpSettings, TrendPrior,
};

use crate::support::{
    CLASSIC_MODELS, FAMILIES, Results, classic, general_models, quick, random_points, rmse,
};

fn smooth(point: &[f64]) -> f64 {
    (4.0 * point[0]).sin() + point[1]
}

fn every_model() -> impl Iterator<Item = (String, Box<dyn Surrogate>)> {
    let treed = treed_settings()
        .map(|settings| (format!("{settings:?}"), Box::new(TreedGp::new(settings)) as _));
    let classics = CLASSIC_MODELS.map(|name| (name.to_owned(), classic(name)));
    treed.chain(classics).chain([true, false].map(|nugget| {
        let mut settings = quick();
        settings.nugget = nugget;
        (format!("the blend, with nugget = {nugget}"), Box::new(Blend::new(settings)) as _)
    }))
}

fn treed_settings() -> impl Iterator<Item = TreedGpSettings> {
    let variants =
        [(TrendPrior::Flat, true), (TrendPrior::Flat, false), (TrendPrior::Hierarchical, true)];
    FAMILIES.into_iter().flat_map(move |family| {
        variants.map(|(trend_prior, nugget)| {
            let mut settings = TreedGpSettings::default();
            settings.mcmc = Some(Mcmc { burn: 200, total: 300, thin: 10 });
            (settings.family, settings.trend_prior, settings.nugget) =
                (family, trend_prior, nugget);
            settings
        })
    })
}

/// Fits every model, cold and then warm, and returns the general models' posteriors.
#[track_caller]
fn fit_soundly(results: &Results) -> [Box<dyn Posterior>; 2] {
    let mut points = random_points(10, results.axes.len(), 9);
    points.push(results.points[0].clone());
    for (name, mut surrogate) in every_model() {
        for seed in 0..2 {
            let posterior = surrogate.fit(results.data(), seed).expect("the results are valid");
            for at in posterior.predict(&points) {
                let finite = [at.mean, at.sd, at.q05, at.q95].iter().all(|x| x.is_finite());
                assert!(finite && at.q05 <= at.q95, "{at:?} from {name}");
            }
            let joint = posterior.joint(&points);
            assert!(joint.mean.iter().chain(&joint.covariance).all(|x| x.is_finite()), "{name}");
            let reductions = posterior.variance_reduction(&points, &points);
            let diagonal = joint.covariance.diagonal();
            let mut variances = diagonal.iter().chain(&joint.noise).chain(&reductions);
            assert!(variances.all(|&x| x.is_finite() && x >= 0.0), "{name}");
            assert!(!posterior.regions().is_empty(), "{name}");
        }
    }
    general_models().map(|mut model| results.fit_with(&mut *model))
}

#[track_caller]
fn assert_recovers(results: &Results, truth: impl Fn(&[f64]) -> f64, at: &[Vec<f64>], within: f64) {
    let errors = fit_soundly(results).map(|posterior| rmse(&*posterior, &truth, at));
    assert!(errors.iter().all(|&error| error < within), "{errors:?}");

    // These are rougher by design, so they are held to a share of the truth's range.
    let truths = || at.iter().map(|point| truth(point));
    let range = truths().fold(f64::MIN, f64::max) - truths().fold(f64::MAX, f64::min);
    for name in CLASSIC_MODELS {
        let error = rmse(&*results.fit_with(&mut *classic(name)), &truth, at);
        assert!(error < within.max(0.15 * range), "{name}: {error} of {range}");
    }
}

#[test]
fn repeated_points() {
    let points = [(); 4].map(|()| random_points(12, 2, 1)).concat();
    for noise in [0.0, 0.01] {
        assert_recovers(
            &Results::of(smooth, points.clone()).with_noise(noise),
            smooth,
            &points,
            0.02,
        );
    }
}

#[test]
fn one_point_many_times() {
    let points = vec![vec![0.3, 0.6]; 30];
    assert_recovers(&Results::of(smooth, points.clone()).with_noise(0.1), smooth, &points, 0.1);
}

#[test]
fn crowded_points() {
    let mut points = random_points(50, 2, 2);
    points[20..].iter_mut().flatten().for_each(|x| *x = 0.5 + 1e-9 * *x);
    assert_recovers(&Results::of(smooth, points), smooth, &random_points(100, 2, 3), 0.05);
}

#[test]
fn constant_output() {
    for constant in [0.0, -7.5] {
        let results = Results::of(|_| constant, random_points(40, 2, 4));
        assert_recovers(&results, |_| constant, &random_points(20, 2, 5), 1e-9);
    }
}

#[test]
fn extreme_units_and_offsets() {
    for (offset, scale) in [(0.0, 1e-12), (0.0, 1e12), (1e9, 1.0)] {
        let truth = |point: &[f64]| offset + scale * smooth(point);
        let results = Results::of(truth, random_points(30, 2, 6));
        assert_recovers(&results, truth, &random_points(100, 2, 7), 0.02 * scale);
    }
}

/// Outliers are left out before a model sees them, so one that is given must be taken as true.
#[test]
fn one_extreme_value() {
    let mut results = Results::of(smooth, random_points(60, 2, 8));
    results.values[0] = 1e9;
    let elsewhere = random_points(100, 2, 9);
    for posterior in fit_soundly(&results) {
        let means = posterior.means(&elsewhere);
        let near = means.iter().filter(|mean| mean.abs() < 1e6).count();
        assert!(near >= 50, "its effect should be confined, but only {near}% is free of it");
    }
}

#[test]
fn one_result() {
    let results = Results::of(|_| 4.0, vec![vec![0.2, 0.9]]);
    let classics = CLASSIC_MODELS.map(|name| results.fit_with(&mut *classic(name)));
    for posterior in fit_soundly(&results).into_iter().chain(classics) {
        let far = posterior.predict(&[vec![0.9, 0.1]])[0];
        assert!((far.mean - 4.0).abs() < 1e-9 && far.sd > 0.1, "{far:?}");
    }
}

#[test]
fn two_or_three_results() {
    for count in [2, 3] {
        fit_soundly(&Results::of(smooth, random_points(count, 2, 16)));
    }
}

#[test]
fn fewer_results_than_inputs() {
    for posterior in fit_soundly(&Results::of(smooth, random_points(4, 10, 10))) {
        for at in posterior.predict(&random_points(20, 10, 11)) {
            assert!((-1.0..2.0).contains(&at.mean) && at.sd > 0.01, "{at:?}");
        }
    }
}

#[test]
fn inputs_that_are_constant_in_a_region() {
    let truth = |point: &[f64]| if point[1] > 0.5 { (6.0 * point[0]).sin() } else { 5.0 };
    let discrete = |seed| {
        let points = random_points(60, 2, seed).into_iter();
        points.map(|point| vec![point[0], point[1].round(), 0.25]).collect::<Vec<_>>()
    };
    for axis in [Axis::Ordered, Axis::Unordered] {
        let mut results = Results::of(truth, discrete(12));
        results.axes[1] = axis;
        assert_recovers(&results, truth, &discrete(13), 0.01);
    }
}

#[test]
fn inputs_that_move_together() {
    let diagonal =
        |seed| random_points(30, 1, seed).iter().map(|x| vec![x[0]; 2]).collect::<Vec<_>>();
    assert_recovers(&Results::of(smooth, diagonal(14)), smooth, &diagonal(15), 0.01);
}

#[test]
fn the_order_of_results_has_no_say() {
    let forward = Results::of(smooth, random_points(25, 2, 1)).with_noise(0.01);
    let mut backward = forward.clone();
    backward.points.reverse();
    backward.values.reverse();
    for ((name, mut first), (_, mut second)) in every_model().zip(every_model()) {
        let (first, second) = (forward.fit_with(&mut *first), backward.fit_with(&mut *second));
        assert_eq!(
            first.predict(&random_points(5, 2, 2)),
            second.predict(&random_points(5, 2, 2)),
            "{name}"
        );
    }
}

#[test]
fn malformed_results_are_refused() {
    for (_, mut model) in every_model() {
        let mut fit = |points: &[Vec<f64>], values: &[f64]| {
            model.fit(Data { axes: &[Axis::Ordered], points, values }, 1).err()
        };
        assert_eq!(fit(&[], &[]), Some(FitError::NoData));
        assert_eq!(fit(&[vec![0.5]], &[1.0, 2.0]), Some(FitError::Mismatched));
        assert_eq!(fit(&[vec![0.5, 0.5]], &[1.0]), Some(FitError::Mismatched));
        assert_eq!(fit(&[vec![0.5]], &[f64::NAN]), Some(FitError::NotFinite));
        assert_eq!(fit(&[vec![f64::INFINITY]], &[1.0]), Some(FitError::NotFinite));
        assert_eq!(fit(&[vec![0.0], vec![1.0]], &[f64::MIN, f64::MAX]), Some(FitError::NotFinite));
    }
}
