//! What each design promises.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::collections::HashSet;

use emcee_space::design::{covering_sequence, latin_hypercube, max_entropy, sobol};
use emcee_space::{Input, Scale, Space};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

fn cube(dims: usize) -> Space {
    Space::new(vec![Input::continuous("x", 0.0, 1.0, Scale::Linear).unwrap(); dims]).unwrap()
}

fn fills_every_slice(places: &[Vec<f64>]) -> bool {
    (0..places[0].len()).all(|axis| {
        let slices: HashSet<_> =
            places.iter().map(|place| (place[axis] * places.len() as f64) as usize).collect();
        slices.len() == places.len()
    })
}

fn least_distance(space: &Space, places: &[Vec<f64>]) -> f64 {
    let pairs = (0..places.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    pairs.map(|(a, b)| space.distance_squared(&places[a], &places[b]).sqrt()).fold(1.0, f64::min)
}

#[test]
fn latin_and_sobol_points_fill_every_slice_of_every_axis() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    assert!(fills_every_slice(&latin_hypercube(3, 37, rng)));
    let widest = cube(Space::MAX_INPUTS);
    assert!(fills_every_slice(&sobol(widest.dims(), rng).take(64).collect::<Vec<_>>()));
}

#[test]
fn max_entropy_spreads_points_and_keeps_clear_of_fixed_ones() {
    let (space, rng) = (cube(2), &mut ChaCha8Rng::seed_from_u64(2));
    let pool = latin_hypercube(2, 200, rng);
    let mut design = vec![vec![0.5, 0.5], vec![0.1, 0.9]];
    let picks = max_entropy(&space, &design, &pool, 18);
    design.extend(picks.iter().map(|&index| pool[index].clone()));
    assert_eq!(design.len(), 20);
    assert!(least_distance(&space, &design) > 0.17);
    assert!(least_distance(&space, &pool[..20]) < 0.1);
}

#[test]
fn a_discrete_space_is_covered_whole_and_then_ends() {
    let space = Space::new(vec![
        Input::listed("a", vec![0.0, 1e-6, 2e-6, 1000.0], Scale::Linear).unwrap(),
        Input::categorical("b", &["x", "y", "z"]).unwrap(),
    ])
    .unwrap();
    let points: HashSet<_> = covering_sequence(&space, &mut ChaCha8Rng::seed_from_u64(3)).collect();
    assert_eq!(points.len(), 12);
    assert!(points.iter().all(|point| space.contains(point)));
}
