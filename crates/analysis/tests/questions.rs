//! Gradients, draws, grids and cross-validation.

use emcee_analysis::{Folds, cross_validate, draws, gradient, grid};
use emcee_space::{Constraint, Input, Point, Scale, Space, Value};
use emcee_surface::{Dataset, Definition, Mcmc, Model, Named, Observation, Output, Record};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

fn definition(model: Model) -> Definition {
    let inputs = [
        Input::continuous("reynolds", 1e3, 1e6, Scale::Log),
        Input::categorical("wing", &["plain", "swept"]),
        Input::stepped("alpha", -200.0, 1000.0, 1.0, Scale::Linear),
    ];
    let space = Space::new(inputs.map(|input| input.expect("it is valid")).to_vec());
    let outputs = vec![Output::new("lift", Scale::Linear), Output::new("drag", Scale::Log)];
    let mut definition = Definition::new(space.expect("it has inputs"), outputs);
    definition.model = model;
    definition.treed.mcmc = Some(Mcmc { burn: 300, total: 500, thin: 10 });
    definition
}

fn points(space: &Space, count: usize, seed: u64) -> Vec<Point> {
    space.spread(&mut ChaCha8Rng::seed_from_u64(seed)).take(count).collect()
}

fn numbers(point: &[Value]) -> [f64; 2] {
    [0, 2].map(|at| point[at].as_number().expect("it is a number"))
}

fn results(space: &Space, count: usize) -> Vec<Record> {
    let run = |point: Point| {
        let ([reynolds, alpha], swept) = (numbers(&point), point[1].to_string() == "swept");
        let outputs =
            [50.0 * (alpha / 400.0).sin() + reynolds.ln() + f64::from(swept), reynolds.powf(-0.5)];
        Observation { point, outputs: outputs.into(), cost: None }.into()
    };
    points(space, count, 1).into_iter().map(run).collect()
}

#[test]
fn a_gradient_is_the_central_difference_of_the_mean_in_the_users_units() {
    for &(name, model) in Model::NAMES {
        let definition = definition(model);
        let at = points(&definition.space, 12, 2);
        let surface =
            emcee_surface::fit(definition.clone(), results(&definition.space, 40)).unwrap();
        for (_, response) in surface.responses() {
            let Ok(gradients) = gradient(response, &at) else {
                assert!(["cart", "bart", "mart"].contains(&name), "{name}");
                continue;
            };
            assert!(!["cart", "bart", "mart"].contains(&name), "{name}");
            for (point, gradient) in at.iter().zip(gradients) {
                let ([reynolds, alpha], size) =
                    (numbers(point), response.predict(std::slice::from_ref(point))[0].mean.abs());
                let inputs = [(0, reynolds, reynolds), (2, alpha, 200.0)];
                assert_eq!(gradient.len(), inputs.len());
                for ((axis, value, span), slope) in inputs.into_iter().zip(gradient) {
                    let step = 3e-4 * span;
                    let [below, above] = [-step, step].map(|step| {
                        let mut moved = point.to_vec();
                        moved[axis] = Value::Real(value + step);
                        response.predict(&[moved.into()])[0].mean
                    });
                    let difference = (above - below) / (2.0 * step);
                    let tolerance = 1e-3 * difference.abs() + 1e-5 * size / span;
                    assert!(
                        (slope - difference).abs() < tolerance,
                        "{name}: {slope}, {difference}"
                    );
                }
            }
        }
    }
}

#[test]
fn and_is_near_the_true_one() {
    let definition = definition(Model::Auto);
    let surface = emcee_surface::fit(definition.clone(), results(&definition.space, 40)).unwrap();
    let at = points(&definition.space, 5, 2);
    let [lift, drag] =
        [0, 1].map(|output| gradient(surface.response(output).unwrap(), &at).unwrap());
    for (row, [reynolds, alpha]) in at.iter().map(|point| numbers(point)).enumerate() {
        assert!((lift[row][1] - (alpha / 400.0).cos() / 8.0).abs() < 1e-3);
        assert!((drag[row][0] / (-0.5 * reynolds.powf(-1.5)) - 1.0).abs() < 1e-2);
    }
}

#[test]
fn a_grid_spans_the_bounds_and_keeps_to_the_constraints() {
    let space = definition(Model::Auto).space;
    let constraint = Constraint::parse("alpha < 1000 or wing == swept", space.inputs()).unwrap();
    let space = space.constrained(vec![constraint]).unwrap();
    let all: Vec<_> = grid(&space, 4).unwrap().collect();
    assert_eq!(all.len(), 4 * (4 + 3));
    assert_eq!(
        [numbers(&all[0]), numbers(&all[1]), numbers(&all[27])],
        [[1e3, -200.0], [1e3, 200.0], [1e6, 1000.0]]
    );
    assert!((numbers(&all[7])[0] / 1e4 - 1.0).abs() < 1e-12);
    assert!(grid(&space, 1_000_000).is_err());
}

#[test]
fn validation_leaves_outliers_out_and_may_stop_early() {
    let definition = definition(Model::Kriging);
    let mut records = results(&definition.space, 41);
    records[5].result.outputs = [1e30, 1.0].into();
    let dataset = Dataset::new(&definition, records);
    let validate = |outputs, folds| cross_validate(&definition, &dataset, outputs, folds).unwrap();
    let both = validate(&[0, 1], Folds::new(10));
    assert!(both[0].results == 40 && both[0].r_squared > 0.999, "{both:?}");
    assert_eq!(validate(&[1], Folds::new(10)), both[1..]);
    assert_eq!(validate(&[0], Folds::new(10).until(10))[0].results, 12);
}

#[test]
fn draws_have_the_models_covariance_even_at_a_repeated_point() {
    let definition = definition(Model::Kriging);
    let mut at = points(&definition.space, 30, 2);
    at.push(at[0].clone());
    let surface = emcee_surface::fit(definition.clone(), results(&definition.space, 8)).unwrap();
    let lift = surface.response(0).unwrap();
    let (all, joint) = (draws(lift, &at, 4000, 1), lift.posterior().joint(&definition.places(&at)));
    for (a, b) in (0..at.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
        let product = |draw: &Vec<f64>| (draw[a] - joint.mean[a]) * (draw[b] - joint.mean[b]);
        let error = all.iter().map(product).sum::<f64>() / 4000.0 - joint.covariance[(a, b)];
        assert!(error.abs() < 0.1 * (joint.covariance[(a, a)] * joint.covariance[(b, b)]).sqrt());
    }
    let drag = surface.response(1).unwrap();
    assert!((draws(drag, &at, 1, 1)[0][0] / drag.predict(&at)[0].mean - 1.0).abs() < 0.2);
}
