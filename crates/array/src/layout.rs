//! The positions that all runs' arrays of one output share.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::tensor::{self, in_words};
use crate::{Array, Columns, Fault, Form, Grid, Kind};

/// A curve's grid, or a field's shape and names. Cloning is cheap.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout(Positions);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Positions {
    /// `is_cut` if the grid was found from the runs, and leaves out a good part of some.
    Curve { grid: Grid, is_cut: bool },
    Field {
        shape: Vec<usize>,
        names: Option<Arc<[String]>>,
        /// Spares reading the names of each array that has the same.
        names_digest: Option<String>,
    },
}

impl Layout {
    /// That of `arrays`, whatever their order. A field takes the commonest shape among them. A curve
    /// without a declared grid takes the abscissae of the finest, as far as all of them reach.
    pub fn of(form: &Form, arrays: &[&Array]) -> Result<Self, Fault> {
        if let Some(grid) = form.grid.clone() {
            return Ok(Self(Positions::Curve { grid, is_cut: false }));
        }
        if arrays.is_empty() || arrays.iter().any(|array| array.kind() != form.kind) {
            return Err(Fault(format!("is not a {} in every result", form.kind)));
        }
        if form.kind == Kind::Curve { common_grid(arrays) } else { commonest_shape(arrays) }
            .map(Self)
    }

    /// How many positions it has.
    #[expect(clippy::len_without_is_empty, reason = "it has one at least")]
    pub fn len(&self) -> usize {
        tensor::count(&self.shape())
    }

    /// The length of each axis.
    pub fn shape(&self) -> Vec<usize> {
        match &self.0 {
            Positions::Curve { grid, .. } => vec![grid.points().len()],
            Positions::Field { shape, .. } => shape.clone(),
        }
    }

    /// A curve's grid.
    pub fn grid(&self) -> Option<&Grid> {
        if let Positions::Curve { grid, .. } = &self.0 { Some(grid) } else { None }
    }

    /// Whether a curve's grid leaves out a good part of some runs, since others stop short.
    pub fn is_cut(&self) -> bool {
        matches!(self.0, Positions::Curve { is_cut: true, .. })
    }

    /// The heading of a position's column in a table of runs.
    pub fn heading(&self, position: usize, columns: &Columns) -> String {
        match &self.0 {
            Positions::Curve { grid, .. } => {
                columns.heading(format!("{:?}", grid.points()[position]))
            }
            Positions::Field { names: Some(names), .. } if position < names.len() => {
                names[position].clone()
            }
            Positions::Field { shape, .. } => {
                let indices = tensor::indices(shape, position).map(|index| index.to_string());
                columns.heading(indices.collect::<Vec<_>>().join("_"))
            }
        }
    }

    /// A position's abscissa, or the name of a field's component.
    pub fn label(&self, position: usize, columns: &Columns) -> String {
        let of_grid = |grid: &Grid| format!("{:?}", grid.points()[position]);
        self.grid().map_or_else(|| self.heading(position, columns), of_grid)
    }

    /// An array's value at each position.
    pub fn values(&self, array: &Array) -> Result<Vec<f64>, Fault> {
        self.part(array, 0..self.len())
    }

    /// The same at some positions. Of a field on disk, only those are read.
    pub fn part(&self, array: &Array, positions: Range<usize>) -> Result<Vec<f64>, Fault> {
        match (&self.0, array.kind()) {
            (Positions::Curve { grid, .. }, Kind::Curve) => {
                grid.resample(array.numbers()?.split_at(array.len()), positions)
            }
            (Positions::Field { shape, names, names_digest }, Kind::Field) => {
                check_shape(&array.summary().shape, shape)?;
                // An index on each of several axes puts a value in its place, however it is spelt.
                let is_by_name = shape.len() + array.summary().shape.len() == 2
                    && array.summary().names != *names_digest;
                let Some(names) = names.as_ref().filter(|_| is_by_name) else {
                    return array.part(positions);
                };
                match array.names()? {
                    None => array.part(positions),
                    Some(own) => by_name(&own, &array.values()?, &names[positions]),
                }
            }
            (_, kind) => Err(Fault(format!("is a {kind}, unlike the other results"))),
        }
    }
}

