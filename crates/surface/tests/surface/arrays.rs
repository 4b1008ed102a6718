//! Curves and fields, many outputs, and outputs that are optional or noisy.

use emcee_array::{Array, Form, Kind, Tensor};
use emcee_space::Scale;
use emcee_surface::{Definition, Detail, Model, Output, Record, Surface, Tally, Validation, fit};

use crate::support::{cube, points, predictions, results, smooth};

fn of_kind(kind: Kind, inputs: usize) -> Definition {
    let mut definition = cube(inputs);
    (definition.model, definition.outputs[0].form) = (Model::Kriging, Some(Form::new(kind, "y")));
    definition
}

fn runs(
    definition: &Definition,
    count: usize,
    seed: u64,
    array: impl Fn(&[f64]) -> Array,
) -> Vec<Record> {
    let mut records = results(definition, count, seed, |x| vec![array(x).peak()]);
    for record in &mut records {
        record.details =
            vec![(0, Detail::Array(array(&definition.space.coordinates(&record.result.point))))];
    }
    records
}

fn curve(value: impl Fn(f64) -> f64) -> Array {
    let along: Vec<_> = (0..80).map(|at| f64::from(at) / 79.0).collect();
    Array::curve(&along, &Vec::from_iter(along.iter().copied().map(value)), None)
        .expect("it is a curve")
}

fn field(values: impl Iterator<Item = f64>) -> Array {
    Array::field(Tensor::list(values.collect()), None).expect("it is a field")
}

fn shock(x: &[f64]) -> Array {
    curve(|t| (1.0 + x[1]) * ((t - 0.3 - 0.4 * x[0] * x[0]) / 0.02).tanh() + t)
}

fn tested(surface: &Surface, runs: &[Record]) -> Validation {
    let (response, mut tally) = (surface.array(0).expect("it is fitted"), Tally::default());
    let points: Vec<_> = runs.iter().map(|run| run.result.point.clone()).collect();
    for (run, predictions) in runs.iter().zip(response.predict(&points)) {
        let values = response.values_of(run).ok().flatten().expect("the run has it");
        tally.add(&values, &predictions, response.output().scale);
    }
    tally.validation()
}

#[test]
fn a_moving_shock_is_aligned_and_its_bands_hold() {
    let definition = of_kind(Kind::Curve, 2);
    let surface = fit(definition.clone(), runs(&definition, 30, 1, shock)).unwrap();
    let found = tested(&surface, &runs(&definition, 60, 2, shock));
    // Principal components alone leave an error of about 0.09.
    assert!(found.rmse < 0.04 && (0.8..0.99).contains(&found.coverage), "{found:?}");
    assert_eq!(surface.array(0).unwrap().sizes().1, 1);
}

#[test]
fn the_basis_has_as_many_components_as_can_be_predicted_and_the_bands_count_the_rest() {
    let definition = of_kind(Kind::Field, 2);
    let noisy = |x: &[f64]| {
        let noise = |at: f64| 0.1 * (1e4 * (at + 1.0) * (x[0] + x[1])).sin();
        field(
            (0..200)
                .map(f64::from)
                .map(|at| x[0] * (at / 9.0).sin() + x[1] * x[1] * (at / 31.0).cos() + noise(at)),
        )
    };
    let surface = fit(definition.clone(), runs(&definition, 40, 1, noisy)).unwrap();
    let (found, (components, _)) =
        (tested(&surface, &runs(&definition, 40, 2, noisy)), surface.array(0).unwrap().sizes());
    assert!((2..=10).contains(&components), "{components}");
    // The noise alone is 0.071, and a basis that took it all in would double its variance.
    assert!(found.rmse < 0.09 && (0.85..0.97).contains(&found.coverage), "{found:?}");
}

#[test]
fn any_unit_and_scale_serve_and_what_never_changes_is_exact() {
    for (unit, scale) in [(1e-60, Scale::Linear), (1e60, Scale::Linear), (3.0, Scale::Log)] {
        let mut definition = of_kind(Kind::Field, 1);
        definition.outputs[0].scale = scale;
        let array = |x: &[f64]| {
            field([0.1, 1.0 + x[0], (2.0 * x[0]).exp()].into_iter().map(|value| unit * value))
        };
        let surface = fit(definition.clone(), runs(&definition, 12, 1, array)).unwrap();
        let middle =
            surface.array(0).unwrap().predict(&[definition.space.point_at(&[0.5])]).next().unwrap();
        assert!((middle[0].mean / unit - 0.1).abs() < 1e-15 && middle[0].sd == 0.0);
        assert!((middle[2].mean / unit - 1f64.exp()).abs() < 1e-3, "{middle:?}");
    }
    for count in [1, 2, 12] {
        let definition = of_kind(Kind::Curve, 1);
        let same = runs(&definition, count, 1, |_| curve(f64::sin));
        assert_eq!(tested(&fit(definition, same.clone()).unwrap(), &same).rmse, 0.0);
    }
}

#[test]
fn a_field_that_is_too_large_to_hold_is_fitted_in_blocks_and_saved_without_its_runs() {
    let definition = of_kind(Kind::Field, 1);
    let wave = |x: &[f64]| {
        field(
            (0..450_000).map(|at| x[0] * f64::from(at % 7) + x[0] * x[0] * f64::from(at / 200_000)),
        )
    };
    let surface = fit(definition.clone(), runs(&definition, 10, 1, wave)).unwrap();
    let loaded = Surface::from_bytes(&surface.to_bytes().unwrap()).unwrap();
    assert!(tested(&loaded, &runs(&definition, 2, 2, wave)).rmse < 1e-3);
    let refusal = loaded.array(0).unwrap().values_of(&loaded.dataset().records()[0]).unwrap_err();
    assert!(refusal.to_string().contains("use the campaign file"));
}

