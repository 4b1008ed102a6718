//! The classifier that learns where runs fail.

use emcee_surrogate::{Axis, Classifier};

use crate::support::random_points;

fn fit(is_positive: impl Fn(usize, &[f64]) -> bool) -> Classifier {
    let mut kinds = [Vec::new(), Vec::new()];
    for (index, point) in random_points(120, 2, 1).into_iter().enumerate() {
        kinds[usize::from(is_positive(index, &point))].push(point);
    }
    Classifier::fit(&[Axis::Ordered; 2], &kinds[1], &kinds[0])
}

#[test]
fn a_clean_boundary_gives_sure_chances_away_from_it() {
    let depth = |x: &[f64]| 0.7 - x[0].hypot(x[1]);
    let points = random_points(300, 2, 2);
    for (point, chance) in points.iter().zip(fit(|_, x| depth(x) > 0.0).chances(&points)) {
        assert!(
            depth(point).abs() < 0.15 || (chance - f64::from(depth(point) > 0.0)).abs() < 0.1,
            "{chance} at {point:?}"
        );
    }
}

#[test]
fn kinds_that_fall_at_random_mark_no_place() {
    let chances = fit(|index, _| index % 5 == 0).chances(&random_points(300, 2, 2));
    assert!(chances.iter().all(|chance| (0.02..0.5).contains(chance)), "{chances:?}");
}