impl Array {
    /// Fails if it is a field, and has another shape than `earlier`. Nothing is read.
    pub fn check_shape(&self, earlier: &Self) -> Result<(), Fault> {
        match self.kind() {
            Kind::Field => check_shape(&self.summary().shape, &earlier.summary().shape),
            Kind::Curve => Ok(()),
        }
    }

    /// Whether it is `original`, or what an export made of that by putting it on a grid.
    pub fn is_copy_of(&self, original: &Self, form: &Form) -> bool {
        let is_alike = || {
            let values = Layout::of(form, &[self])?;
            Ok::<_, Fault>(values.values(self)? == values.values(original)?)
        };
        self.digest() == original.digest() || is_alike().unwrap_or(false)
    }
}

/// A plain list passes for any shape of its length, since a table's row has no other.
fn check_shape(own: &[usize], usual: &[usize]) -> Result<(), Fault> {
    let is_list = own.len() == 1 || usual.len() == 1;
    if own == usual || (is_list && tensor::count(own) == tensor::count(usual)) {
        return Ok(());
    }
    Err(Fault(format!(
        "has the shape {}, but {} in the other results; a field has one shape in all runs",
        in_words(own),
        in_words(usual)
    )))
}

fn by_name(own: &[String], values: &[f64], wanted: &[String]) -> Result<Vec<f64>, Fault> {
    let values: HashMap<_, _> = own.iter().zip(values).collect();
    let lack = |name| Fault(format!("has no component `{name}`, as the other results have"));
    wanted
        .iter()
        .map(|name| values.get(name).map(|value| **value).ok_or_else(|| lack(name)))
        .collect()
}

fn commonest_shape(arrays: &[&Array]) -> Result<Positions, Fault> {
    let mut counts = HashMap::<_, usize>::new();
    arrays.iter().for_each(|array| *counts.entry(array.len()).or_default() += 1);
    let usual =
        counts.into_iter().max_by_key(|&(length, count)| (count, length)).unwrap_or_default();
    let alike = || arrays.iter().filter(|array| array.len() == usual.0);
    let shapes = alike().map(|array| &array.summary().shape);
    let named = alike().max_by_key(|array| &array.summary().names);
    Ok(Positions::Field {
        shape: shapes.max_by_key(|shape| (shape.len(), *shape)).cloned().unwrap_or_default(),
        names: named.map(|array| array.names()).transpose()?.flatten(),
        names_digest: named.and_then(|array| array.summary().names.clone()),
    })
}

fn common_grid(arrays: &[&Array]) -> Result<Positions, Fault> {
    let finest =
        arrays.iter().max_by_key(|array| (array.len(), array.digest())).unwrap_or(&arrays[0]);
    let mut points = finest.part(0..finest.len())?;
    points.dedup();
    let whole = Grid::new(points.clone(), false)?;
    let (mut widest, mut shared) = (whole.ends(), whole.ends());
    for array in arrays {
        let along = array.part(0..array.len())?;
        let (low, high) = (along[0], along[along.len() - 1]);
        widest = (widest.0.min(low), widest.1.max(high));
        shared = (shared.0.max(low), shared.1.min(high));
    }
    if shared.0 >= shared.1 {
        return Err(Fault::new("has runs whose abscissae do not overlap"));
    }
    points.retain(|&at| shared.0 < at && at < shared.1);
    let grid = Grid::new([&[shared.0], &points[..], &[shared.1]].concat(), false)?;
    Ok(Positions::Curve { grid, is_cut: shared.1 - shared.0 < 0.9 * (widest.1 - widest.0) })
}
