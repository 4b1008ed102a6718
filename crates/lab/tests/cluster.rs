//! The virtual cluster keeps time as it says.

use std::collections::HashSet;
use std::time::Duration;

use emcee_campaign::Campaign;
use emcee_lab::{Cluster, Experiment, Strategy};
use emcee_problems::Problem;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn sine(stop: &str) -> Experiment {
    experiment(&format!(
        "inputs.x = {{ min = 0, max = 20 }}\noutputs.y = {{}}\nsimulator.builtin = 'sine'\nstop.{stop}\n\
         sampler = {{ initial_runs = 10, model = 'treed-gp-llm', mcmc = {{ burn = 200, total = 400, thin = 10 }} }}"
    ))
}

fn experiment(text: &str) -> Experiment {
    Experiment::new(campaign(text)).expect("it has a truth")
}

fn campaign(text: &str) -> Campaign {
    let file = tempfile::NamedTempFile::new().expect("there is a temporary file");
    std::fs::write(&file, text).expect("it can be written");
    Campaign::load(file.path()).expect("it is valid")
}

fn cluster(strategy: Strategy, extra_seconds: u64) -> Cluster {
    let mut cluster = Cluster::default();
    (cluster.strategy, cluster.extra_run_time) = (strategy, Duration::from_secs(extra_seconds));
    cluster
}

#[test]
fn only_batches_wait_for_their_fits() {
    // Six rounds of five 20 s runs. Batches also wait for 5 s fits before the last five.
    for (strategy, seconds) in
        [(Strategy::Asynchronous, 120), (Strategy::Unconditioned, 120), (Strategy::Batches, 145)]
    {
        let history = sine("runs = 30").run(cluster(strategy, 0), 1).unwrap();
        let end = history.after(30);
        assert_eq!((history.results().len(), end.elapsed.as_secs()), (30, seconds), "{strategy:?}");
        assert_eq!((end.core_hours, end.slot_use), (600.0 / 3600.0, 120.0 / seconds as f64));
    }
}

#[test]
fn the_seed_alone_decides_the_outcome_and_more_runs_lower_the_error() {
    let experiment = sine("time = '8m'");
    let run = |seed| experiment.run(cluster(Strategy::Asynchronous, 20), seed).unwrap();
    let history = run(1);
    assert!(history == run(1) && history != run(2));
    assert!((55..70).contains(&history.results().len()), "runs take 40 s on average");
    let error = |runs| experiment.score(&history, runs, None, 1).unwrap().rmse;
    assert!(error(history.results().len()) < error(10) / 1.5);
}

#[test]
fn a_campaign_learns_to_stay_out_of_where_runs_fail() {
    let inputs = "inputs = { a = { min = 0, max = 1 }, b = { min = 0, max = 1 } }";
    let experiment = experiment(&format!(
        "{inputs}\noutputs.y = {{}}\nsimulator.builtin = 'diverging'\nstop.runs = 60"
    ));
    let history = experiment.run(cluster(Strategy::Batches, 0), 1).unwrap();
    let [early, late] = [30, 60].map(|runs| history.after(runs).failed);
    assert!(early >= 4 && late - early <= 3, "{early} failures, then {late}");
    assert!(experiment.score(&history, 60, None, 1).unwrap().rmse < 0.01);
}

#[test]
fn the_default_model_follows_a_kink_and_does_not_overshoot() {
    let inputs =
        ["a", "b", "c"].map(|name| format!("inputs.{name} = {{ min = 0, max = 1 }}\n")).concat();
    let experiment = experiment(&format!(
        "{inputs}outputs.y = {{}}\nsimulator.builtin = 'crease'\nstop.runs = 80\nsampler.initial_runs = 30"
    ));
    let mut cluster = Cluster::default();
    cluster.fit_time = cluster.least_run_time;
    let history = experiment.run(cluster, 2).unwrap();
    for runs in [60, 70, 80] {
        let error = experiment.score(&history, runs, None, 2).unwrap().error;
        // A kink that is rounded off gives about 0.06, and an overshoot several standard deviations.
        assert!(error < 0.03, "{error} at {runs} runs");
    }
}

#[test]
fn a_model_that_fits_badly_wastes_few_runs_on_repeats() {
    let experiment = experiment(
        "inputs = { a = { min = -2, max = 6 }, b = { min = -2, max = 6 } }\noutputs.y = {}\n\
         simulator.builtin = 'exponential'\nstop.runs = 75\n\
         sampler = { initial_runs = 20, model = 'cart', candidates = 'treed-max-entropy', candidate_count = 20 }",
    );
    let history = experiment.run(cluster(Strategy::Batches, 0), 1).unwrap();
    let points: HashSet<_> = history.results().iter().map(|result| &result.point).collect();
    assert!((72..75).contains(&points.len()), "{} distinct points", points.len());
    let error = experiment.score(&history, 75, Some(Default::default()), 1).unwrap().rmse;
    assert!(error < 0.005, "{error}");
}

#[test]
fn the_estimated_error_counts_the_thin_band_in_which_a_jump_may_lie() {
    fn genz_discontinuous(x: &[f64]) -> f64 {
        if x.iter().all(|&x| x <= 0.5) { (5.0 * x.iter().sum::<f64>()).exp() } else { 0.0 }
    }
    let inputs = (0..3).map(|at| format!("inputs.x{at} = {{ min = 0, max = 1 }}\n"));
    let campaign = campaign(&(String::from_iter(inputs) + "outputs.y = {}\nstop.runs = 100"));
    // So many that some lie in the band.
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let places: Vec<[f64; 3]> = (0..100_000).map(|_| rng.random()).collect();
    let points: Vec<_> = places.iter().map(|place| campaign.space.point_at(place)).collect();
    let truth: Vec<_> = places.iter().map(|place| genz_discontinuous(place)).collect();
    let mean = truth.iter().sum::<f64>() / truth.len() as f64;
    let spread: f64 = truth.iter().map(|value| (value - mean).powi(2)).sum();

    let problem = Problem::of(&[(0.0, 1.0); 3], genz_discontinuous);
    let experiment = Experiment::on(campaign, problem).unwrap();
    for seed in [2, 3] {
        let history = experiment.run(Cluster::default(), seed).unwrap();
        let predicted = experiment.predict(&history, 100, None, seed, &points).unwrap();
        let squares = predicted.iter().zip(&truth).map(|(at, value)| (at.mean - value).powi(2));
        let error = (squares.sum::<f64>() / spread).sqrt();
        let estimate = history.after(100).estimate.unwrap();
        assert!((0.5..8.0).contains(&(estimate / error)), "{estimate} for {error}, seed {seed}");
    }
}
