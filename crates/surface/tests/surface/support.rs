//! Seeded results.

use emcee_space::{Constraint, Input, Point, Scale, Space, Value};
use emcee_surface::{Definition, Mcmc, Model, Observation, Output, Prediction, Record, Surface};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The unit cube, and one output.
pub(crate) fn cube(inputs: usize) -> Definition {
    let input =
        |at| Input::continuous(&format!("x{at}"), 0.0, 1.0, Scale::Linear).expect("it is valid");
    let space = Space::new((0..inputs).map(input).collect()).expect("it has inputs");
    Definition::new(space, vec![Output::new("y", Scale::Linear)])
}

/// An input of every kind, a constraint, and an output on each scale.
pub(crate) fn mixed(model: Model) -> Definition {
    let inputs = [
        Input::continuous("reynolds", 1e3, 1e6, Scale::Log),
        Input::stepped("alpha", -2.0, 10.0, 0.1, Scale::Linear),
        Input::listed("cells", vec![8.0, 16.0, 64.0], Scale::Log),
        Input::categorical("wing", &["plain", "swept"]),
    ];
    let inputs = inputs.map(|input| input.expect("it is valid")).to_vec();
    let constraint = Constraint::parse("alpha < 9 or wing == swept", &inputs).expect("it is valid");
    let space = Space::new(inputs).and_then(|space| space.constrained(vec![constraint]).ok());
    let outputs = vec![Output::new("lift", Scale::Linear), Output::new("drag", Scale::Log)];
    let mut definition = Definition::new(space.expect("it has room"), outputs);
    (definition.name, definition.model) = ("wing".into(), model);
    definition.units = vec![("alpha".into(), "deg".into()), ("lift".into(), "N".into())];
    definition.treed.mcmc = Some(Mcmc { burn: 200, total: 260, thin: 10 });
    definition
}

pub(crate) fn mixed_results(definition: &Definition, count: usize) -> Vec<Record> {
    results(definition, count, 1, |x| {
        let stall = if x[1] > 0.6 { 2.0 } else { 0.0 };
        vec![(3.0 * x[0]).sin() + x[1] * x[2] + x[3] - stall, (4.0 * x[1] - x[0]).exp()]
    })
}

pub(crate) fn points(definition: &Definition, count: usize, seed: u64) -> Vec<Point> {
    let (space, mut rng) = (&definition.space, ChaCha8Rng::seed_from_u64(seed));
    let places = std::iter::repeat_with(|| (0..space.dims()).map(|_| rng.random()).collect());
    space.feasible_at(places).take(count).collect()
}

/// Runs at random points, of a function on the unit cube.
pub(crate) fn results(
    definition: &Definition,
    count: usize,
    seed: u64,
    outputs: impl Fn(&[f64]) -> Vec<f64>,
) -> Vec<Record> {
    let run = |(run, point): (u64, Point)| {
        let place = definition.space.coordinates(&point);
        let result =
            Observation { outputs: outputs(&place).into(), cost: Some(1.0 + place[0]), point };
        Record::of_run(run, result, false)
    };
    (1..).zip(points(definition, count, seed)).map(run).collect()
}

pub(crate) fn smooth(x: &[f64]) -> f64 {
    (4.0 * x[0]).sin() + x[x.len() - 1] * x[0]
}

pub(crate) fn set(record: &mut Record, value: f64) {
    record.result.outputs = [value].into();
}

pub(crate) fn number(value: &Value) -> f64 {
    value.as_number().expect("it is a number")
}

/// Every number that each output has at each point.
pub(crate) fn predictions(surface: &Surface, points: &[Point]) -> Vec<f64> {
    let all = surface
        .responses()
        .flat_map(|(_, of)| [of.predict(points), of.predict_runs(points)].concat());
    let maps = surface.cost(points).into_iter().chain(surface.failure(points)).flatten();
    all.flat_map(|Prediction { mean, sd, q05, q95 }| [mean, sd, q05, q95]).chain(maps).collect()
}
