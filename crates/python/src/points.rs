//! Points as the rows of a matrix, in which a category is its index.

use emcee_space::{Input, Point, Space, Value};
use pyo3::PyResult;

use crate::error::invalid;

/// How many points the bytes of such a matrix hold.
pub(crate) fn count(space: &Space, rows: &[u8]) -> usize {
    rows.len() / size_of::<f64>() / space.dims()
}

pub(crate) fn from_rows(space: &Space, rows: &[u8]) -> PyResult<Vec<Point>> {
    let point = |(row, numbers): (usize, &[[u8; 8]])| {
        let values = space.inputs().iter().zip(numbers);
        values.map(|(input, &bytes)| value(input, f64::from_ne_bytes(bytes), row)).collect()
    };
    rows.as_chunks().0.chunks_exact(space.dims()).enumerate().map(point).collect()
}

fn value(input: &Input, number: f64, row: usize) -> PyResult<Value> {
    let value = match input.categories() {
        Some(names) => names.get(number as usize).cloned().map(Value::Category),
        None => input.number(number).filter(|value| input.is_ordered() || input.takes(value)),
    };
    value.ok_or_else(|| {
        let rule = match number.is_finite() {
            false => "it must be finite".to_owned(),
            true if input.is_ordered() => "it has a log scale".to_owned(),
            true => format!("it takes {input}"),
        };
        invalid(format!("input `{}` is {number} at index {row}, but {rule}", input.name()))
    })
}

/// A category that the input no longer has is NaN.
pub(crate) fn to_rows<'a>(space: &Space, points: impl IntoIterator<Item = &'a Point>) -> Vec<f64> {
    let number = |(input, value): (&Input, &Value)| match (input.categories(), value) {
        (Some(names), Value::Category(name)) => {
            names.iter().position(|known| known == name).map_or(f64::NAN, |index| index as f64)
        }
        _ => value.as_number().unwrap_or(f64::NAN),
    };
    points.into_iter().flat_map(|point| space.inputs().iter().zip(&**point).map(number)).collect()
}

/// A warning, if any of the points are beyond the bounds or break a constraint.
pub(crate) fn strays(space: &Space, points: &[Point]) -> Option<String> {
    let mut outside = points.iter().filter(|point| !space.surrounds(point));
    let first = outside.next()?;
    let beyond = space.inputs().iter().zip(&**first).find(|(input, value)| !input.spans(value));
    let reason = match beyond {
        Some((input, value)) => format!("has {} = {value}, which takes {input}", input.name()),
        None => format!("breaks `{}`", space.broken_by(first)?),
    };
    Some(format!(
        "the surface is extrapolated at {} of the {} points. The first of them {reason}",
        outside.count() + 1,
        points.len()
    ))
}
