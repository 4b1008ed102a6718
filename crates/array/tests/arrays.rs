//! Curves and fields, as solvers write them.
#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use emcee_array::{Archive, Array, Fault, Form, Grid, Kind, Layout, MOST_VALUES, Summary, Tensor};
use proptest::prelude::*;
use serde_json::json;

/// A curve's values at `grid`.
fn on(
    grid: Grid,
    along: &[f64],
    values: &[f64],
    branch: Option<usize>,
) -> Result<Vec<f64>, String> {
    let mut form = Form::new(Kind::Curve, "y");
    form.grid = Some(grid);
    Ok(Layout::of(&form, &[])?.values(&Array::curve(along, values, branch)?)?)
}

fn thirds() -> Grid {
    Grid::even(0.0, 1.0, 3, false).unwrap()
}

fn npy(descr: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Result<Tensor, Fault> {
    let order = if is_fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    let start = [Tensor::NPY_MAGIC, &[1, 0, header.len() as u8, 0], header.as_bytes()].concat();
    Tensor::from_npy(&[&start, data].concat()[..])
}

#[test]
fn a_curve_is_put_on_its_grid_in_whatever_order_it_comes() {
    for (along, values, branch, expected) in [
        (&[0.0, 0.25, 1.0][..], &[0.0, 1.0, 4.0][..], None, [0.0, 2.0, 4.0]),
        (&[1.0, 0.25, 0.25, 0.0], &[4.0, 1.0, 1.0, 0.0], None, [0.0, 2.0, 4.0]),
        // A jump, and the two sides of an airfoil.
        (&[0.0, 0.5, 0.5, 1.0], &[1.0, 1.0, 3.0, 3.0], None, [1.0, 2.0, 3.0]),
        (&[1.0, 0.0, 0.0, 1.0], &[2.0, 0.0, 0.0, -2.0], Some(1), [0.0, 1.0, 2.0]),
        (&[1.0, 0.0, 1.0], &[f64::NAN, 0.0, -2.0], Some(2), [0.0, -1.0, -2.0]),
    ] {
        assert_eq!(on(thirds(), along, values, branch).unwrap(), expected, "{along:?}");
    }
    let centres: Vec<_> = (0..16).map(|cell| (f64::from(cell) + 0.5) / 16.0).collect();
    let scattered: Vec<_> = (0..16).map(|row| centres[row * 7 % 16]).collect();
    assert_eq!(on(thirds(), &scattered, &scattered, None).unwrap(), [0.0, 0.5, 1.0]);

    let decades = on(Grid::even(1.0, 100.0, 3, true).unwrap(), &[1.0, 100.0], &[0.0, -40.0], None);
    assert!((decades.unwrap()[1] + 20.0).abs() < 1e-12);
}

#[test]
fn what_is_no_function_over_the_grid_is_refused() {
    let paired: Vec<_> = (0..20).map(|row| f64::from(row / 2) / 9.0).collect();
    let sides: Vec<_> = (0..20).map(|row| f64::from(row % 2)).collect();
    let scattered: Vec<_> = (0..20).map(|row| f64::from(row * 7 % 20) / 19.0).collect();
    for (along, values, branch, words) in [
        (&[1.0, 0.0, 1.0][..], &[2.0, 0.0, -2.0][..], None, "turns back at 0, in row 2"),
        (&[1.0, 0.0, 1.0], &[2.0, 0.0, -2.0], Some(3), "has no branch 3"),
        (&[0.0, 0.4, 0.8], &[1.0, 2.0, 3.0], None, "runs from 0.0 to 0.8, which does not cover"),
        (&[0.0, 0.5, 1.0], &[1.0, f64::NAN, 3.0], None, "is NaN at 0.5"),
        (&[0.0, f64::INFINITY], &[1.0, 2.0], None, "abscissa inf in row 2"),
        (&[0.0, 1.0], &[1.0], None, "2 abscissae, but 1 values"),
        (&[0.5, 0.5], &[1.0, 1.0], None, "one abscissa only"),
        (&paired, &sides, None, "two values at each of 10 abscissae"),
        (&scattered, &sides, None, "turns back"),
    ] {
        let refusal = on(thirds(), along, values, branch).unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn without_a_grid_curves_share_the_finest_as_far_as_all_reach() {
    let fine = Array::curve(&[0.0, 1.0, 2.0, 3.0], &[0.0; 4], None).unwrap();
    let short = Array::curve(&[0.0, 2.5], &[0.0, 5.0], None).unwrap();
    let layout = Layout::of(&Form::new(Kind::Curve, "y"), &[&short, &fine]).unwrap();
    assert_eq!((layout.values(&short).unwrap(), layout.is_cut()), (vec![0.0, 2.0, 4.0, 5.0], true));
}

#[test]
fn numpy_files_are_read_in_any_type_and_order() {
    let by_rows = Tensor::new(vec![2, 3], vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap();
    let big_endian = [1.0f32, 4.0, 2.0, 5.0, 3.0, 6.0].map(f32::to_be_bytes).concat();
    assert_eq!(npy(">f4", true, "2, 3", &big_endian).unwrap(), by_rows);
    assert_eq!(npy("|u1", false, "2, 1, 3", &[1, 2, 3, 4, 5, 6]).unwrap(), by_rows);
    for (descr, shape, words) in [
        ("<f8", "2, 3", "cut short"),
        ("<c8", "3,", "NumPy type '<c8'"),
        ("<f8", "4096, 4096", "limit of 1048576"),
        ("<f8", "0,", "no values"),
    ] {
        let refusal = npy(descr, false, shape, &big_endian).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn a_field_has_finite_values_in_one_shape() {
    let field = |json| Array::from_json(&json, Kind::Field, None);
    for (json, words) in [
        (json!([[1, 2], [3]]), "rows of different lengths"),
        (json!([[1, 2], [3, null]]), "is NaN at index [1, 1]"),
        (json!([1, "two"]), "\"two\", which is not a number"),
        (json!(3), "is 3, not a list"),
        (json!({ "shape": [3], "base64": "AAAAAAAAAAA=" }), "shape 3, but 1 values"),
        (Tensor::list(vec![0.0; MOST_VALUES + 1]).to_packed(), "limit of 1048576"),
    ] {
        let refusal = field(json).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
    let [wide, tall, flat] =
        [json!([[1, 2, 3], [4, 5, 6]]), json!([[1, 2], [3, 4], [5, 6]]), json!([1, 2, 3, 4, 5, 6])]
            .map(|json| field(json).unwrap());
    assert!(tall.check_shape(&wide).unwrap_err().to_string().contains("3 × 2, but 2 × 3"));
    assert!(flat.check_shape(&wide).is_ok());
}

#[test]
fn components_go_by_their_names() {
    let named = |names: [&str; 2], values: [f64; 2]| {
        Array::field(Tensor::list(values.into()), Some(names.map(String::from).into())).unwrap()
    };
    let first = named(["t_in", "t_out"], [1.0, 2.0]);
    let layout = Layout::of(&Form::new(Kind::Field, "t"), &[&first]).unwrap();
    assert_eq!(layout.values(&named(["t_out", "t_in"], [4.0, 3.0])).unwrap(), [3.0, 4.0]);
    assert!(layout.values(&named(["t_in", "t_wall"], [1.0, 2.0])).is_err());
}

#[test]
fn damage_in_an_archive_is_noticed_and_mended_by_the_same_array() {
    let folder = tempfile::tempdir().unwrap();
    let (archive, array) = (
        Archive::new(folder.path().join("a")),
        Array::field(Tensor::list(vec![1.0, 2.0]), None).unwrap(),
    );
    archive.keep(&array).unwrap();
    let file = archive.folder().join(format!("{}.npy", array.digest()));
    let mut bytes = std::fs::read(&file).unwrap();
    assert_eq!(Tensor::from_npy(&bytes[..]).unwrap().values(), [1.0, 2.0]);
    *bytes.last_mut().unwrap() ^= 1;
    std::fs::write(&file, bytes).unwrap();
    assert!(
        archive.get(array.summary().clone()).values().unwrap_err().to_string().contains("damaged")
    );
    assert!(archive.copy_to(&Archive::new(folder.path().join("b"))).is_err());
    assert_eq!(archive.keep(&array).unwrap().values().unwrap(), [1.0, 2.0]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_field_comes_back_from_every_form(values in prop::collection::vec(prop::num::f64::NORMAL, 12), rows in prop::sample::select(&[1, 2, 3, 4][..])) {
        let tensor = Tensor::new(vec![rows, 12 / rows], values).unwrap();
        let (array, folder) = (Array::field(tensor.clone(), None).unwrap(), tempfile::tempdir().unwrap());
        let archive = Archive::new(folder.path().into());
        archive.keep(&array).unwrap();
        let kept = archive.get(Summary::from_json(&json!(array.summary())).unwrap());
        for json in [tensor.to_packed(), kept.to_json().unwrap()] {
            prop_assert_eq!(&Array::from_json(&json, Kind::Field, None).unwrap(), &array);
        }
        prop_assert_eq!(Array::from_bytes(array.summary().clone(), &kept.to_bytes().unwrap(), None).unwrap(), array);
    }

    #[test]
    fn any_points_give_a_curve_within_their_range_or_a_refusal(points in prop::collection::vec((0..6u8, -9..9i8), 1..9), branch in prop::option::of(1..4usize)) {
        let (along, values): (Vec<_>, Vec<_>) = points.iter().map(|&(at, value)| (f64::from(at) / 4.0 - 0.25, f64::from(value))).unzip();
        let on_grid = on(thirds(), &along, &values, branch).unwrap_or_default();
        prop_assert!(on_grid.iter().all(|value| (-9.0..9.0).contains(value)));
    }
}
