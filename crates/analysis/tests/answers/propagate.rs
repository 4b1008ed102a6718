//! Moments, quantiles and the chance of passing a threshold.

use std::f64::consts::SQRT_2;

use emcee_analysis::Threshold::{Above, Below};
use emcee_analysis::{Estimate, Threshold, exceedance, propagate, sensitivity};
use emcee_space::{Constraint, Space, normal_share};
use emcee_surface::Surface;

use crate::support::*;

fn chance(surface: &Surface, threshold: Threshold) -> Estimate {
    exceedance(surface, 0, threshold).unwrap().probability
}

#[track_caller]
fn assert_near(found: f64, truth: f64, share: f64) {
    assert!((found / truth - 1.0).abs() < share, "{found} is not {truth}");
}

#[test]
fn an_error_that_is_the_same_everywhere_does_not_average_out() {
    let surface = believing(standard_normals(2), |x| 10.0 + 3.0 * x[0] + 4.0 * x[1], 0.5);
    let truths = [10.0, 5.0, -1.632, 1.776, 10.0, 18.224, 21.632];
    for ((name, found), truth) in propagate(&surface, 0).unwrap().statistics.into_iter().zip(truths)
    {
        assert!((found.value - truth).abs() < 0.1, "{name}: {found:?}");
        let width = if name == "sd" { 0.0 } else { 2.0 * 1.645 * 0.5 };
        assert!((found.high - found.low - width).abs() < 0.2, "{name}: {found:?}");
    }
    let Estimate { value, low, high, .. } = chance(&surface, Above(25.0));
    for (found, score) in [(value, -3.0), (low, -3.1645), (high, -2.8355)] {
        assert_near(found, normal_share(score), 0.08);
    }
    assert_eq!(chance(&surface, Below(25.0)).high, 1.0 - low);
}

#[test]
fn all_four_branches_of_a_series_system_are_found() {
    let system: Function = |x| {
        let (along, across) = ((x[0] + x[1]).abs() / SQRT_2, (x[0] - x[1]).abs());
        (3.0 + 0.1 * across * across - along).min(6.0 / SQRT_2 - across)
    };
    let found = chance(&believing(standard_normals(2), system, 0.0), Below(0.0));
    assert_near(found.value, 4.457e-3, 0.02);
    assert!(found.low < found.value && found.high < 1.04 * found.value, "{found:?}");
}

#[test]
fn a_chance_in_a_million_is_found_among_many_inputs_and_beyond_the_bounds_of_one() {
    let of_many = believing(standard_normals(25), |x| x.iter().sum::<f64>() / 5.0, 0.0);
    assert_near(chance(&of_many, Above(4.7534)).value, 1e-6, 0.1);
    let of_one =
        exceedance(&believing(standard_normals(1), |x| x[0], 0.0), 0, Below(-4.7534)).unwrap();
    assert_near(of_one.probability.value, 1e-6, 0.02);
    assert!(
        says(&of_one.caveats, "beyond the inputs' bounds") && says(&of_one.caveats, "no result")
    );
}

#[test]
fn a_threshold_out_of_reach_has_no_chance_but_is_not_ruled_out() {
    let found = chance(&believing(unit_cube(2), |x| x[0] + x[1], 0.0), Above(3.0));
    assert!(found.value == 0.0 && 0.0 < found.high && found.high < 1e-9, "{found:?}");
}

#[test]
fn constraints_condition_the_inputs() {
    let constrained = |space: Space, text: &str| {
        let constraint = Constraint::parse(text, space.inputs()).unwrap();
        space.constrained(vec![constraint]).unwrap()
    };
    let half = believing(constrained(standard_normals(2), "x0 > 0"), |x| x[0], 0.0);
    assert_near(propagate(&half, 0).unwrap().statistics[0].1.value, 0.797_885, 0.002);
    assert_near(chance(&half, Above(3.0)).value, 2.0 * normal_share(-3.0), 0.02);
    let mixture = believing(constrained(unit_cube(3), "x0 + x1 + x2 == 1"), |x| x[0], 0.0);
    assert_near(chance(&mixture, Above(0.7)).value, 0.09, 0.08);
}

#[test]
fn sobol_indices_follow_the_distributions() {
    // Were the inputs uniform within their bounds, the square would have 0.86 of the variance.
    let surface = believing(standard_normals(2), |x| x[0] * x[0] + x[1], 0.0);
    let square = &sensitivity(surface.response(0).unwrap()).influences[0];
    assert!([square.first_order, square.total].iter().all(|of| (of - 2.0 / 3.0).abs() < 0.01));
}
