use proptest::prelude::*;

use super::*;

fn shown_levels(input: &Input) -> Vec<String> {
    (0..input.level_count().unwrap()).map(|index| input.level(index).to_string()).collect()
}

#[test]
fn grids_hold_the_numbers_a_person_would_write() {
    let tenths = Input::stepped("a", -0.2, 0.3, 0.1, Scale::Linear).unwrap();
    assert_eq!(shown_levels(&tenths), ["-0.2", "-0.1", "0.0", "0.1", "0.2", "0.3"]);
    let whole = Input::stepped("a", 2.0, 9.0, 3.0, Scale::Linear).unwrap();
    assert_eq!(shown_levels(&whole), ["2", "5", "8"]);
    let tiny = Input::stepped("a", 1e-12, 3e-12, 1e-12, Scale::Linear).unwrap();
    assert_eq!(shown_levels(&tiny), ["1e-12", "2e-12", "3e-12"]);
}

#[test]
fn levels_share_the_axis_equally() {
    let input = Input::categorical("mesh", &["a", "b", "c"]).unwrap();
    let picks: String =
        (0..9).map(|i| input.value_at((f64::from(i) + 0.5) / 9.0).to_string()).collect();
    assert_eq!(picks, "aaabbbccc");
}

#[test]
fn the_middle_of_a_log_axis_is_the_geometric_mean() {
    let input = Input::continuous("a", 1.0, 100.0, Scale::Log).unwrap();
    assert!((input.value_at(0.5).as_number().unwrap() - 10.0).abs() < 1e-12);
    assert_eq!(input.number(0.0), None);
}

#[test]
fn stops_reach_both_ends_and_lie_on_the_grid() {
    let shown = |input: Input| input.stops(3).iter().map(Value::to_string).collect::<Vec<_>>();
    let linear = Scale::Linear;
    assert_eq!(shown(Input::continuous("a", 0.0, 0.3, linear).unwrap())[2], "0.3");
    assert_eq!(shown(Input::stepped("a", 0.0, 9.0, 2.0, linear).unwrap()), ["0", "4", "8"]);
    assert_eq!(shown(Input::categorical("a", &["w", "x", "y", "z"]).unwrap()).len(), 4);
}

#[test]
fn senseless_inputs_are_refused() {
    use InputError::*;
    let linear = Scale::Linear;
    assert_eq!(Input::continuous("a", 2.0, 1.0, linear), Err(Reversed { min: 2.0, max: 1.0 }));
    assert_eq!(Input::continuous("a", 0.0, f64::NAN, linear), Err(Unbounded));
    assert_eq!(Input::continuous("a", 0.0, 1.0, Scale::Log), Err(LogOfNonPositive(0.0)));
    for step in [0.0, -1.0, 2.0, 1e-300] {
        assert_eq!(Input::stepped("a", 0.0, 1.0, step, linear), Err(BadStep(step)));
    }
    assert_eq!(Input::listed("a", vec![1.0], linear), Err(Constant));
    assert_eq!(Input::categorical("a", &[]), Err(Constant));
    assert_eq!(Input::categorical("a", &["x", "x"]), Err(Repeated("`x`".into())));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn every_coordinate_gives_a_value_that_the_input_takes(
        min in 1u32..1000, steps in 1u32..5000, step in 1u32..50, log: bool, at in -0.1..1.1f64,
    ) {
        let (min, step) = (f64::from(min) / 10.0, f64::from(step) / 10.0);
        let max = min + f64::from(steps) * step;
        let scale = if log { Scale::Log } else { Scale::Linear };
        for input in [
            Input::continuous("a", min, max, scale),
            Input::stepped("a", min, max, step, scale),
            Input::listed("a", vec![max + 1.0, min, max], scale),
        ] {
            let input = input.unwrap();
            let value = input.value_at(at);
            prop_assert!(input.takes(&value), "{value} is not {input}");
            prop_assert!((0.0..=1.0).contains(&input.coordinate(&value)));
        }
    }
}

#[test]
fn a_rounded_input_takes_only_what_its_precision_keeps_within_its_bounds() {
    let rounded = |min, max, precision| {
        Input::continuous("x", min, max, Scale::Linear).unwrap().with_precision(precision)
    };
    let (tenths, one_digit) =
        (Precision::default().with_decimals(1), Precision::default().with_digits(1));
    assert_eq!(shown_levels(&rounded(-0.14, 0.26, tenths).unwrap()), ["-0.1", "0.0", "0.1", "0.2"]);
    assert_eq!(
        shown_levels(&rounded(-21.0, -7.5, one_digit).unwrap()),
        ["-20.0", "-10.0", "-9.0", "-8.0"]
    );
    assert!(rounded(0.11, 0.29, tenths).is_none());
    for precision in
        [tenths, one_digit, tenths.with_digits(2), Precision::default().with_digits(16)]
    {
        let input = rounded(-0.26, 123.456, precision).unwrap();
        for value in
            (0..=1000).map(|at| input.value_at(f64::from(at) / 1000.0)).chain(input.stops(5))
        {
            let number = value.as_number().unwrap();
            assert!(input.takes(&value) && precision.round(number) == number, "{value}");
        }
    }
    assert!(!rounded(0.0, 1.0, tenths).unwrap().takes(&Value::Real(0.25)));
}
