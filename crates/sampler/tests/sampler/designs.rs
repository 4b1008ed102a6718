//! Each design is what its name says.

use std::collections::HashSet;

use emcee_sampler::*;
use emcee_space::{Input, Point, Scale, Space};
use proptest::prelude::*;

use crate::support::*;

fn draw(space: &Space, design: InitialDesign, count: usize, seed: u64) -> Vec<Point> {
    sampler(space.clone(), &[1.0], |settings| settings.seed = seed).design(design, [], count)
}

fn places(design: InitialDesign, inputs: usize, count: usize, seed: u64) -> Vec<Vec<f64>> {
    draw(&space(inputs), design, count, seed).iter().map(numbers).collect()
}

/// How many cells have a point, when each of `axes` is cut into `slices`.
fn cells(places: &[Vec<f64>], axes: &[usize], slices: usize) -> usize {
    let cell = |place: &Vec<f64>| -> Vec<_> {
        axes.iter().map(|&axis| ((place[axis] * slices as f64) as usize).min(slices - 1)).collect()
    };
    places.iter().map(cell).collect::<HashSet<_>>().len()
}

fn is_latin(places: &[Vec<f64>]) -> bool {
    (0..places[0].len()).all(|axis| cells(places, &[axis], places.len()) == places.len())
}

fn least_distance(places: &[Vec<f64>]) -> f64 {
    let pairs = (0..places.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let cube = space(places[0].len());
    pairs.map(|(a, b)| cube.distance_squared(&places[a], &places[b]).sqrt()).fold(9.0, f64::min)
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn hypercubes_are_latin(inputs in 1..7usize, count in 2..60usize, seed: u64) {
        for design in [InitialDesign::Lhs, InitialDesign::MaximinLhs] {
            prop_assert!(is_latin(&places(design, inputs, count, seed)));
        }
    }

    #[test]
    fn an_orthogonal_hypercube_fills_every_pair_of_inputs(
        levels in prop::sample::select(vec![2, 3, 4, 5, 7, 8, 9, 16, 25, 27]),  seed: u64,
    ) {
        let inputs = (levels + 1).min(12);
        let design = places(InitialDesign::OaLhs, inputs, levels * levels, seed);
        prop_assert!(is_latin(&design));
        for (a, b) in (0..inputs).flat_map(|a| (0..a).map(move |b| (a, b))) {
            prop_assert_eq!(cells(&design, &[a, b], levels), levels * levels);
        }
    }

    #[test]
    fn searched_designs_beat_the_best_of_many_samples(inputs in 2..5usize, count in 20..50usize, seed in 0..1000u64) {
        let sampled = (0..30).map(|at| least_distance(&places(InitialDesign::Lhs, inputs, count, seed + at))).fold(0.0, f64::max);
        let [entropy, latin, free] = [InitialDesign::MaxEntropy, InitialDesign::MaximinLhs, InitialDesign::Maximin]
            .map(|design| least_distance(&places(design, inputs, count, seed)));
        prop_assert!(sampled < entropy && sampled < latin && latin < free, "{sampled} {entropy} {latin} {free}");
    }

    #[test]
    fn a_grid_has_every_combination(inputs in 1..4usize, side in 2..6usize) {
        let design = places(InitialDesign::Grid, inputs, side.pow(inputs as u32), 1);
        prop_assert_eq!(cells(&design, &(0..inputs).collect::<Vec<_>>(), side), side.pow(inputs as u32));
        let is_on_grid = |at: &f64| { let steps = at * (side - 1) as f64; (steps - steps.round()).abs() < 1e-9 };
        prop_assert!(design.iter().flatten().all(is_on_grid));
    }

    #[test]
    fn every_design_keeps_to_levels_and_repeats_nothing(steps in 1..9u32, wanted in 1..70usize, seed: u64) {
        let inputs = [Input::stepped("a", 0.0, steps.into(), 1.0, Scale::Linear), Input::listed("b", vec![1.0, 10.0, 1e4], Scale::Log), Input::categorical("c", &["p", "q"])];
        let space = Space::new(inputs.map(Result::unwrap).into()).unwrap();
        for &(name, design) in InitialDesign::NAMES {
            let count = design.check_size(&space, wanted).map_or_else(|misfit| misfit.nearest().unwrap(), |()| wanted);
            let points = draw(&space, design, count, seed);
            let expected = count.min(6 * (steps as usize + 1));
            prop_assert_eq!([points.len(), points.iter().collect::<HashSet<_>>().len()], [expected; 2], "{}", name);
            prop_assert!(points.iter().all(|point| space.contains(point)));
        }
    }
}

#[test]
fn every_design_is_even_in_the_logarithm() {
    let input = |name| Input::continuous(name, 1e-4, 1e4, Scale::Log).unwrap();
    let space = Space::new(vec![input("a"), input("b")]).unwrap();
    for &(name, design) in InitialDesign::NAMES {
        let below = draw(&space, design, 256, 1).iter().filter(|at| place(at) < 1.0).count();
        assert!((108..=148).contains(&below), "{name}: {below}");
    }
}

#[test]
fn a_cube_of_levels_fills_every_three_inputs() {
    let design = places(InitialDesign::OaLhs, 5, 64, 1);
    assert!([[0, 1, 2], [1, 3, 4], [0, 2, 4]].iter().all(|axes| cells(&design, axes, 4) == 64));
}

#[test]
fn a_size_that_does_not_exist_gets_its_neighbours() {
    let advice =
        |design: InitialDesign, count| design.check_size(&space(3), count).unwrap_err().advice();
    assert_eq!(advice(InitialDesign::OaLhs, 36), "the nearest sizes are 27 and 49");
    assert_eq!(advice(InitialDesign::Grid, 110), "the nearest sizes are 100 and 125");
}

#[test]
fn the_maximin_hypercube_of_81_points_keeps_its_distance() {
    assert!(least_distance(&places(InitialDesign::MaximinLhs, 3, 81, 1)) > 0.2);
}
