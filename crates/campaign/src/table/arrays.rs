//! Finds a curve or a field among a table's columns, and reads it from a row.

use std::collections::HashSet;
use std::sync::Arc;

use emcee_array::{Array, Fault, Form, Grid, Kind, Tensor};
use emcee_protocol::{parse_json, parse_number};

use super::header::Header;
use super::numbers::is_missing;
use super::rows::Row;
use super::values::Notation;
use crate::{Campaign, Error, Output, RUN_COLUMNS};

/// Where a table has an array.
pub(super) enum ArrayColumns {
    /// A column for each of these abscissae.
    Curve { columns: Vec<usize>, along: Vec<f64> },
    /// A column for each component.
    Field { columns: Vec<usize>, shape: Vec<usize>, names: Arc<[String]> },
    /// One column, in which each cell has the JSON that a worker would send.
    Json(usize),
    /// A row for each point of a curve.
    Long { along: usize, values: usize },
}

/// What one row has of an array.
pub(super) enum Piece {
    Whole(Result<Array, Fault>),
    /// An abscissa and its value.
    Point(f64, f64),
    Nothing,
}

impl ArrayColumns {
    /// `heading` is the output's own in this table, and the columns that are `taken` hold other things.
    pub(super) fn find(
        (campaign, output, form): (&Campaign, &Output, &Form),
        heading: &str,
        header: &Header<'_>,
        taken: &[usize],
    ) -> Result<Option<Self>, String> {
        let renamed = emcee_array::Columns::new(heading).filter(|_| heading != output.name);
        let pattern = renamed.as_ref().unwrap_or(&form.columns);
        // `cp_*` must leave `cp_lower_0.5` to `cp_lower_*`.
        let is_anothers = |heading: &str, label: &str| {
            let mut others = campaign.outputs.iter().filter_map(|other| other.form.as_ref());
            others.any(|other| {
                other.columns.label(heading).is_some_and(|theirs| theirs.len() < label.len())
            })
        };
        let labelled = header.row.cells.iter().enumerate().filter_map(|(column, cell)| {
            let (heading, label) = (cell.text(), pattern.label(cell.text())?);
            let is_free = !taken.contains(&column) && !RUN_COLUMNS.contains(&heading);
            (is_free && !is_anothers(heading, label)).then_some(Labelled { column, heading, label })
        });
        let mut labelled: Vec<_> = labelled.collect();
        if form.kind == Kind::Curve {
            labelled.retain(|of| parse_number(of.label).is_some_and(f64::is_finite));
        }
        let mut seen = HashSet::new();
        if let Some(twin) = labelled.iter().find(|of| !seen.insert(of.heading)) {
            return Err(format!("two columns are named `{}`", twin.heading));
        }
        Ok(match form.kind {
            _ if labelled.is_empty() => Self::in_one_column(output, form, heading, header),
            Kind::Curve => Some(Self::curve(&labelled, form.grid.as_ref())?),
            _ => Some(Self::field(labelled)),
        })
    }

    fn in_one_column(
        output: &Output,
        form: &Form,
        heading: &str,
        header: &Header<'_>,
    ) -> Option<Self> {
        let in_file = output.reading.array.as_ref().and_then(|of| of.column.as_ref()?.heading());
        let values = header.column(heading).or_else(|| header.column(in_file?))?;
        let mut along = form.along.as_deref().into_iter().chain(["at", "along"]);
        Some(
            match along
                .find_map(|heading| header.column(heading))
                .filter(|_| form.kind == Kind::Curve)
            {
                Some(along) => Self::Long { along, values },
                None => Self::Json(values),
            },
        )
    }

