//! Which results a fit takes, and why it leaves the others out.

use std::hash::{DefaultHasher, Hash, Hasher};

use emcee_space::Point;

use crate::{Definition, Named, Record, outliers};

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
    /// Finds the outliers among `records`, each of which must have a value for every output.
    pub fn new(definition: &Definition, records: Vec<Record>) -> Self {
        let placed = |(row, record): (usize, &Record)| {
            Some((row, definition.space.place_in_reach(&record.result.point)?))
        };
        let (rows, places): (Vec<_>, Vec<_>) =
            records.iter().enumerate().filter_map(placed).unzip();
        let mut outliers = Vec::new();
        for (index, output) in definition.outputs.iter().enumerate() {
            if !output.keeps_outliers {
                let values: Vec<_> =
                    rows.iter().map(|&row| records[row].result.outputs[index]).collect();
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
            sample.truncate(most);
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
        of_distant.into_iter().chain(of_sample).collect()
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
        let result = |&row: &usize| -> (&Point, u64) {
            let result = &self.records[row].result;
            (&result.point, result.outputs[output].to_bits())
        };
        let mut prints: Vec<_> = self.usable.iter().map(|row| hash(&result(row))).collect();
        prints.sort_unstable();
        prints
    }
}

fn hash(of: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    of.hash(&mut hasher);
    hasher.finish()
}
