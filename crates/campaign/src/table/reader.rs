//! Turns a table's cells into a campaign's points and results.

use emcee_sampler::Observation;
use emcee_space::{Input, Point, Value};

use super::body::{Line, lines};
use super::header::{Header, fold};
use super::numbers::{Decimal, Marks, is_missing, is_spreadsheet_error, looks_numeric};
use super::rows::{Cell, Row};
use super::{Rows, unguarded};
use crate::error::{sentence, suggestion};
use crate::source::Source;
use crate::{Campaign, Error};

pub(super) struct Reader<'a> {
    campaign: &'a Campaign,
    source: &'a Source,
    header: Header<'a>,
    /// The name and column of each input, then of each output that is asked for.
    columns: Vec<(&'a str, usize)>,
    /// Those of `run_state` and `run_cost`.
    of_export: [Option<usize>; 2],
    marks: Marks,
}

/// Rows that have something in common: how many, and the first.
#[derive(Default)]
struct Tally(usize, Option<(usize, String)>);

impl Tally {
    fn add(&mut self, at: usize, detail: impl FnOnce() -> String) {
        self.0 += 1;
        self.1.get_or_insert_with(|| (at, detail()));
    }

    fn warning(self, source: &Source, what: &str) -> Option<String> {
        let (at, detail) = self.1?;
        let (name, line) = (source.name(), source.line_of(at));
        let which = if self.0 == 1 { "1 row".into() } else { format!("{} rows", self.0) };
        let first = if self.0 == 1 { "on" } else { "the first on" };
        Some(format!("{name}: {which} {what}, {first} line {line}: {detail}"))
    }
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        campaign: &'a Campaign,
        source: &'a Source,
        names: &[&'a str],
        decimal: Option<Decimal>,
    ) -> Result<Self, Error> {
        let header = Header::find(source, names)?;
        let columns = names.iter().filter_map(|&name| Some((name, header.column(name)?))).collect();
        let of_export = ["run_state", "run_cost"].map(|name| header.column(name));
        let mut this =
            Self { campaign, source, header, columns, of_export, marks: Marks::default() };
        for &(name, column) in &this.columns {
            this.check_unit(name, this.header.unit(name), &this.header.row.cells[column])?;
        }
        this.marks = decimal.map_or_else(|| this.judge_marks(), Marks::only);
        Ok(this)
    }

    /// Takes what `read` makes of each row, or its reason for leaving the row out.
    pub(super) fn rows<T>(
        &self,
        read: impl Fn(&Self, &Row<'_>) -> Result<Result<T, String>, Error>,
        point_of: impl Fn(&T) -> &Point,
    ) -> Result<Rows<T>, Error> {
        let mut table =
            Rows { rows: Vec::new(), unresolved: Vec::new(), skipped: 0, warnings: Vec::new() };
        let [mut skipped, mut commented, mut outside, mut far]: [Tally; 4] = Default::default();
        for (index, line) in self.lines().enumerate() {
            let row = match line? {
                Line::Data(row) if index == 0 && self.is_units(&row)? => continue,
                Line::Data(row) => row,
                Line::Commented(at) => {
                    commented.add(at, || "it starts with `#`".into());
                    continue;
                }
            };
            self.refuse_summary(&row)?;
            match read(self, &row)? {
                Ok(taken) => {
                    let (space, point) = (&self.campaign.space, point_of(&taken));
                    if let Some(fault) = self.fault(point) {
                        let tally = if space.place_in_reach(point).is_some() {
                            &mut outside
                        } else {
                            &mut far
                        };
                        tally.add(row.span.start, fault);
                    }
                    table.rows.push(taken);
                }
                Err(reason) => {
                    skipped.add(row.span.start, || reason);
                    table.unresolved.extend(self.point(&row).ok());
                }
            }
        }
        table.skipped = skipped.0;
        let warnings = [
            (skipped, "left out for want of a result"),
            (commented, "taken for comments"),
            (outside, "outside the campaign's space"),
            (far, "too far outside the bounds for the model"),
        ];
        table.warnings = warnings
            .into_iter()
            .filter_map(|(tally, what)| tally.warning(self.source, what))
            .collect();
        Ok(table)
    }

    pub(super) fn point(&self, row: &Row<'_>) -> Result<Point, Error> {
        let cells = self.campaign.space.inputs().iter().zip(&self.columns);
        cells.map(|(input, &(_, column))| self.value(input, &row.cells[column])).collect()
    }

    /// A row's result, or why it has none.
    pub(super) fn result(&self, row: &Row<'_>) -> Result<Result<Observation, String>, Error> {
        let [state, cost] = self.of_export.map(|column| Some(&row.cells[column?]));
        if let Some(state) =
            state.map(Cell::text).filter(|state| !state.eq_ignore_ascii_case("done"))
        {
            return Ok(Err(format!("its `run_state` is `{state}`")));
        }
        let mut outputs = Vec::new();
        let columns = &self.columns[self.campaign.space.dims()..];
        for (output, &(name, column)) in self.campaign.outputs.iter().zip(columns) {
            let cell = &row.cells[column];
            let Some(number) = self.number(name, cell)?.filter(|number| number.is_finite()) else {
                return Ok(Err(match cell.text() {
                    "" => format!("`{name}` is empty"),
                    text => format!("`{name}` is `{text}`"),
                }));
            };
            if output.reading.is_missing(number) {
                return Ok(Err(format!(
                    "`{name}` is {}, which `missing` declares a failure",
                    cell.text()
                )));
            }
            outputs.push(output.usable(number).map_err(|reason| self.error(cell, reason))?);
        }
        let cost = cost.map(|cell| self.number("run_cost", cell)).transpose()?.flatten();
        Ok(Ok(Observation {
            point: self.point(row)?,
            outputs: outputs.into(),
            cost: cost.filter(|cost| (0.0..f64::INFINITY).contains(cost)),
        }))
    }

    fn lines(&self) -> impl Iterator<Item = Result<Line<'_>, Error>> {
        let inputs = self.campaign.space.inputs();
        lines(self.source, &self.header, move |cell| {
            is_spreadsheet_error(cell)
                || inputs.iter().any(|input| self.category(input, cell).is_some())
        })
    }

