//! What the interface promises of any fit.

use emcee_surrogate::{Blend, Mcmc, Prediction, Region, Surrogate, TreedGp, TreedGpSettings};

use crate::support::{
    CLASSIC_MODELS, Results, classic, exponential, general_models, quick, random_points, rmse,
};

fn results(count: usize) -> Results {
    Results::of(exponential, random_points(count, 2, 1)).with_noise(0.001)
}

fn every_kind() -> impl Iterator<Item = Box<dyn Surrogate>> {
    general_models().into_iter().chain(CLASSIC_MODELS.map(classic))
}

/// All that is said after a cold fit, a warm one and a refinement.
fn answers(name: &str, seed: u64, threads: usize) -> (Vec<Prediction>, Vec<f64>, Vec<Region>) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads start");
    pool.install(|| {
        let mut settings = TreedGpSettings::default();
        (settings.mcmc, settings.chains) = (Some(Mcmc { burn: 200, total: 300, thin: 10 }), 3);
        let mut surrogate: Box<dyn Surrogate> = match name {
            "blend" => Box::new(Blend::new(settings)),
            "treed" => Box::new(TreedGp::new(settings)),
            _ => classic(name),
        };
        let [_, warm] = [50, 55]
            .map(|count| surrogate.fit(results(count).data(), seed).expect("they are valid"));
        let posterior = surrogate.refine(seed + 1).unwrap_or(warm);
        let (few, many) = (random_points(30, 2, 2), random_points(2500, 2, 3));
        let mut numbers = posterior.variance_reduction(&few, &many[..50]);
        let joint = posterior.joint(&few);
        numbers.extend(joint.mean.iter().chain(&joint.covariance).chain(&joint.noise));
        (posterior.predict(&many), numbers, posterior.regions())
    })
}

#[test]
fn the_seed_alone_decides_whatever_the_threads() {
    for name in ["blend", "treed"].into_iter().chain(CLASSIC_MODELS) {
        let alone = answers(name, 1, 1);
        assert!(alone == answers(name, 1, 2) && alone == answers(name, 1, 5));
        // Kriging alone draws nothing.
        assert_eq!(alone == answers(name, 2, 1), name == "kriging", "{name}");
    }
}

#[test]
fn every_way_of_predicting_agrees() {
    for mut model in every_kind() {
        let (whole, points) = (results(60).fit_with(&mut *model), random_points(37, 2, 2));
        let posterior = whole.sketch().unwrap_or(whole);
        let (joint, marginals, means) =
            (posterior.joint(&points), posterior.marginals(&points), posterior.means(&points));
        for (index, at) in posterior.predict(&points).into_iter().enumerate() {
            for mean in [joint.mean[index], marginals[index].mean, means[index]] {
                assert!((mean - at.mean).abs() < 1e-8);
            }
            for variance in [joint.covariance[(index, index)], marginals[index].variance] {
                assert!((variance.sqrt() / at.sd - 1.0).abs() < 1e-8);
            }
            assert!((joint.noise[index] / marginals[index].noise - 1.0).abs() < 1e-8);
        }
        assert!((&joint.covariance - joint.covariance.transpose()).amax() < 1e-15);
        assert!(joint.covariance.symmetric_eigenvalues().min() > -1e-12);
    }
}

#[test]
fn no_points_give_no_predictions() {
    for mut model in every_kind() {
        let (posterior, points) = (results(30).fit_with(&mut *model), random_points(3, 2, 2));
        assert!(posterior.predict(&[]).is_empty() && posterior.joint(&[]).mean.is_empty());
        assert!(posterior.variance_reduction(&[], &points).is_empty());
        assert_eq!(posterior.variance_reduction(&points, &[]), [0.0; 3]);
    }
}

#[test]
fn without_a_nugget_the_mean_passes_through_the_results() {
    let mut settings = quick();
    settings.nugget = false;
    let results = Results::of(exponential, random_points(50, 2, 1));
    for posterior in [results.fit_with(&mut Blend::new(settings.clone())), results.fit(settings)] {
        assert!(rmse(&*posterior, exponential, &results.points) < 1e-5);
    }
}

#[test]
fn a_warm_fit_copes_with_other_results_and_other_inputs() {
    for (mut model, within) in every_kind().zip([1e-4, 1e-4, 1e-2, 0.4, 0.4, 1e-9, 0.05]) {
        results(60).fit_with(&mut *model);
        for inputs in [2, 3] {
            let slope = |point: &[f64]| 3.0 * point[1];
            let posterior = Results::of(slope, random_points(15, inputs, 2)).fit_with(&mut *model);
            assert_eq!(posterior.regions().len(), 1);
            let error = rmse(&*posterior, slope, &random_points(20, inputs, 3));
            assert!(error < within, "{error} is not below {within}");
        }
    }
}
