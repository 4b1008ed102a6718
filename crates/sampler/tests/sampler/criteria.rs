//! Every criterion with every model, and what each criterion is after.

use std::collections::HashSet;

use emcee_sampler::*;
use emcee_space::{Input, Point, Scale, Space};

use crate::support::*;

/// Runs `batches` of four after twelve to start with, each at its `cost`.
fn campaign(
    truth: fn(&[f64]) -> f64,
    cost: fn(&[f64]) -> f64,
    batches: usize,
    adjust: impl FnOnce(&mut Settings),
) -> Vec<Vec<f64>> {
    let mut sampler = sampler(space(2), &[1.0], |settings| {
        settings.set_model(Model::Kriging);
        adjust(settings);
    });
    let mut points = sampler.initial_design([], 12);
    for _ in 0..batches {
        let run =
            |point| Observation { cost: Some(cost(&numbers(point))), ..observe(point, truth) };
        sampler.learn(&points.iter().map(run).collect::<Vec<_>>()).unwrap();
        points.extend(picked(&sampler.rank(&Unfinished::default(), 4)));
    }
    points[12..].iter().map(numbers).collect()
}

fn bowl(x: &[f64]) -> f64 {
    (3.0 * (x[0] - 0.3)).powi(2).ln_1p() + (x[1] - 0.8).powi(2)
}

#[test]
fn any_model_guides_any_criterion_with_running_points_two_outputs_and_levels() {
    let inputs = [
        Input::stepped("a", 0.0, 9.0, 1.0, Scale::Linear),
        Input::categorical("b", &["p", "q", "r"]),
    ];
    let space = Space::new(inputs.map(Result::unwrap).into()).unwrap();
    let observe = |point: &Point| {
        let at = space.coordinates(point);
        Observation {
            point: point.clone(),
            outputs: [(5.0 * at[0]).sin() + at[1] - 0.5, at[0] * at[0]].into(),
            cost: Some(1.0 + at[0]),
        }
    };
    for &(_, model) in Model::NAMES {
        for &(_, criterion) in Criterion::NAMES.iter().filter(|(_, of)| of.uses_model()) {
            let mut sampler = sampler(space.clone(), &[1.0, 1.0], |settings| {
                settings.set_model(model);
                (settings.criterion, settings.cost_aware) = (criterion, true);
                settings.objectives = vec![(0, Sense::Minimize), (1, Sense::Maximize)];
                settings.treed.mcmc = Some(Mcmc { burn: 40, total: 100, thin: 2 });
            });
            let design = sampler.initial_design([], 18);
            assert_eq!(
                sampler.learn(&design[3..].iter().map(observe).collect::<Vec<_>>()),
                Ok(true)
            );
            let ranking = sampler.rank(&running(design[..3].to_vec()), 50);
            let all: HashSet<_> = design.into_iter().chain(picked(&ranking)).collect();
            assert_eq!((ranking.picks().len(), all.len()), (12, 30), "{model:?} {criterion:?}");
            assert!(ranking.picks()[0].score.is_some(), "{model:?} {criterion:?}");
        }
    }
}

#[test]
fn minimize_and_maximize_close_in_on_the_best_point() {
    let peak = |x: &[f64]| -bowl(x);
    for (criterion, truth) in
        [(Criterion::Minimize, bowl as fn(&[f64]) -> f64), (Criterion::Maximize, peak)]
    {
        let points = campaign(truth, |_| 1.0, 4, |settings| settings.criterion = criterion);
        assert!(points.iter().any(|at| bowl(at) < 1e-3), "{points:?}");
    }
}

#[test]
fn contour_keeps_to_its_level() {
    let near = |criterion| {
        let points = campaign(
            bowl,
            |_| 1.0,
            4,
            |settings| (settings.criterion, settings.aim.level) = (criterion, 1.0),
        );
        points.iter().filter(|at| (bowl(at) - 1.0).abs() < 0.15).count()
    };
    assert!(near(Criterion::Contour) >= 12 && near(Criterion::Alc) <= 6);
}

#[test]
fn the_local_weight_draws_runs_to_where_the_output_changes() {
    let ramp = |x: &[f64]| (12.0 * (x[0] - 0.9)).exp() + 0.05 * x[1];
    for criterion in [Criterion::Eigf, Criterion::SlopeNocoef] {
        let [global, local] = [0.0, 1.0].map(|weight| {
            let points = campaign(
                ramp,
                |_| 1.0,
                5,
                |settings| (settings.criterion, settings.aim.local_weight) = (criterion, weight),
            );
            points.iter().filter(|at| at[0] > 0.7).count()
        });
        assert!(local >= global + 4, "{criterion:?}: {global}, {local}");
    }
}

#[test]
fn cost_moves_the_choices_unless_it_is_constant() {
    for &(name, criterion) in Criterion::NAMES.iter().filter(|(_, of)| !of.is_declared_shape()) {
        // The bowl is highest at the cheapest corner, where cost would have nothing to change.
        let truth: fn(&[f64]) -> f64 =
            if criterion == Criterion::Maximize { |x| -bowl(x) } else { bowl };
        let choices = |cost, is_aware| {
            campaign(truth, cost, 3, |settings| {
                (settings.criterion, settings.cost_aware, settings.aim.level) =
                    (criterion, is_aware, 0.4)
            })
        };
        assert_eq!(choices(|_| 7.3, true), choices(|_| 7.3, false), "{name}");
        let [unaware, aware] = [false, true].map(|is_aware| {
            choices(|x| (9.0 * x[1]).exp(), is_aware).iter().map(|at| at[1]).sum::<f64>()
        });
        assert!(aware < unaware, "{name}: {aware}, {unaware}");
    }
}

#[test]
fn a_smaller_variance_ratio_takes_a_larger_batch() {
    let [few, many] = [0.5, 0.01].map(|ratio| {
        let mut sampler =
            sampler(space(2), &[1.0], |settings| settings.variance_ratio = Some(ratio));
        let design = sampler.initial_design([], 12);
        sampler.learn(&design.iter().map(|at| observe(at, bowl)).collect::<Vec<_>>()).unwrap();
        sampler.rank(&Unfinished::default(), 100).batch().unwrap()
    });
    assert!(few < many, "{few}, {many}");
}
