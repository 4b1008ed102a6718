//! Which results a fit takes, and why it leaves the others out.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use emcee_array::{Array, Layout};
use emcee_space::Scale;

use crate::{Definition, Error, Named, Record, outliers};

/// A campaign's results, sorted into those that are fitted and those that are not.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dataset {
    records: Vec<Record>,
    outliers: Vec<Outlier>,
    /// The rows that are within reach of the bounds, and have no outlier.
    usable: Vec<usize>,
    /// All of those, or a sample if the model takes no more.
    fitted: Vec<usize>,
    places: Vec<Vec<f64>>,
}

/// A value that is far from all others, and that nothing around it bears out. Its whole result is
/// left out of the fit, since a run that has gone wrong in one output is suspect in all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Outlier {
    /// Its index in [`Dataset::records`].
    pub row: usize,
    /// The index of the output.
    pub output: usize,
}

impl Dataset {
    /// Finds the outliers among `records`, each of which must have a number for every output.
    pub fn new(definition: &Definition, records: Vec<Record>) -> Self {
        let placed = |(row, record): (usize, &Record)| {
            Some((row, definition.space.place_in_reach(&record.result.point)?))
        };
        let (rows, places): (Vec<_>, Vec<_>) =
            records.iter().enumerate().filter_map(placed).unzip();
        let mut outliers = Vec::new();
        for (index, output) in definition.outputs.iter().enumerate() {
            if !output.keeps_outliers {
                let having = (0..rows.len()).filter(|&at| records[rows[at]].has(index));
                let (rows, places): (Vec<_>, Vec<_>) =
                    having.map(|at| (rows[at], places[at].clone())).unzip();
                // The peak of an array may be its least value in one run, and its greatest in the next.
                let size = if output.form.is_some() { f64::abs } else { std::convert::identity };
                let values: Vec<_> =
                    rows.iter().map(|&row| size(records[row].result.outputs[index])).collect();
                let found = outliers::find(&definition.space, &places, &values, output.scale);
                let found = found.into_iter().map(|at| Outlier { row: rows[at], output: index });
                outliers.extend(found.filter(|outlier| !records[outlier.row].is_included));
            }
        }
        let mut this = Self::with_outliers(definition, records, outliers);
        let most = definition.new_model().sample_size();
        if this.usable.len() > most {
            // By a hash of the point: a sample that no order of arrival biases, and few new results change.
            let mut sample = this.usable.clone();
            sample.sort_by_cached_key(|&row| hash(&this.records[row].result.point));
            // Each level of fidelity has a model, and so a sample, of its own.
            let mut counts = HashMap::new();
            sample.retain(|&row| {
                let level =
                    definition.space.fidelity().map(|of| of.of(&this.records[row].result.point));
                *counts.entry(level).and_modify(|count| *count += 1).or_insert(1) <= most
            });
            sample.sort_unstable();
            this.restrict(definition, sample);
        }
        this
    }

    pub(crate) fn with_outliers(
        definition: &Definition,
        records: Vec<Record>,
        mut outliers: Vec<Outlier>,
    ) -> Self {
        outliers.sort_unstable();
        let mut this = Self { records, outliers, ..Self::default() };
        let placed = |row: usize| {
            let place = definition.space.place_in_reach(&this.records[row].result.point)?;
            (!this.is_outlier(row)).then_some((row, place))
        };
        (this.usable, this.places) = (0..this.records.len()).filter_map(placed).unzip();
        this.fitted.clone_from(&this.usable);
        this
    }

    /// Fits only these of the usable rows.
    pub(crate) fn restrict(&mut self, definition: &Definition, rows: Vec<usize>) {
        let place = |&row: &usize| definition.space.coordinates(&self.records[row].result.point);
        (self.places, self.fitted) = (rows.iter().map(place).collect(), rows);
    }

    /// Every result, in the order given.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// The outliers, by row.
    pub fn outliers(&self) -> &[Outlier] {
        &self.outliers
    }

    /// Whether the result in this row has an outlier.
    pub fn is_outlier(&self, row: usize) -> bool {
        self.outliers.binary_search_by_key(&row, |outlier| outlier.row).is_ok()
    }

    /// The rows that have no outlier, and are near enough to the bounds to say something of the space.
    pub fn usable(&self) -> &[usize] {
        &self.usable
    }

    /// The rows that are fitted: the usable ones, or a sample of them if the model takes no more.
    pub fn fitted(&self) -> &[usize] {
        &self.fitted
    }

    /// Where each of those lies in the unit cube.
    pub fn places(&self) -> &[Vec<f64>] {
        &self.places
    }

    /// Whether the usable results are enough to tell a trend from a curve.
    pub fn is_enough(&self, definition: &Definition) -> bool {
        self.usable.len() >= definition.model.fewest_results(definition.space.dims())
    }

    /// How many of the fitted results are at the top level of any fidelity, and have an output.
    pub fn top_level_results(&self, definition: &Definition, output: usize) -> usize {
        let records = self.fitted.iter().map(|&row| &self.records[row]);
        records
            .filter(|of| of.has(output) && definition.space.is_top_level(&of.result.point))
            .count()
    }

