//! Posteriors that can be written down, and those that should not be trusted.

use emcee_analysis::{Calibrated, Calibration, Measurement, calibrate};
use emcee_space::Value;
use emcee_surface::Surface;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::support::*;

/// The last input is the condition of each measurement, and the others are the parameters.
fn posterior(
    surface: &Surface,
    measured: &[(f64, f64)],
    sd: Option<f64>,
    discrepancy: bool,
) -> Calibrated {
    let last = surface.definition().space.dims() - 1;
    let measurement = |&(at, value): &(f64, f64)| {
        let mut measurement = Measurement::new(vec![(last, Value::Real(at))], 0, value);
        measurement.sd = sd;
        measurement
    };
    let measurements = measured.iter().map(measurement).collect();
    calibrate(surface, &Calibration::new((0..last).collect(), measurements, discrepancy)).unwrap()
}

const LINE: Function = |x| x[0] + x[1] * x[2];

#[test]
fn a_line_has_the_conjugate_posterior_and_the_surfaces_error_widens_it() {
    let measured = [(-1.0, 0.2), (-1.0, 0.0), (1.0, 0.9), (1.0, 1.1)];
    for doubt in [0.0, 0.3_f64] {
        let found =
            posterior(&believing(standard_normals(3), LINE, doubt), &measured, Some(0.2), false);
        // The surface's error is shared by the measurements, so it blurs the intercept alone.
        let likelihoods = [(0.55, 0.01 + doubt * doubt), (0.45, 0.01)];
        for (found, (estimate, variance)) in found.parameters.iter().zip(likelihoods) {
            let (mean, sd) = (estimate / (1.0 + variance), (variance / (1.0 + variance)).sqrt());
            assert!(
                (found.mean - mean).abs() < 0.1 * sd && (found.sd / sd - 1.0).abs() < 0.08,
                "{doubt}"
            );
            assert!(found.r_hat < 1.01 && found.ess > 800.0);
        }
        assert_eq!(says(&found.caveats, "more runs"), doubt > 0.0);
        assert_eq!(found.caveats.len(), usize::from(doubt > 0.0));
    }
}

#[test]
fn true_values_from_the_prior_have_even_ranks() {
    const EXPERIMENTS: usize = 60;

    let curve: Function = |x| (x[0] * x[1]).tanh() + 0.2 * x[0] * x[0];
    let (surface, mut rng) =
        (believing(standard_normals(2), curve, 0.1), ChaCha8Rng::seed_from_u64(1));
    let mut normal = || rng.sample::<f64, _>(StandardNormal);
    let rank = |_| {
        let (truth, error) = (normal(), 0.1 * normal());
        let measured = [0.2, 1.0].map(|at| (at, curve(&[truth, at]) + error + 0.1 * normal()));
        let draws = &posterior(&surface, &measured, Some(0.1), false).parameters[0].draws;
        draws.iter().filter(|&&draw| draw < truth).count() as f64 / draws.len() as f64
    };
    let mut ranks: Vec<_> = (0..EXPERIMENTS).map(rank).collect();
    ranks.sort_by(f64::total_cmp);
    let gap = |(at, rank): (usize, &f64)| (rank - (at as f64 + 0.5) / EXPERIMENTS as f64).abs();
    // Kolmogorov's test, at 5%.
    assert!(ranks.iter().enumerate().map(gap).all(|gap| gap < 0.17), "{ranks:?}");
}

#[test]
fn two_peaks_get_their_shares() {
    let surface = believing(standard_normals(2), |x| (x[0] - 0.5).abs(), 0.0);
    let draws = &posterior(&surface, &[(0.0, 1.0)], Some(0.02), false).parameters[0].draws;
    let share = draws.iter().filter(|&&draw| draw > 0.5).count() as f64 / draws.len() as f64;
    assert!((share - 1.0 / (1.0 + 1f64.exp())).abs() < 0.05, "{share}");
}

#[test]
fn a_discrepancy_keeps_a_wrong_simulator_from_being_sure() {
    let surface = believing(unit_cube(2), |x| x[0] * x[1], 0.0);
    // The slope is 0.65 at first, and friction that the simulator lacks bends it.
    let measured = Vec::from_iter(
        (1..=10).map(|at| f64::from(at) / 10.0).map(|x| (x, 0.65 * x / (1.0 + x / 4.0))),
    );
    let [without, with] =
        [false, true].map(|allows| posterior(&surface, &measured, Some(0.003), allows));
    assert!(
        says(&without.caveats, "no parameters match")
            && !says(&with.caveats, "no parameters match")
    );
    assert!(with.parameters[0].sd > 10.0 * without.parameters[0].sd);
    assert_eq!(with.errors[0].name, "y_discrepancy");
}

#[test]
fn noise_of_unknown_size_is_estimated() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let measure =
        |at: i32| (f64::from(at) / 20.0, 0.3 + 0.05 * rng.sample::<f64, _>(StandardNormal));
    let measured: Vec<_> = (-20..20).map(measure).collect();
    let found = posterior(&believing(standard_normals(3), LINE, 0.0), &measured, None, false);
    assert!((found.errors[0].mean / 0.05 - 1.0).abs() < 0.25, "{}", found.errors[0].mean);
    assert!((found.parameters[0].sd / (0.05 / 40f64.sqrt()) - 1.0).abs() < 0.3);
}

#[test]
fn what_the_measurements_cannot_settle_is_said() {
    let line = believing(standard_normals(3), LINE, 0.0);
    for (measured, words) in [
        ((0.0, 0.5), "`x1` is not identified"),
        ((1.0, 0.5), "`x0` and `x1` are identified only together"),
        ((0.0, 4.0), "push `x0` to the upper end"),
    ] {
        assert!(says(&posterior(&line, &[measured], Some(0.05), false).caveats, words), "{words}");
    }
    let comb = believing(
        unit_cube(3),
        |x| (40.0 * x[0].exp()).sin().abs() + (50.0 * x[1].exp()).sin().abs(),
        0.0,
    );
    let caveats = posterior(&comb, &[(0.0, 0.0)], Some(1e-4), false).caveats;
    assert!(says(&caveats, "the chains disagree"), "{caveats:?}");
}
