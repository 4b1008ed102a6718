//! Uncertain inputs.

use emcee_space::{Distribution, DistributionError, Input, Scale, Space};
use proptest::prelude::*;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

fn space(family: &str, parameters: &[(&str, f64)]) -> Space {
    let distribution = Distribution::new(family, parameters).expect("it is valid");
    let input = Input::uncertain("x", distribution, Scale::Linear).expect("it is valid");
    Space::new(vec![input]).expect("it has an input")
}

#[test]
fn a_spread_has_each_familys_mean_and_standard_deviation() {
    let moments = [("mean", 50.0), ("sd", 15.0)];
    for (family, parameters, mean, sd) in [
        ("normal", &moments[..], 50.0, 15.0),
        ("lognormal", &moments, 50.0, 15.0),
        ("gumbel", &moments, 50.0, 15.0),
        ("normal", &[("mean", 0.0), ("sd", 1.0), ("min", 0.0)], 0.797_885, 0.602_810),
        ("weibull", &[("shape", 2.0), ("characteristic", 3.0)], 2.658_681, 1.389_754),
        ("weibull", &[("shape", 40.0), ("characteristic", 2e11)], 1.972_348e11, 6.212_5e9),
        ("triangular", &[("min", 1.0), ("mode", 2.0), ("max", 6.0)], 3.0, 1.080_123),
        ("beta", &[("alpha", 2.0), ("beta", 6.0), ("min", 1.0), ("max", 5.0)], 2.0, 0.577_350),
        ("uniform", &[("min", -1.0), ("max", 5.0)], 2.0, 1.732_051),
    ] {
        let space = space(family, parameters);
        let sample = space.spread(&mut ChaCha8Rng::seed_from_u64(1)).take(1 << 14);
        let numbers: Vec<_> = sample.filter_map(|point| point[0].as_number()).collect();
        let average = |of: &dyn Fn(f64) -> f64| {
            numbers.iter().map(|&number| of(number)).sum::<f64>() / numbers.len() as f64
        };
        assert!((average(&|number| number) - mean).abs() < 1e-3 * sd, "{family}");
        let found = average(&|number| (number - mean).powi(2)).sqrt();
        assert!((found / sd - 1.0).abs() < 5e-3, "{family}: {found}");
    }
}

#[test]
fn runs_keep_to_all_but_a_millionth_of_each_tail_and_probabilities_do_not() {
    let space = space("normal", &[("mean", 50.0), ("sd", 5.0)]);
    assert_eq!(space.inputs()[0].bounds(), (26.23, 73.77));
    let far = space.point_at_scores(&[6.0])[0].as_number().unwrap();
    assert!((far - 80.0).abs() < 1e-5, "{far}");
}

#[test]
fn impossible_parameters_are_named() {
    use DistributionError::*;
    for (family, parameters, error) in [
        ("normal", &[("mean", 1.0)][..], Missing("sd")),
        ("normal", &[("mean", 1.0), ("sd", 0.0)], NotPositive("sd")),
        ("lognormal", &[("mean", -1.0), ("sd", 1.0)], NotPositive("mean")),
        ("normal", &[("mean", 0.0), ("sd", 1.0), ("min", 9.0)], NoMass),
        ("triangular", &[("min", 0.0), ("mode", 2.0), ("max", 1.0)], ModeOutside),
        ("uniform", &[("min", 1.0), ("max", 1.0)], Reversed),
    ] {
        assert_eq!(Distribution::new(family, parameters), Err(error));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), cases: 2000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_parameters_give_an_error_or_finite_rising_quantiles(
        (family, keys) in prop::sample::select(&Distribution::FAMILIES[..]),
        exponents in prop::array::uniform4(prop_oneof![-3.0..3.0, -300.0..300.0]),
    ) {
        let given: Vec<_> = keys.iter().copied().zip(exponents.map(|of| 10f64.powf(of))).collect();
        if let Ok(distribution) = Distribution::new(family, &given)
            && Input::uncertain("x", distribution.clone(), Scale::Linear).is_ok()
        {
            let quantiles = [0.0, 0.01, 0.5, 0.99, 1.0].map(|share| distribution.quantile(share));
            prop_assert!(quantiles.iter().all(|at| at.is_finite()) && quantiles.is_sorted());
        }
    }
}
