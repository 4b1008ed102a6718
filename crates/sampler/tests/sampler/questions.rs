//! Runs go where the campaign's question is.

use std::sync::Arc;

use emcee_analysis::{Calibration, Limit, Measurement};
use emcee_sampler::*;
use emcee_space::{Distribution, Input, Point, Scale, Space, Value, normal_share};

use crate::support::*;

fn standard_normals() -> Space {
    let normal = Distribution::new("normal", &[("mean", 0.0), ("sd", 1.0)]).expect("it is valid");
    let input = |name| Input::uncertain(name, normal.clone(), Scale::Linear).expect("it is valid");
    Space::new(vec![input("a"), input("b")]).expect("it has inputs")
}

/// Keeps four runs going after eight of a design, and gives the results. A run with no outputs has failed.
fn campaign(
    sampler: &mut Sampler,
    runs: usize,
    outputs: impl Fn(&[f64]) -> Vec<f64>,
) -> Vec<Observation> {
    let (mut results, mut unfinished) = (Vec::new(), running(sampler.initial_design([], 8)));
    while results.len() < runs {
        for point in unfinished.running.drain(..unfinished.running.len() - 2) {
            match outputs(&numbers(&point)) {
                none if none.is_empty() => unfinished.abandoned.push(point),
                outputs => results.push(Observation { point, outputs: outputs.into(), cost: None }),
            }
        }
        sampler.learn(&results).expect("they can be fitted");
        sampler.learn_failures(&unfinished.abandoned);
        unfinished.running.extend(picked(&sampler.rank(&unfinished, 2)));
    }
    results
}

fn with_kriging(space: Space, outputs: usize, adjust: impl FnOnce(&mut Settings)) -> Sampler {
    sampler(space, &vec![1.0; outputs], |settings| {
        (settings.model, settings.candidate_count) = (Model::Kriging, 100);
        adjust(settings);
    })
}

#[test]
fn designs_and_alc_follow_the_distributions() {
    let radius = |point: &Point| numbers(point).iter().map(|at| at * at).sum::<f64>().sqrt();
    let mut sampler = with_kriging(standard_normals(), 1, |_| ());
    let mut strata: Vec<_> = sampler.design(InitialDesign::Lhs, [], 20).iter().map(place).collect();
    strata.sort_by(f64::total_cmp);
    assert!(strata.iter().enumerate().all(|(at, &of)| (20.0 * normal_share(of)) as usize == at));
    // Two thirds of the bounds' square are further out than this.
    let results = campaign(&mut sampler, 24, |x| vec![(2.0 * x[0]).sin() * (2.0 * x[1]).cos()]);
    assert!(results.iter().filter(|result| radius(&result.point) > 3.1).count() <= 2);
}

#[test]
fn contour_goes_to_a_rare_failure_and_knows_when_its_chance_is_settled() {
    let mut sampler = with_kriging(standard_normals(), 1, |of| of.criterion = Criterion::Contour);
    let margin = |x: &[f64]| vec![((4.0 - 0.6 * x[0] - 0.8 * x[1]) / 3.0).sinh()];
    campaign(&mut sampler, 6, margin);
    assert_eq!(sampler.findings(&Unfinished::default()).conclusive_bound(), None);
    campaign(&mut sampler, 24, margin);
    let odds = sampler.findings(&Unfinished::default()).odds.unwrap();
    assert!((odds.probability.value / normal_share(-4.0) - 1.0).abs() < 0.03, "{odds:?}");
    assert!(odds.threshold == Threshold::Below(0.0) && odds.doubt.unwrap() < 0.1, "{odds:?}");
}

#[test]
fn a_limit_is_found_from_no_feasible_run_and_the_best_design_lies_on_it() {
    let mut sampler = with_kriging(space(2), 2, |settings| {
        settings.criterion = Criterion::Maximize;
        settings.limits = vec![Limit::new(1, f64::NEG_INFINITY, 0.08f64.powi(2))];
    });
    let outputs = |x: &[f64]| vec![x[0], (x[0] - 0.3).powi(2) + (x[1] - 0.7).powi(2)];
    let results = campaign(&mut sampler, 24, outputs);
    let is_feasible = |result: &&Observation| result.outputs[1] <= 0.08f64.powi(2);
    assert_eq!(results[..8].iter().filter(is_feasible).count(), 0);
    let best =
        results.iter().filter(is_feasible).map(|result| result.outputs[0]).fold(0.0, f64::max);
    assert!(best > 0.378, "{best}");
}

#[test]
fn pareto_spreads_along_the_front_despite_runs_that_fail() {
    let mut sampler = with_kriging(space(2), 2, |settings| {
        settings.criterion = Criterion::Pareto;
        settings.objectives = vec![(0, Sense::Maximize), (1, Sense::Minimize)];
    });
    let outputs = |x: &[f64]| {
        if x[1] > 0.8 { vec![] } else { vec![x[0], x[0] * x[0] + (x[1] - 0.4).powi(2)] }
    };
    let results = campaign(&mut sampler, 26, outputs);
    let on_front =
        results.iter().filter(|result| result.outputs[1] - result.outputs[0].powi(2) < 0.003);
    let mut along: Vec<_> = on_front.map(|result| result.outputs[0]).chain([0.0, 1.0]).collect();
    along.sort_by(f64::total_cmp);
    assert!(along.len() > 14 && along.windows(2).all(|pair| pair[1] - pair[0] < 0.16), "{along:?}");
}

#[test]
fn calibration_runs_at_the_measured_conditions_near_the_posterior() {
    let decay = |x: &[f64]| vec![(-4.0 * x[0] * x[1]).exp()];
    let measurement = |time: f64| {
        let mut one = Measurement::new(vec![(1, Value::Real(time))], 0, decay(&[0.3, time])[0]);
        one.sd = Some(0.005);
        one
    };
    let mut sampler = with_kriging(space(2), 1, |settings| {
        settings.criterion = Criterion::Calibration;
        settings.calibration =
            Some(Arc::new(Calibration::new(vec![0], [0.2, 0.9].map(measurement).into(), false)));
    });
    let results = campaign(&mut sampler, 14, decay);
    let is_useful = |x: &Vec<f64>| (x[0] - 0.3).abs() < 0.1 && [0.2, 0.9].contains(&x[1]);
    assert!(
        results[8..].iter().map(|result| numbers(&result.point)).filter(is_useful).count() >= 4
    );
}