    fn numeric_cells<'r>(&self, row: &'r Row<'_>) -> impl Iterator<Item = (&str, &'r Cell<'r>)> {
        let inputs = self.campaign.space.inputs();
        let numeric = self.columns.iter().enumerate();
        let numeric =
            numeric.filter(|(at, _)| inputs.get(*at).and_then(Input::categories).is_none());
        numeric.map(|(_, &(name, column))| (name, &row.cells[column]))
    }

    fn judge_marks(&self) -> Marks {
        let mut marks = Marks::default();
        for line in self.lines().map_while(Result::ok) {
            if let Line::Data(row) = line {
                self.numeric_cells(&row).for_each(|(_, cell)| marks.note(cell.text()));
            }
        }
        marks
    }

    /// Whether a first row has only units, such as `[-]`, `deg` and `N`, where numbers should be.
    fn is_units(&self, row: &Row<'_>) -> Result<bool, Error> {
        let texts = || self.numeric_cells(row).map(|(_, cell)| cell.text());
        let is_valued = |text: &str| {
            looks_numeric(text) || (text.starts_with(char::is_numeric) && !text.starts_with("1/"))
        };
        if texts().count() < 2 || texts().any(is_valued) || texts().all(is_missing) {
            return Ok(false);
        }
        for (name, cell) in self.numeric_cells(row) {
            self.check_unit(name, Some(cell.text().trim_matches(['[', ']', '(', ')'])), cell)?;
        }
        Ok(true)
    }

    /// A spreadsheet's row of averages would pass for a run.
    fn refuse_summary(&self, row: &Row<'_>) -> Result<(), Error> {
        const LABELS: [&str; 9] =
            ["average", "averages", "avg", "mean", "median", "total", "totals", "sum", "stdev"];

        let first = row.cells.iter().position(|cell| !cell.text().is_empty());
        let label = first
            .filter(|at| self.columns.iter().all(|(_, column)| column != at))
            .map(|at| &row.cells[at]);
        match label.filter(|cell| {
            LABELS.iter().any(|label| cell.text().trim_end_matches(':').eq_ignore_ascii_case(label))
        }) {
            Some(cell) => Err(self
                .error(cell, format!("the row `{}` seems to sum up the others", cell.text()))
                .help("remove it, or if it is a run, give it another label")),
            None => Ok(()),
        }
    }

    fn check_unit(&self, name: &str, written: Option<&str>, cell: &Cell<'_>) -> Result<(), Error> {
        match self.campaign.unit(name).zip(written.filter(|unit| !unit.is_empty())) {
            Some((declared, written)) if declared != written => Err(self
                .error(
                    cell,
                    format!("`{name}` is in `{written}` here, but in `{declared}` in the campaign"),
                )
                .help("convert the column, or if they are the same unit, spell them alike")),
            _ => Ok(()),
        }
    }

    fn category(&self, input: &Input, raw: &str) -> Option<Value> {
        let texts = [unguarded(raw), raw, unguarded(raw.trim())];
        texts.iter().find_map(|text| input.category(text)).or_else(|| {
            let folded = fold(texts[2]);
            let mut alike = input.categories()?.iter().filter(|name| fold(name) == folded);
            input.category(alike.next().filter(|_| alike.next().is_none())?)
        })
    }

    fn value(&self, input: &Input, cell: &Cell<'_>) -> Result<Value, Error> {
        let (name, text) = (input.name(), cell.text());
        if let Some(categories) = input.categories() {
            return self.category(input, &cell.raw).ok_or_else(|| {
                let names: Vec<_> = categories.iter().map(|name| &**name).collect();
                self.error(cell, format!("input `{name}` has no category `{text}`")).help(format!(
                    "{} If it is another, add it to `values`",
                    sentence(suggestion(text, &names))
                ))
            });
        }
        let number = self.number(name, cell)?.ok_or_else(|| {
            self.error(cell, format!("the row has no value for input `{name}`"))
                .help("fill it in, or remove the row")
        })?;
        input.number(number).ok_or_else(|| {
            self.error(cell, format!("input `{name}` cannot be {text}"))
                .help(format!("it takes {input}"))
        })
    }

    /// `None` if the cell says that there is none.
    fn number(&self, name: &str, cell: &Cell<'_>) -> Result<Option<f64>, Error> {
        let text = cell.text();
        let read = (!is_missing(text)).then(|| self.marks.read(text, self.header.separator));
        read.transpose().map_err(|help| {
            self.error(cell, format!("cannot read `{text}` in column `{name}` as a number"))
                .help(help)
        })
    }

    /// How a point is outside the space, if it is.
    fn fault<'p>(&'p self, point: &'p Point) -> Option<impl FnOnce() -> String + 'p> {
        let space = &self.campaign.space;
        let beyond = space.inputs().iter().zip(point.iter()).find(|(input, at)| !input.spans(at));
        let broken = space.broken_by(point);
        (beyond.is_some() || broken.is_some()).then_some(move || {
            let beyond = beyond.map(|(input, at)| format!("{} = {at}, not {input}", input.name()));
            beyond
                .or(broken.map(|constraint| format!("it breaks `{constraint}`")))
                .unwrap_or_default()
        })
    }

    fn error(&self, cell: &Cell<'_>, message: String) -> Error {
        Error::at(self.source, cell.span.clone(), message)
    }
}
