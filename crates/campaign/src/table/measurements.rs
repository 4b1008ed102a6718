//! A table of measurements: the conditions of each experiment, and what it found of some outputs.

use emcee_analysis::{Calibration, Measurement};
use emcee_array::Kind;
use emcee_space::{Scale, Space};

use super::header::Header;
use super::layout::Layout;
use super::numbers::is_missing;
use super::reader::Reader;
use super::rows::Row;
use super::{Rows, TableFile};
use crate::source::Source;
use crate::{Campaign, Error, Output};

/// The headings under which a table has the measurements of one output.
struct Measured<'a> {
    index: usize,
    output: &'a Output,
    sd: Option<String>,
    /// Of a curve's abscissa.
    along: Option<&'a str>,
}

impl Campaign {
    /// Reads a table with a column for each input but the `parameters` and any fidelity, and for one or more
    /// outputs. A curve has a row for each of its points.
    pub fn read_measurements(
        &self,
        table: &TableFile,
        parameters: &[usize],
    ) -> Result<Rows<Measurement>, Error> {
        let inputs = self.space.inputs();
        let is_condition = |at: &usize| !parameters.contains(at) && inputs[*at].levels().is_none();
        let conditions: Vec<_> = (0..inputs.len()).filter(is_condition).collect();
        let names: Vec<_> = conditions.iter().map(|&at| inputs[at].name()).collect();
        let source = table.sheet_that(|sheet| self.measured(sheet, &names).is_ok())?;
        let measured = self.measured(&source, &names)?;

        let mut headings = names.clone();
        for heading in measured.iter().flat_map(Measured::headings) {
            headings.extend(Some(heading).filter(|heading| !headings.contains(heading)));
        }
        let layout = Layout::with(&source, headings.iter().map(|&of| (of, of)).collect(), None)?;
        let space = Space::new(conditions.iter().map(|&at| inputs[at].clone()).collect());
        let reader = Reader::of_layout(self, space.as_ref(), (&source, table), layout, false)?;
        let reader = reader.fitting_in_memory()?.with_marks(table.decimal);
        let read = |row: &Row<'_>| {
            let point = reader.point(row)?;
            if space.as_ref().is_some_and(|space| space.place_in_reach(&point).is_none()) {
                return Err(Error::at(
                    &source,
                    row.span.clone(),
                    "these conditions are far outside the bounds",
                )
                .help("check their units, or widen the inputs so that runs can go there"));
            }
            let conditions: Vec<_> =
                conditions.iter().copied().zip(point.iter().cloned()).collect();
            let mut found = Vec::new();
            for of in &measured {
                found.extend(of.read(
                    &reader,
                    row,
                    Measurement::new(conditions.clone(), of.index, 0.0),
                )?);
            }
            Ok(if found.is_empty() {
                Err("it has no measurement".into())
            } else {
                Ok((point, found))
            })
        };
        let Rows { rows, skipped, unresolved, warnings } =
            reader.rows(read, |of| &of.0, |of| of.1)?;
        let rows = rows.concat();
        check_counts(&source, &measured, &rows)?;
        Ok(Rows { rows, skipped, unresolved, warnings })
    }

    /// The outputs that a table with the columns of these `conditions` has too.
    fn measured(&self, source: &Source, conditions: &[&str]) -> Result<Vec<Measured<'_>>, Error> {
        let mut found = Vec::new();
        for (index, output) in self.outputs.iter().enumerate() {
            let name = output.name.as_str();
            let header = Header::likeliest(source, &[conditions, &[name]].concat());
            let Some(header) = header.filter(|header| header.column(name).is_some()) else {
                continue;
            };
            let refusal = |message: String| Error::at(source, header.row.span.clone(), message);
            let along = match &output.form {
                None => None,
                Some(form) if form.kind == Kind::Curve => {
                    let mut headings = form.along.as_deref().into_iter().chain(["at"]);
                    Some(headings.find(|heading| header.column(heading).is_some()).ok_or_else(
                        || {
                            refusal(format!(
                                "the table does not say where curve `{name}` was measured"
                            ))
                            .help("give each point a row, with its abscissa in a column `at`")
                        },
                    )?)
                }
                Some(_) => {
                    return Err(refusal(format!(
                        "`{name}` is a field, which cannot be calibrated against"
                    ))
                    .help("have the simulator print the numbers or the curve that were measured"));
                }
            };
            let sd = Some(format!("{name}_sd")).filter(|heading| header.column(heading).is_some());
            found.push(Measured { index, output, sd, along });
        }
        if found.is_empty() {
            let names: Vec<_> = self.output_names().collect();
            return Err(Error::new(format!(
                "{} has a column for none of the outputs",
                source.name()
            ))
            .help(format!("the header must name one or more of `{}`", names.join("`, `"))));
        }
        Ok(found)
    }
}

impl Measured<'_> {
    fn headings(&self) -> impl Iterator<Item = &str> {
        [Some(self.output.name.as_str()), self.sd.as_deref(), self.along].into_iter().flatten()
    }

    /// Fills in a measurement from a row. `None` if that has none of this output.
    fn read(
        &self,
        reader: &Reader<'_>,
        row: &Row<'_>,
        mut measurement: Measurement,
    ) -> Result<Option<Measurement>, Error> {
        let Output { name, target, form, reading, .. } = self.output;
        let is_blank =
            |heading: &str| reader.cell(row, heading).is_none_or(|of| is_missing(of.text()));
        let number = |heading: &str, what: &str, is_sound: &dyn Fn(f64) -> bool| {
            let (cell, notation) =
                (reader.cell(row, heading).unwrap_or(&row.cells[0]), reader.notation());
            let number =
                notation.number(heading, cell)?.filter(|&of| of.is_finite() && is_sound(of));
            number.ok_or_else(|| notation.error(cell, format!("`{heading}` must be {what}")))
        };
        if is_blank(name) {
            return Ok(None);
        }
        measurement.value = number(name, "a finite number", &|_| true)?;
        if reading.is_missing(measurement.value) {
            return Ok(None);
        } else if target.scale == Scale::Log {
            number(name, "above 0, since it has a log scale", &|value| value > 0.0)?;
        }
        let sd = self.sd.as_deref().filter(|heading| !is_blank(heading));
        measurement.sd = sd
            .map(|of| number(of, "above 0, or empty if it is unknown", &|sd| sd > 0.0))
            .transpose()?;
        let grid = form.as_ref().and_then(|form| form.grid.as_ref());
        let range = grid.map_or_else(
            || "a number".into(),
            |grid| format!("on the curve's grid, from {} to {}", grid.ends().0, grid.ends().1),
        );
        let is_on_grid = |at: f64| grid.is_none_or(|grid| grid.position(at).is_some());
        measurement.at =
            self.along.map(|heading| number(heading, &range, &is_on_grid)).transpose()?;
        Ok(Some(measurement))
    }
}

fn check_counts(
    source: &Source,
    measured: &[Measured<'_>],
    all: &[Measurement],
) -> Result<(), Error> {
    const MOST: usize = Calibration::MOST_MEASUREMENTS;

    if all.is_empty() {
        return Err(Error::new(format!("{} has no measurements", source.name())));
    }
    let count = |of: &Measured<'_>| all.iter().filter(|own| own.output == of.index).count();
    measured.iter().find(|of| count(of) > MOST).map_or(Ok(()), |of| {
        let (table, name) = (source.name(), &of.output.name);
        Err(Error::new(format!(
            "{table} has {} measurements of `{name}`, and may have {MOST}",
            count(of)
        ))
        .help("average neighbouring ones, and give each average its own standard deviation"))
    })
}
