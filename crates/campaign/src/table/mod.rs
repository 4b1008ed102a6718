//! Users' tables of points and results.

mod layout;
mod numbers;

use std::path::Path;

use emcee_sampler::Observation;
use emcee_space::{Input, Point, Value};

use self::layout::{Layout, Row, is_alike};
use self::numbers::{Comma, is_missing};
use crate::error::suggestion;
use crate::source::Source;
use crate::{Campaign, Error};

/// The columns of an export beside the inputs and outputs, which stand after the first two.
pub const RUN_COLUMNS: [&str; 8] = [
    "run_id",
    "run_state",
    "run_cost",
    "run_worker",
    "run_started",
    "run_finished",
    "run_chosen_by",
    "run_error",
];

const SPREADSHEET_ERRORS: [&str; 7] =
    ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"];

/// What was read from a table.
#[derive(Debug)]
#[non_exhaustive]
pub struct Rows<T> {
    /// The rows that were taken, in order.
    pub rows: Vec<T>,
    /// The points of the rows that were left out for want of a result.
    pub unresolved: Vec<Point>,
    /// What the user should know of the rest.
    pub warnings: Vec<String>,
}

impl Campaign {
    /// Reads a table with a column for each input.
    pub fn read_points(&self, path: &Path) -> Result<Rows<Point>, Error> {
        let table = Table::read(self, path, self.input_names().collect())?;
        let rows: Vec<_> =
            table.layout.rows.iter().map(|row| table.point(row)).collect::<Result<_, _>>()?;
        Ok(Rows { warnings: table.warnings(rows.iter()).collect(), unresolved: Vec::new(), rows })
    }

    /// Reads a table with a column for each input and output. Rows that lack a result, such as
    /// an export's failed runs, are left out.
    pub fn read_results(&self, path: &Path) -> Result<Rows<Observation>, Error> {
        let table =
            Table::read(self, path, self.input_names().chain(self.output_names()).collect())?;
        let (mut rows, mut unresolved) = (Vec::new(), Vec::new());
        for row in &table.layout.rows {
            match table.result(row)? {
                Some(result) => rows.push(result),
                None => unresolved.extend(table.point(row).ok()),
            }
        }
        let (name, all) = (table.source.name(), table.layout.rows.len());
        let skipped = (rows.len() < all).then(|| {
            format!("{name}: left out {} of {all} rows, which lack a result", all - rows.len())
        });
        let others = table.warnings(rows.iter().map(|row| &row.point));
        Ok(Rows { warnings: skipped.into_iter().chain(others).collect(), unresolved, rows })
    }
}

struct Table<'a> {
    campaign: &'a Campaign,
    source: Source,
    layout: Layout,
    /// The column of each input, then of each output.
    columns: Vec<usize>,
    comma: Comma,
}

impl<'a> Table<'a> {
    fn read(campaign: &'a Campaign, path: &Path, names: Vec<&str>) -> Result<Self, Error> {
        let source = Source::read(path)?;
        let inputs = campaign.space.inputs();
        let is_value = |cell: &str| {
            SPREADSHEET_ERRORS.contains(&cell)
                || inputs.iter().any(|input| input.category(cell).is_some())
        };
        let layout = Layout::find(&source, &names, is_value)?;
        let columns: Vec<_> = names.iter().filter_map(|name| layout.column(name)).collect();
        let numeric = columns.iter().enumerate().filter_map(|(at, &column)| {
            inputs.get(at).and_then(Input::categories).is_none().then_some(column)
        });
        let numbers = numeric
            .flat_map(|column| layout.rows.iter().map(move |row| row.cells[column].as_str()));
        let comma = Comma::judge(layout.separator, numbers);
        Ok(Self { campaign, source, layout, columns, comma })
    }

    fn point(&self, row: &Row) -> Result<Point, Error> {
        let cells = self.campaign.space.inputs().iter().zip(&self.columns);
        cells.map(|(input, &column)| self.value(input, row, &row.cells[column])).collect()
    }

    fn value(&self, input: &Input, row: &Row, cell: &str) -> Result<Value, Error> {
        let name = input.name();
        if let Some(categories) = input.categories() {
            let names: Vec<_> = categories.iter().map(|name| &**name).collect();
            let alike: Vec<_> = names.iter().filter(|name| is_alike(name.trim(), cell)).collect();
            let category = input.category(if let [only] = alike[..] { only } else { cell });
            return category.ok_or_else(|| {
                self.error(row, format!("input `{name}` has no category `{cell}`"))
                    .help(suggestion(cell, &names))
            });
        }
        if is_missing(cell) {
            let message = format!("the row has no value for input `{name}`");
            return Err(self.error(row, message).help("fill it in, or remove the row"));
        }
        input.number(self.number(name, row, cell)?).ok_or_else(|| {
            self.error(row, format!("input `{name}` cannot be {cell}"))
                .help(format!("it takes {input}"))
        })
    }

    fn result(&self, row: &Row) -> Result<Option<Observation>, Error> {
        if self.layout.column("run_state").is_some_and(|column| row.cells[column] != "done") {
            return Ok(None);
        }
        let mut outputs = Vec::new();
        let columns = &self.columns[self.campaign.space.dims()..];
        for (output, &column) in self.campaign.outputs.iter().zip(columns) {
            let cell = &row.cells[column];
            let number =
                if is_missing(cell) { f64::NAN } else { self.number(&output.name, row, cell)? };
            if !number.is_finite() {
                return Ok(None);
            }
            outputs.push(output.usable(number).map_err(|reason| self.error(row, reason))?);
        }
        Ok(Some(Observation { point: self.point(row)?, outputs: outputs.into() }))
    }

    fn number(&self, name: &str, row: &Row, cell: &str) -> Result<f64, Error> {
        self.comma.read(cell).map_err(|help| {
            self.error(row, format!("cannot read `{cell}` in column `{name}` as a number"))
                .help(help)
        })
    }

    fn warnings<'p>(
        &self,
        points: impl Iterator<Item = &'p Point>,
    ) -> impl Iterator<Item = String> {
        let (name, count) = (self.source.name(), self.layout.commented);
        let commented = (count > 0).then(|| {
            format!("{name}: rows that start with `#`, and were taken for comments: {count}")
        });
        commented.into_iter().chain(self.out_of_bounds(points))
    }

    fn out_of_bounds<'p>(&self, points: impl Iterator<Item = &'p Point>) -> Option<String> {
        let inputs = self.campaign.space.inputs();
        let mut outside = points.filter_map(|point| {
            inputs.iter().zip(point.iter()).find(|(input, value)| !input.spans(value))
        });
        let (input, value) = outside.next()?;
        Some(format!(
            "{}: rows outside the campaign's bounds: {}; the first has {} = {value}, not {input}",
            self.source.name(),
            1 + outside.count(),
            input.name(),
        ))
    }

    fn error(&self, row: &Row, message: String) -> Error {
        Error::at(&self.source, row.span.clone(), message)
    }
}