#[test]
fn a_run_of_another_shape_is_named_and_a_wild_one_is_left_out() {
    let definition = of_kind(Kind::Field, 1);
    let mut records = runs(&definition, 12, 1, |x| field([x[0], 1.0 + x[0]].into_iter()));
    let with = |records: &mut Vec<Record>, array: Array| {
        (records[4].result.outputs, records[4].details) =
            ([array.peak()].into(), vec![(0, Detail::Array(array))]);
        fit(definition.clone(), records.clone())
    };
    let refusal = with(&mut records, field([1.0; 3].into_iter())).err().unwrap().to_string();
    assert!(refusal.starts_with("in run 5, output `y` has the shape 3, but 2"), "{refusal}");
    assert!(with(&mut records, field([0.5, -1e30].into_iter())).unwrap().dataset().is_outlier(4));
}

#[test]
fn a_saved_curve_predicts_the_same_and_has_its_runs() {
    let definition = of_kind(Kind::Curve, 2);
    let surface = fit(definition.clone(), runs(&definition, 16, 1, shock)).unwrap();
    let (loaded, at) =
        (Surface::from_bytes(&surface.to_bytes().unwrap()).unwrap(), points(&definition, 3, 2));
    assert!(loaded.array(0).unwrap().predict(&at).eq(surface.array(0).unwrap().predict(&at)));
    assert_eq!((loaded.definition(), loaded.dataset()), (surface.definition(), surface.dataset()));
    assert!(tested(&loaded, loaded.dataset().records()).rmse < 0.02);
}

#[test]
fn many_outputs_share_a_few_full_fits() {
    let mut definition = cube(2);
    definition.outputs = (0..20).map(|at| Output::new(&format!("y{at}"), Scale::Linear)).collect();
    definition.outputs[19].has_own_fit = true;
    let outputs = |x: &[f64]| {
        Vec::from_iter((0..20).map(f64::from).map(|at| at * smooth(x) + (at * x[1] / 20.0).exp()))
    };
    let surface = fit(definition.clone(), results(&definition, 20, 1, outputs)).unwrap();
    let full: Vec<_> = surface
        .responses()
        .filter(|(_, of)| !of.components().is_empty())
        .map(|(at, _)| at)
        .collect();
    assert!(full.len() <= 6 && full.contains(&19), "{full:?}");

    let at = points(&definition, 30, 2);
    for (output, response) in surface.responses() {
        let truths = at.iter().map(|point| outputs(&definition.space.coordinates(point))[output]);
        let pairs: Vec<_> = truths.zip(response.predict(&at)).collect();
        assert!(
            Validation::of(&pairs, Scale::Linear).rmse < 0.03 * (1 + output) as f64,
            "{output}"
        );
    }
    let follower = (1..19).find(|output| !full.contains(output)).unwrap();
    let alone = surface.only(&[follower]);
    assert_eq!(
        predictions(&Surface::from_bytes(&alone.to_bytes().unwrap()).unwrap(), &at),
        predictions(&alone, &at)
    );
}

#[test]
fn an_optional_output_is_fitted_to_the_runs_that_have_it() {
    let mut definition = cube(1);
    definition.model = Model::Kriging;
    definition.outputs.extend(["stall", "never"].map(|name| Output::new(name, Scale::Linear)));
    let outputs =
        |x: &[f64]| vec![smooth(x), if x[0] < 0.5 { 2.0 * x[0] } else { f64::NAN }, f64::NAN];
    let surface = fit(definition.clone(), results(&definition, 20, 1, outputs)).unwrap();
    let loaded = Surface::from_bytes(&surface.to_bytes().unwrap()).unwrap();
    let mean = |output, x| {
        loaded.response(output).unwrap().predict(&[definition.space.point_at(&[x])])[0].mean
    };
    assert!((mean(0, 0.8) - smooth(&[0.8])).abs() < 1e-3 && (mean(1, 0.3) - 0.6).abs() < 1e-3);
    assert_eq!((loaded.fitted_outputs(), loaded.dataset()), (vec![0, 1], surface.dataset()));
    assert!(
        loaded
            .caveats()
            .iter()
            .any(|caveat| caveat.starts_with("20 of the 20 results lack `never`"))
    );
}

#[test]
fn a_result_counts_by_its_standard_error() {
    let definition = cube(1);
    let mut records = results(&definition, 24, 1, |x| vec![x[0]]);
    for (row, record) in records.iter_mut().enumerate() {
        let error = if row % 2 == 0 { 1.0 } else { 0.001 };
        let sign = if row % 4 < 2 { 1.0 } else { -1.0 };
        record.result.outputs = [record.result.outputs[0] + sign * error].into();
        record.details = vec![(0, Detail::StandardError(error))];
    }
    let surface = fit(definition.clone(), records).unwrap();
    let middle = surface.response(0).unwrap().predict(&[definition.space.point_at(&[0.5])])[0];
    assert!((middle.mean - 0.5).abs() < 0.01, "{middle:?}");
    assert_eq!(
        Surface::from_bytes(&surface.to_bytes().unwrap()).unwrap().dataset(),
        surface.dataset()
    );
}