    /// What a user must know of the results that are not fitted, apart from the outliers.
    pub fn caveats(&self, definition: &Definition) -> Vec<String> {
        let with_outliers = self.outliers.chunk_by(|a, b| a.row == b.row).count();
        let (all, usable) = (self.records.len(), self.usable.len());
        let (distant, model) =
            (all.saturating_sub(usable + with_outliers), definition.model.name());
        let of_distant = (distant > 0).then(|| {
            format!("the fit leaves out {distant} of the {all} results, for lying far outside the inputs' bounds")
        });
        let of_sample = (self.fitted.len() < usable).then(|| {
            format!(
                "model `{model}` is fitted to a random {} of the {usable} results",
                self.fitted.len()
            )
        });
        let of_lacking = definition.outputs.iter().enumerate().filter_map(|(index, output)| {
            let lacking = self.records.iter().filter(|record| !record.has(index)).count();
            (lacking > 0).then(|| {
                format!(
                    "{lacking} of the {all} results lack `{}`, whose fit rests on the others",
                    output.name
                )
            })
        });
        let of_levels =
            (0..definition.outputs.len()).filter_map(|at| self.caveat_of_levels(definition, at));
        of_distant.into_iter().chain(of_sample).chain(of_lacking).chain(of_levels).collect()
    }

    fn caveat_of_levels(&self, definition: &Definition, output: usize) -> Option<String> {
        /// An offset and a multiple take two, and leave none to show how well they fit.
        const FEWEST: usize = 3;

        let (fidelity, count) =
            (definition.space.fidelity()?, self.top_level_results(definition, output));
        let name = &definition.outputs[output].name;
        let top = format!("`{}` = {}", fidelity.name(), fidelity.levels()[fidelity.top()]);
        match count {
            FEWEST.. => None,
            0 if self.fitted.is_empty() => None,
            0 => Some(format!(
                "no result has `{name}` at {top}, so its surface is only that of a cheaper level"
            )),
            _ => Some(format!(
                "only {count} of the results have `{name}` at {top}, which is too few to tell how the levels differ"
            )),
        }
    }

    /// The positions that the fitted results' curves or fields of an output share. `None` if they have none.
    pub fn layout(&self, definition: &Definition, output: usize) -> Result<Option<Layout>, Error> {
        let arrays: Vec<_> =
            self.fitted.iter().filter_map(|&row| self.records[row].array(output)).collect();
        let output = &definition.outputs[output];
        let layout = output
            .form
            .as_ref()
            .filter(|_| !arrays.is_empty())
            .map(|form| Layout::of(form, &arrays));
        layout.transpose().map_err(|fault| Error::of_array(&output.name, None, fault))
    }

    /// The fitted results that have an output, as its model takes them.
    pub(crate) fn training(&self, definition: &Definition, output: usize) -> Training {
        let all =
            self.fitted.iter().zip(&self.places).filter(|&(&row, _)| self.records[row].has(output));
        let (rows, places): (Vec<usize>, _) = all.map(|(row, place)| (row, place.clone())).unzip();
        let variance = |&row: &usize| {
            let record = &self.records[row];
            let is_log = definition.outputs[output].scale == Scale::Log;
            let slope = if is_log { record.result.outputs[output].recip() } else { 1.0 };
            record.standard_error(output).map(|error| (slope * error).powi(2))
        };
        let is_noisy = rows.iter().any(|row| variance(row).is_some());
        let variances =
            is_noisy.then(|| rows.iter().map(|row| variance(row).unwrap_or(0.0)).collect());
        Training { values: self.values(definition, output, &rows), places, variances }
    }

    /// One output in each of these rows, on its scale.
    pub(crate) fn values(
        &self,
        definition: &Definition,
        output: usize,
        rows: &[usize],
    ) -> Vec<f64> {
        let scale = definition.outputs[output].scale;
        rows.iter().map(|&row| scale.apply(self.records[row].result.outputs[output])).collect()
    }

    /// Tells the usable results of one output from any others, whatever their order.
    pub(crate) fn fingerprints(&self, output: usize) -> Vec<u64> {
        let print = |record: &Record| {
            let error = record.standard_error(output).map(f64::to_bits);
            let array = record
                .array(output)
                .map(|array| (Array::digest(array), array.summary().names_digest()));
            hash(&(&record.result.point, record.result.outputs[output].to_bits(), error, array))
        };
        let usable = self.usable.iter().map(|&row| &self.records[row]);
        let mut prints: Vec<_> = usable.filter(|record| record.has(output)).map(print).collect();
        prints.sort_unstable();
        prints
    }
}

/// One output's results, on its scale.
pub(crate) struct Training {
    pub(crate) places: Vec<Vec<f64>>,
    pub(crate) values: Vec<f64>,
    /// The square of each one's standard error, if any came with one.
    pub(crate) variances: Option<Vec<f64>>,
}

fn hash(of: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    of.hash(&mut hasher);
    hasher.finish()
}
