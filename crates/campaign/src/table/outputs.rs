//! Which columns have each output, and what a run's rows say of it.

use emcee_array::Array;
use emcee_protocol::Headings;
use emcee_space::Scale;

use super::arrays::{self, ArrayColumns, Piece};
use super::header::Header;
use super::rows::Row;
use super::values::Notation;
use crate::results::{Outputs, Part};
use crate::source::Source;
use crate::{Campaign, Error, Output};

enum Place {
    Number {
        value: usize,
        standard_error: Option<usize>,
    },
    Array(ArrayColumns),
    /// Of an optional output.
    Absent,
}

/// What one row has of an output.
pub(super) enum Entry {
    /// `None` if nothing at all.
    Whole(Option<Result<Part, String>>),
    /// An abscissa and a value of a curve that has a row for each.
    Point(f64, f64),
}

/// Where a table has each output.
#[derive(Default)]
pub(super) struct OutputColumns<'a>(Vec<(&'a Output, Place)>);

impl<'a> OutputColumns<'a> {
    /// Adds the columns of single numbers to those that are `taken`, and says what the table lacks.
    pub(super) fn find(
        campaign: &'a Campaign,
        (source, header, given): (&Source, &Header<'_>, &'a Headings),
        taken: &mut Vec<(&'a str, usize)>,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let mut column = |name: &'a str| {
            let column = header.column(given.heading_of(name));
            if column.is_none() {
                warnings.push(format!(
                    "{} has no column `{name}`, so its results do without",
                    source.name()
                ));
            }
            taken.extend(column.map(|at| (name, at)).filter(|new| !taken.contains(new)));
            column
        };
        let mut places = Vec::new();
        for output in &campaign.outputs {
            let value = output.form.is_none().then(|| column(&output.name)).flatten();
            let number = |value| Place::Number {
                value,
                standard_error: output.noise.as_deref().and_then(&mut column),
            };
            places.push((output, value.map_or(Place::Absent, number)));
        }
        let taken: Vec<_> = taken.iter().map(|&(_, column)| column).collect();
        for (output, place) in &mut places {
            let (Some(form), name) = (&output.form, &output.name) else { continue };
            let error = |message| {
                Error::at(source, header.row.span.clone(), message).help(arrays::wanted(form))
            };
            let lack = format!("the table has no columns `{}` for output `{name}`", form.columns);
            match ArrayColumns::find(
                (campaign, output, form),
                given.heading_of(name),
                header,
                &taken,
            )
            .map_err(error)?
            {
                Some(columns) => *place = Place::Array(columns),
                None if output.reading.optional => {
                    warnings.push(format!("{}: {lack}", source.name()))
                }
                None => return Err(error(lack)),
            }
        }
        Ok(Self(places))
    }

    /// The columns in which its arrays have numbers.
    pub(super) fn of_arrays(&self) -> Vec<usize> {
        let numeric = |(_, place): &(_, Place)| {
            if let Place::Array(columns) = place { columns.numeric() } else { Vec::new() }
        };
        self.0.iter().flat_map(numeric).collect()
    }

    /// Whether a run has several rows.
    pub(super) fn is_long(&self) -> bool {
        self.0.iter().any(|(_, place)| matches!(place, Place::Array(ArrayColumns::Long { .. })))
    }

    /// What a row has of each output. It is an error if that cannot be read, or if no run could give it.
    pub(super) fn read(&self, row: &Row<'_>, notation: &Notation<'_>) -> Result<Vec<Entry>, Error> {
        let entry = |(output, place): &(&Output, Place)| match (place, &output.form) {
            (&Place::Number { value, standard_error }, _) => {
                number(output, row, (value, standard_error), notation)
            }
            (Place::Array(columns), Some(form)) => {
                Ok(match columns.read((output, form), row, notation)? {
                    Piece::Whole(array) => Entry::Whole(Some(checked(output, array))),
                    Piece::Point(at, value) => Entry::Point(at, value),
                    Piece::Nothing => {
                        Entry::Whole(Some(Err(format!("`{}` is empty", output.name))))
                    }
                })
            }
            _ => Ok(Entry::Whole(None)),
        };
        self.0.iter().map(entry).collect()
    }

    /// The outputs of a run that has these rows, or why it has no result.
    pub(super) fn combine(&self, rows: &[Vec<Entry>]) -> Result<Outputs, String> {
        let mut outputs = Outputs::default();
        for (index, (output, _)) in self.0.iter().enumerate() {
            let (mut wholes, mut along, mut values) = (Vec::new(), Vec::new(), Vec::new());
            for row in rows {
                match &row[index] {
                    Entry::Whole(part) => wholes.push(part),
                    Entry::Point(at, value) => (along.push(*at), values.push(*value)).0,
                }
            }
            // A number may stand in each of a run's rows, or in one alone.
            let mut parts = wholes.iter().filter_map(|part| part.as_ref()?.as_ref().ok());
            let part = match (parts.next(), wholes.first()) {
                (Some(first), _) if parts.all(|other| other == first) => Some(Ok(first.clone())),
                (Some(_), _) => {
                    Some(Err(format!("`{}` differs between the rows of one point", output.name)))
                }
                (None, Some(&lack)) => lack.clone(),
                (None, None) => Some(checked(output, Array::curve(&along, &values, output.branch))),
            };
            outputs.push(output, part)?;
        }
        outputs.unless_empty()
    }
}

fn checked(output: &Output, array: Result<Array, emcee_array::Fault>) -> Result<Part, String> {
    let array = array.map_err(|fault| format!("output `{}` {fault}", output.name))?;
    output.form.iter().try_for_each(|form| output.check_array(form, &array))?;
    output.array_part(array)
}

fn number(
    output: &Output,
    row: &Row<'_>,
    (value, standard_error): (usize, Option<usize>),
    notation: &Notation<'_>,
) -> Result<Entry, Error> {
    let (name, cell) = (&output.name, &row.cells[value]);
    let lack = match (notation.number(name, cell)?.filter(|number| number.is_finite()), cell.text())
    {
        (None, "") => format!("`{name}` is empty"),
        (None, text) => format!("`{name}` is `{text}`"),
        (Some(number), text) if output.reading.is_missing(number) => {
            format!("`{name}` is {text}, which `missing` declares a failure")
        }
        (Some(number), _) => {
            let of_error =
                standard_error.map(|column| &row.cells[column]).zip(output.noise.as_ref());
            let error =
                of_error.map(|(cell, noise)| notation.number(noise, cell)).transpose()?.flatten();
            let is_own_fault = output.target.scale == Scale::Log && number <= 0.0;
            let culprit = of_error.filter(|_| !is_own_fault).map_or(cell, |(cell, _)| cell);
            let part = output
                .number_part(number, error)
                .map_err(|reason| notation.error(culprit, reason))?;
            return Ok(Entry::Whole(Some(Ok(part))));
        }
    };
    Ok(Entry::Whole(Some(Err(lack))))
}
