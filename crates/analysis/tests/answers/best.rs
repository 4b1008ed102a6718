//! The best runs.

use emcee_analysis::Sense::{Maximize, Minimize};
use emcee_analysis::{Goal, Limit, best, headroom};
use emcee_space::Scale;
use emcee_surface::{Definition, Detail, Output, Record};
use proptest::prelude::*;

use crate::support::*;

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_front_matches_every_feasible_design_and_has_none_to_spare(
        designs in prop::collection::vec(prop::collection::vec((0..5).prop_map(f64::from), 3), 0..20),
    ) {
        let goal = Goal::new(vec![(0, Minimize), (2, Maximize)], &[Limit::new(1, 1.0, 9.0), Limit::new(1, 0.0, 3.0)]);
        let front = goal.front(&designs);
        for (at, design) in designs.iter().enumerate() {
            let matches = |&&other: &&usize| designs[other][0] <= design[0] && designs[other][2] >= design[2];
            let (matching, is_feasible) = (front.iter().filter(matches).count(), (1.0..=3.0).contains(&design[1]));
            prop_assert!(!is_feasible || matching > 0);
            prop_assert!(!front.contains(&at) || (is_feasible && matching == 1));
        }
    }
}

#[test]
fn a_lucky_result_is_not_the_best_once_its_noise_is_known() {
    let definition = Definition::new(unit_cube(1), vec![Output::new("y", Scale::Linear)]);
    let mut results =
        results(&definition.space, 32, |x| vec![(x[0] - 0.3).powi(2) + 0.03 * (9e3 * x[0]).sin()]);
    let place = |record: &Record| record.result.point[0].as_number().unwrap();
    let lucky = results.iter().position(|record| (0.5..0.54).contains(&place(record))).unwrap();
    results[lucky].result.outputs = [-0.04].into();
    let judge = |results| {
        best(
            &emcee_surface::fit(definition.clone(), results).unwrap(),
            &Goal::new(vec![(0, Minimize)], &[]),
        )
    };

    let plain = judge(results.clone());
    assert!(plain.rows == [lucky] && says(&plain.caveats, "best by luck"));
    results.iter_mut().for_each(|record| record.details.push((0, Detail::StandardError(0.03))));
    assert!((place(&results[judge(results.clone()).rows[0]]) - 0.3).abs() < 0.1);
}

#[test]
fn the_headroom_is_what_the_best_run_lacks_of_the_optimum_within_the_limit() {
    let surface = believing(unit_cube(2), |x| x[0] + x[1], 0.0);
    for (floor, optimum) in [(f64::NEG_INFINITY, 0.0), (0.5, 0.5)] {
        let goal = Goal::new(vec![(0, Minimize)], &[Limit::new(0, floor, f64::INFINITY)]);
        let found = best(&surface, &goal);
        let lack = surface.dataset().records()[found.rows[0]].result.outputs[0] - optimum;
        let (low, high) = headroom(&surface, &goal, &found).unwrap()[0];
        assert!(
            lack > 0.0 && (low - lack).abs() < 0.01 && (high - lack).abs() < 0.01,
            "{lack} {low}"
        );
    }
}
