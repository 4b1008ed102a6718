//! Turns a table's rows into a campaign's points and results.

use std::collections::HashMap;

use emcee_space::{Input, Point, Space};
use emcee_surface::Record;

use super::body::{Line, lines};
use super::header::Header;
use super::layout::{Layout, OF_EXPORT};
use super::limits::check_size;
use super::numbers::{Marks, is_missing, is_spreadsheet_error, looks_numeric};
use super::outputs::{Entry, OutputColumns};
use super::rows::{Cell, Row};
use super::summary::{Totals, Verdict, is_summary_label};
use super::tally::Tally;
use super::values::{Notation, category};
use super::{Decimal, Rows, TableFile, state};
use crate::source::Source;
use crate::{Campaign, Error};

pub(super) struct Reader<'a> {
    campaign: &'a Campaign,
    /// Of the inputs that the table has, if it has any.
    space: Option<&'a Space>,
    notation: Notation<'a>,
    header: Header<'a>,
    /// All of that space's, unless a table of points leaves out the fidelity.
    inputs: Vec<&'a Input>,
    /// The name and column of each of those, then of each single number that is asked for.
    columns: Vec<(&'a str, usize)>,
    outputs: OutputColumns<'a>,
    /// Those of `run_state` and `run_cost`.
    of_export: [Option<usize>; 2],
    /// Those in which another program says how a run went.
    of_states: Vec<(&'static str, usize)>,
    warnings: Vec<String>,
}

/// What there is to warn of.
#[derive(Default)]
struct Tallies {
    skipped: Tally,
    commented: Tally,
    unheaded: Tally,
    off_grid: Tally,
    outside: Tally,
    far: Tally,
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        campaign: &'a Campaign,
        source: &'a Source,
        table: &'a TableFile,
        with_outputs: bool,
    ) -> Result<Self, Error> {
        let layout = Layout::find(source, campaign, &table.headings, with_outputs)?;
        Self::of_layout(campaign, Some(&campaign.space), (source, table), layout, with_outputs)
    }

    /// The layout has the inputs of `space` first, and then columns of numbers.
    pub(super) fn of_layout(
        campaign: &'a Campaign,
        space: Option<&'a Space>,
        (source, table): (&'a Source, &'a TableFile),
        Layout { header, headings, mut warnings }: Layout<'a>,
        with_outputs: bool,
    ) -> Result<Self, Error> {
        let own = headings.iter().filter(|(name, _)| !OF_EXPORT.contains(name));
        let mut columns: Vec<_> =
            own.filter_map(|&(name, heading)| Some((name, header.column(heading)?))).collect();
        let outputs = match with_outputs {
            true => OutputColumns::find(
                campaign,
                (source, &header, &table.headings),
                &mut columns,
                &mut warnings,
            )?,
            false => OutputColumns::default(),
        };
        let unused =
            |heading| header.column(heading).filter(|at| columns.iter().all(|of| of.1 != *at));
        let has_column = |input: &&Input| columns.iter().any(|&(name, _)| name == input.name());
        let this = Self {
            campaign,
            inputs: space.into_iter().flat_map(Space::inputs).filter(has_column).collect(),
            space,
            notation: Notation { source, marks: Marks::default(), separator: header.separator },
            of_export: OF_EXPORT.map(|name| header.column(table.headings.heading_of(name))),
            of_states: state::headings()
                .filter_map(|heading| Some((heading, unused(heading)?)))
                .collect(),
            header,
            columns,
            outputs,
            warnings,
        };
        for &(name, column) in &this.columns {
            this.check_unit(name, this.header.unit(column, name), &this.header.row.cells[column])?;
        }
        Ok(this)
    }

    /// Fails if the table has more rows than may be kept.
    pub(super) fn fitting_in_memory(self) -> Result<Self, Error> {
        let source = self.notation.source;
        let lines = source.text().get(self.header.body..).unwrap_or_default().lines();
        let rows = lines.filter(|line| !line.is_empty()).count();
        check_size(source.name(), rows, self.columns.len()).map(|()| self)
    }

    /// Without a given `decimal`, this takes a pass over the whole table.
    pub(super) fn with_marks(mut self, decimal: Option<Decimal>) -> Self {
        self.notation.marks = decimal.map_or_else(|| self.judge_marks(), Marks::only);
        self
    }

    pub(super) fn points(&self) -> Result<Rows<Point>, Error> {
        self.rows(|row| self.point(row).map(Ok), |point| point, |point| point)
    }

    /// Reads every point, and keeps only the warnings.
    pub(super) fn check_points(&self) -> Result<Vec<String>, Error> {
        Ok(self.rows(|row| self.point(row).map(Ok), |point| point, drop)?.warnings)
    }

    /// After that check, the only row that is no point is one of units.
    pub(super) fn checked_points(&self) -> impl Iterator<Item = Point> {
        self.lines().filter_map(|line| match line {
            Ok(Line::Data(row)) => self.point(&row).ok(),
            _ => None,
        })
    }

    pub(super) fn results(&self) -> Result<Rows<Record>, Error> {
        if self.outputs.is_long() {
            return self.results_of_several_rows();
        }
        let (mut totals, mut doubtful) = (Totals::default(), None);
        let read = |row: &Row<'_>| {
            let outputs = self.entries(row)?.and_then(|entries| self.outputs.combine(&[entries]));
            let record = match outputs {
                Ok(outputs) => outputs.at(self.point(row)?, self.cost(row)?),
                Err(reason) => return Ok(Err(reason)),
            };
            let inputs = record.result.point.iter().filter_map(|value| value.as_number());
            let output = |&(name, _): &(&str, usize)| {
                let index = self.campaign.output_names().position(|own| own == name);
                index.map_or(f64::NAN, |index| record.result.outputs[index])
            };
            let numbers =
                inputs.chain(self.columns[self.campaign.space.dims()..].iter().map(output));
            let mut numbers: Vec<_> =
                numbers.zip(self.numeric_cells(row).map(|(_, cell)| cell)).collect();
            numbers.retain(|(number, _)| !number.is_nan());
            match totals.judge(&numbers, self.label(row).map_or("", Cell::text)) {
                Verdict::Summary => return Err(self.summary(row)),
                verdict => doubtful = (verdict == Verdict::Doubtful).then_some(row.span.start),
            }
            Ok(Ok(record))
        };
        let mut table = self.rows(read, |record| &record.result.point, |record| record)?;
        let source = self.notation.source;
        table.warnings.extend(doubtful.map(|at| {
            let (name, line) = (source.name(), source.line_of(at));
            format!("{name}: the last row, on line {line}, is the mean or the sum of the others, but is taken for a run")
        }));
        Ok(table)
    }

    /// Of a table with a row for each point of a curve. All rows with the same inputs are one run.
    fn results_of_several_rows(&self) -> Result<Rows<Record>, Error> {
        let read = |row: &Row<'_>| match self.entries(row)? {
            Ok(entries) => Ok(Ok((self.point(row)?, (row.span.start, self.cost(row)?), entries))),
            Err(reason) => Ok(Err(reason)),
        };
        let Rows { rows, mut skipped, mut unresolved, mut warnings } =
            self.rows(read, |row| &row.0, |row| row)?;
        let (mut runs, mut index_of) = (Vec::new(), HashMap::new());
        for (point, first_row, entries) in rows {
            let index = *index_of.entry(point.clone()).or_insert(runs.len());
            runs.extend((index == runs.len()).then(|| (point, first_row, Vec::new())));
            runs[index].2.push(entries);
        }
        let (mut records, mut faulty) = (Vec::new(), Tally::default());
        for (point, (start, cost), rows) in runs {
            match self.outputs.combine(&rows) {
                Ok(outputs) => records.push(outputs.at(point, cost)),
                Err(reason) => {
                    faulty.add(start, || reason);
                    unresolved.push(point);
                }
            }
        }
        skipped += faulty.count();
        warnings.extend(
            faulty.warning(self.notation.source, "at the start of a run that has no result"),
        );
        Ok(Rows { rows: records, skipped, unresolved, warnings })
    }

    /// `read` gives what a row has, or its reason for leaving the row out. Of that, `keep` is kept.
    pub(super) fn rows<T, Kept>(
        &self,
        mut read: impl FnMut(&Row<'_>) -> Result<Result<T, String>, Error>,
        point_of: impl Fn(&T) -> &Point,
        keep: impl Fn(T) -> Kept,
    ) -> Result<Rows<Kept>, Error> {
        let (mut rows, mut unresolved, mut tallies) = (Vec::new(), Vec::new(), Tallies::default());
        // pandas and R give no heading to the first column, which has their row names.
        let headings = self.header.row.cells.iter().enumerate().skip(1);
        let unheaded = headings
            .filter(|(_, heading)| heading.text().is_empty() && !self.header.row.span.is_empty());
        let unheaded: Vec<_> = unheaded.map(|(at, _)| at).collect();
        for (index, line) in self.lines().enumerate() {
            let row = match line? {
                Line::Data(row) if index == 0 && self.is_units(&row)? => continue,
                Line::Data(row) => row,
                Line::Commented(at) => {
                    tallies.commented.add(at, || "it starts with `#`".into());
                    continue;
                }
            };
            if self.label(&row).is_some_and(|label| is_summary_label(label.text())) {
                return Err(self.summary(&row));
            }
            if let Some(&at) = unheaded.iter().find(|&&at| looks_numeric(row.cells[at].text())) {
                tallies.unheaded.add(row.span.start, || {
                    format!("column {} has {}", at + 1, row.cells[at].text())
                });
            }
            match read(&row)? {
                Ok(taken) => {
                    self.note_place(point_of(&taken), row.span.start, &mut tallies);
                    rows.push(keep(taken));
                }
                Err(reason) => {
                    tallies.skipped.add(row.span.start, || reason);
                    unresolved.extend(self.point(&row).ok());
                }
            }
        }
        let skipped = tallies.skipped.count();
        let warnings = [
            (tallies.skipped, "left out for want of a result"),
            (tallies.commented, "taken for comments"),
            (tallies.unheaded, "with a number under a blank heading, which is not read"),
            (tallies.off_grid, "between an input's values, and taken as written"),
            (tallies.outside, "outside the campaign's space"),
            (tallies.far, "too far outside the bounds for the model"),
        ];
        let warnings = warnings
            .into_iter()
            .filter_map(|(tally, what)| tally.warning(self.notation.source, what));
        let warnings = self.warnings.iter().cloned().chain(warnings).collect();
        Ok(Rows { rows, skipped, unresolved, warnings })
    }

    pub(super) fn notation(&self) -> &Notation<'a> {
        &self.notation
    }

    /// A row's cell in one of the columns that were asked for.
    pub(super) fn cell<'r>(&self, row: &'r Row<'_>, name: &str) -> Option<&'r Cell<'r>> {
        self.columns.iter().find(|(own, _)| *own == name).map(|&(_, column)| &row.cells[column])
    }

    pub(super) fn point(&self, row: &Row<'_>) -> Result<Point, Error> {
        let cells = self.inputs.iter().zip(&self.columns);
        let values =
            cells.map(|(input, &(_, column))| self.notation.value(input, &row.cells[column]));
        let short = self.space.filter(|space| self.inputs.len() < space.dims());
        let Some(fidelity) = short.and_then(Space::fidelity) else { return values.collect() };
        let mut values = values.collect::<Result<Vec<_>, _>>()?;
        values.insert(fidelity.index(), fidelity.levels()[fidelity.top()].clone());
        Ok(values.into())
    }

    /// What a row has of each output, or why its run has no result.
    fn entries(&self, row: &Row<'_>) -> Result<Result<Vec<Entry>, String>, Error> {
        let state = self.of_export[0].map(|column| &row.cells[column]);
        if let Some(state) =
            state.map(Cell::text).filter(|state| !state.eq_ignore_ascii_case("done"))
        {
            return Ok(Err(format!("its `run_state` is `{state}`")));
        }
        for &(heading, column) in &self.of_states {
            let state = row.cells[column].text();
            if state::denies_result(heading, state) {
                return Ok(Err(format!("its `{heading}` is `{state}`")));
            }
        }
        self.outputs.read(row, &self.notation).map(Ok)
    }

    fn cost(&self, row: &Row<'_>) -> Result<Option<f64>, Error> {
        let cost =
            self.of_export[1].map(|column| self.notation.number("run_cost", &row.cells[column]));
        Ok(cost.transpose()?.flatten().filter(|cost| (0.0..f64::INFINITY).contains(cost)))
    }

    fn lines(&self) -> impl Iterator<Item = Result<Line<'_>, Error>> {
        let inputs = &self.inputs;
        lines(self.notation.source, &self.header, move |cell| {
            is_spreadsheet_error(cell) || inputs.iter().any(|input| category(input, cell).is_some())
        })
    }

    fn numeric_cells<'r>(&self, row: &'r Row<'_>) -> impl Iterator<Item = (&str, &'r Cell<'r>)> {
        let numeric = self.columns.iter().enumerate();
        let numeric =
            numeric.filter(|(at, _)| self.inputs.get(*at).and_then(|of| of.categories()).is_none());
        numeric.map(|(_, &(name, column))| (name, &row.cells[column]))
    }

    fn judge_marks(&self) -> Marks {
        let (mut marks, of_arrays) = (Marks::default(), self.outputs.of_arrays());
        for line in self.lines().map_while(Result::ok) {
            if let Line::Data(row) = line {
                self.numeric_cells(&row).for_each(|(_, cell)| marks.note(cell.text()));
                of_arrays.iter().for_each(|&column| marks.note(row.cells[column].text()));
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

    /// The first cell that has anything, unless that is a value.
    fn label<'r>(&self, row: &'r Row<'_>) -> Option<&'r Cell<'r>> {
        let first = row.cells.iter().position(|cell| !cell.text().is_empty())?;
        self.columns.iter().all(|&(_, column)| column != first).then(|| &row.cells[first])
    }

    fn summary(&self, row: &Row<'_>) -> Error {
        let label = self.label(row).map(|label| format!(" `{}`", label.text())).unwrap_or_default();
        self.notation
            .error(
                self.label(row).unwrap_or(&row.cells[0]),
                format!("the row{label} seems to sum up the others"),
            )
            .help("remove it, or if it is a run, label it like the others")
    }

    fn check_unit(&self, name: &str, written: Option<&str>, cell: &Cell<'_>) -> Result<(), Error> {
        match self.campaign.unit(name).zip(written.filter(|unit| !unit.is_empty())) {
            Some((declared, written)) if declared != written => Err(self
                .notation
                .error(
                    cell,
                    format!("`{name}` is in `{written}` here, but in `{declared}` in the campaign"),
                )
                .help("convert the column, or if they are the same unit, spell them alike")),
            _ => Ok(()),
        }
    }

    /// Counts a point that the campaign would not choose. Its row starts `at`.
    fn note_place(&self, point: &Point, at: usize, tallies: &mut Tallies) {
        let Some(space) = self.space else { return };
        let values = || space.inputs().iter().zip(point.iter());
        let stray =
            |(input, value): (&Input, _)| format!("{} = {value}, not {input}", input.name());
        let (beyond, broken) =
            (values().find(|(input, value)| !input.spans(value)), space.broken_by(point));
        if beyond.is_some() || broken.is_some() {
            let is_near = space.place_in_reach(point).is_some();
            let breach = || broken.map(|constraint| format!("it breaks `{constraint}`"));
            let tally = if is_near { &mut tallies.outside } else { &mut tallies.far };
            tally.add(at, || beyond.map(stray).or_else(breach).unwrap_or_default());
        } else if let Some(between) =
            values().find(|(input, value)| !input.is_continuous() && !input.takes(value))
        {
            tallies.off_grid.add(at, || stray(between));
        }
    }
}
