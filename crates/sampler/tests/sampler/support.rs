//! Small samplers on the unit cube.

use emcee_sampler::*;
use emcee_space::{Input, Point, Scale, Space};
use proptest::test_runner::{Config, RngSeed};

pub(crate) fn space(inputs: usize) -> Space {
    let input =
        |at| Input::continuous(&format!("x{at}"), 0.0, 1.0, Scale::Linear).expect("it is valid");
    Space::new((0..inputs).map(input).collect()).expect("it has inputs")
}

pub(crate) fn sampler(
    space: Space,
    weights: &[f64],
    adjust: impl FnOnce(&mut Settings),
) -> Sampler {
    let mut settings = Settings::default();
    adjust(&mut settings);
    Sampler::new(
        space,
        weights.iter().map(|&weight| Target { scale: Scale::Linear, weight }).collect(),
        settings,
    )
}

pub(crate) fn place(point: &Point) -> f64 {
    point[0].as_number().expect("it is a number")
}

pub(crate) fn results(
    places: impl IntoIterator<Item = f64>,
    outputs: impl Fn(f64) -> Vec<f64>,
) -> Vec<Observation> {
    places
        .into_iter()
        .map(|x| Observation {
            cost: None,
            point: space(1).point_at(&[x]),
            outputs: outputs(x).into(),
        })
        .collect()
}

pub(crate) fn running(points: impl IntoIterator<Item = Point>) -> Unfinished {
    Unfinished { running: points.into_iter().collect(), ..Unfinished::default() }
}

pub(crate) fn numbers(point: &Point) -> Vec<f64> {
    point.iter().filter_map(|value| value.as_number()).collect()
}

pub(crate) fn observe(point: &Point, output: impl Fn(&[f64]) -> f64) -> Observation {
    Observation { point: point.clone(), outputs: [output(&numbers(point))].into(), cost: None }
}

pub(crate) fn picked(ranking: &Ranking) -> Vec<Point> {
    ranking.picks().iter().map(|pick| pick.point.clone()).collect()
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