    /// The labels are abscissae, unless they number the points of the grid.
    fn curve(labelled: &[Labelled<'_>], grid: Option<&Grid>) -> Result<Self, String> {
        let mut along: Vec<_> =
            labelled.iter().filter_map(|of| Some((parse_number(of.label)?, of.column))).collect();
        let is_counter = counted(labelled).is_some_and(|(shape, _)| shape.len() == 1);
        if let Some(grid) = grid.filter(|_| is_counter) {
            along.sort_by(|a, b| a.0.total_cmp(&b.0));
            let ((first, last), count) = (grid.ends(), along.len());
            if count == grid.points().len() {
                along.iter_mut().zip(grid.points()).for_each(|(of, &at)| of.0 = at);
            } else if 2.0 * (last - first) < count as f64 - 1.0 {
                return Err(format!(
                    "the {count} columns from `{}` on seem to be numbered, but the grid has {} points",
                    labelled[0].heading,
                    grid.points().len()
                ));
            }
        }
        let (along, columns) = along.into_iter().unzip();
        Ok(Self::Curve { columns, along })
    }

    /// Labels such as `3_17` give it a shape and an order, if every index is there.
    fn field(labelled: Vec<Labelled<'_>>) -> Self {
        let (shape, order) =
            counted(&labelled).unwrap_or((vec![labelled.len()], (0..labelled.len()).collect()));
        Self::Field {
            columns: order.iter().map(|&at| labelled[at].column).collect(),
            names: order.iter().map(|&at| labelled[at].heading.to_owned()).collect(),
            shape,
        }
    }

    /// The columns in which it has a number.
    pub(super) fn numeric(&self) -> Vec<usize> {
        match self {
            Self::Curve { columns, .. } | Self::Field { columns, .. } => columns.clone(),
            Self::Json(_) => Vec::new(),
            Self::Long { along, values } => vec![*along, *values],
        }
    }

    pub(super) fn read(
        &self,
        (output, form): (&Output, &Form),
        row: &Row<'_>,
        notation: &Notation<'_>,
    ) -> Result<Piece, Error> {
        let number = |&column: &usize| {
            Ok(notation.number(&output.name, &row.cells[column])?.unwrap_or(f64::NAN))
        };
        let values = self.numeric().iter().map(number).collect::<Result<Vec<_>, Error>>()?;
        Ok(match self {
            Self::Long { .. } => Piece::Point(values[0], values[1]),
            Self::Json(column) if is_missing(row.cells[*column].text()) => Piece::Nothing,
            Self::Json(column) => {
                let cell = &row.cells[*column];
                let json = parse_json(cell.text())
                    .ok()
                    .filter(|json: &serde_json::Value| !json.is_number());
                let json = json.ok_or_else(|| {
                    let message =
                        format!("`{}` is a {}, and this cell has none", output.name, form.kind);
                    notation.error(cell, message).help(wanted(form))
                })?;
                Piece::Whole(Array::from_json(&json, form.kind, output.branch))
            }
            _ if values.iter().all(|value| value.is_nan()) => Piece::Nothing,
            Self::Curve { along, .. } => {
                // An export has the one branch only.
                let is_rising = along.is_sorted_by(|a, b| a < b);
                Piece::Whole(Array::curve(along, &values, output.branch.filter(|_| !is_rising)))
            }
            Self::Field { shape, names, .. } => Piece::Whole(
                Tensor::new(shape.clone(), values)
                    .and_then(|of| Array::field(of, Some(names.clone()))),
            ),
        })
    }
}

/// How a table may hold an array of this form.
pub(super) fn wanted(form: &Form) -> String {
    match (form.kind, form.along.as_deref().unwrap_or("at")) {
        (Kind::Curve, along) => format!(
            "give it a column for each abscissa, such as `{}`, or a row for each, with that under `{along}`",
            form.columns.heading(0.25)
        ),
        _ => format!(
            "give it a column for each value, such as `{}`, or say with `columns` what they are called",
            form.columns.heading(0)
        ),
    }
}

struct Labelled<'a> {
    column: usize,
    heading: &'a str,
    /// What the pattern's `*` stands for.
    label: &'a str,
}

/// If the labels are all the indices of some shape, counted from 0 or from 1: that, and their order in it.
fn counted(labelled: &[Labelled<'_>]) -> Option<(Vec<usize>, Vec<usize>)> {
    let indices = |of: &Labelled<'_>| of.label.split('_').map(|index| index.parse().ok()).collect();
    let all: Vec<Vec<u32>> = labelled.iter().map(indices).collect::<Option<_>>()?;
    let mut order: Vec<_> = (0..all.len()).collect();
    order.sort_by_key(|&at| &all[at]);
    let (first, last) = (&all[*order.first()?], &all[*order.last()?]);
    let length = |(&low, &high): (&u32, &u32)| {
        Some(high.checked_sub(low).filter(|_| low <= 1)? as usize + 1)
    };
    let shape: Vec<_> = first.iter().zip(last).map(length).collect::<Option<_>>()?;
    let is_within = |of: &Vec<u32>| {
        of.len() == shape.len()
            && (0..of.len()).all(|axis| (first[axis]..=last[axis]).contains(&of[axis]))
    };
    let is_whole = shape.iter().try_fold(1, |count: usize, &length| count.checked_mul(length))
        == Some(all.len())
        && all.iter().all(is_within)
        && order.windows(2).all(|pair| all[pair[0]] != all[pair[1]]);
    is_whole.then_some((shape, order))
}
