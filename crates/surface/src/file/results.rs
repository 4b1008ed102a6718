//! The results, as a surface file holds them: a list for each column.

use serde::{Deserialize, Serialize};

use super::arrays::SavedArrays;
use super::inputs::{self, Column};
use crate::{Dataset, Definition, Detail, Observation, Outlier, Record};

#[derive(Serialize, Deserialize)]
pub(super) struct SavedResults {
    runs: Vec<Option<u64>>,
    inputs: Vec<Column>,
    outputs: Vec<Vec<f64>>,
    costs: Vec<Option<f64>>,
    included: Vec<bool>,
    /// The row and the output of each.
    outliers: Vec<(usize, usize)>,
    fitted: Vec<usize>,
    /// The row and the output of each, with its value.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    standard_errors: Vec<(usize, usize, f64)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    arrays: Vec<SavedArrays>,
}

impl SavedResults {
    pub(super) fn of(definition: &Definition, dataset: &Dataset) -> Self {
        let records = || dataset.records().iter();
        let output = |index: usize| records().map(|record| record.result.outputs[index]).collect();
        let outputs = || 0..definition.outputs.len();
        let standard_errors = records().enumerate().flat_map(|(row, record)| {
            outputs().filter_map(move |output| Some((row, output, record.standard_error(output)?)))
        });
        let arrays = outputs().filter(|&output| definition.outputs[output].form.is_some());
        Self {
            standard_errors: standard_errors.collect(),
            arrays: arrays.map(|output| SavedArrays::of(output, dataset.records())).collect(),
            runs: records().map(|record| record.run).collect(),
            inputs: inputs::columns(
                &definition.space,
                records().map(|record| &record.result.point),
            ),
            outputs: outputs().map(output).collect(),
            costs: records().map(|record| record.result.cost).collect(),
            included: records().map(|record| record.is_included).collect(),
            outliers: dataset
                .outliers()
                .iter()
                .map(|outlier| (outlier.row, outlier.output))
                .collect(),
            fitted: dataset.fitted().to_vec(),
        }
    }

    /// The outliers are those of the fit that was saved, whatever this version would make of them.
    pub(super) fn restore(self, definition: &Definition) -> Result<Dataset, String> {
        let Self {
            runs,
            inputs,
            outputs,
            costs,
            included,
            outliers,
            fitted,
            standard_errors,
            arrays,
        } = self;
        let mut details: Vec<_> = standard_errors
            .into_iter()
            .map(|(row, output, error)| (row, output, Detail::StandardError(error)))
            .collect();
        for saved in arrays {
            let (output, arrays) = saved.restore()?;
            let present = arrays.into_iter().enumerate().filter_map(|(row, of)| Some((row, of?)));
            details.extend(present.map(|(row, array)| (row, output, Detail::Array(array))));
        }
        details.sort_by_key(|&(_, output, _)| output);
        let points = inputs::points(&definition.space, &inputs)?;
        let count = points.len();
        let mut lengths =
            outputs.iter().map(Vec::len).chain([runs.len(), costs.len(), included.len()]);
        let is_sound = outputs.len() == definition.outputs.len()
            && lengths.all(|length| length == count)
            && outliers.iter().all(|&(row, output)| row < count && output < outputs.len())
            && details.iter().all(|&(row, output, _)| row < count && output < outputs.len())
            && fitted.is_sorted_by(|a, b| a < b)
            && fitted.last().is_none_or(|&last| last < count);
        if !is_sound {
            return Err("the columns of its results do not match".into());
        }
        let record = |(row, point)| {
            let outputs = outputs.iter().map(|column: &Vec<f64>| column[row]).collect();
            let result = Observation { point, outputs, cost: costs[row] };
            Record { result, run: runs[row], is_included: included[row], details: Vec::new() }
        };
        let mut records: Vec<_> = points.into_iter().enumerate().map(record).collect();
        details
            .into_iter()
            .for_each(|(row, output, detail)| records[row].details.push((output, detail)));
        let outliers = outliers.into_iter().map(|(row, output)| Outlier { row, output }).collect();
        let mut dataset = Dataset::with_outliers(definition, records, outliers);
        dataset.restrict(definition, fitted);
        Ok(dataset)
    }
}
