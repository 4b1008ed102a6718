//! The results, as a surface file holds them: a list for each column.

use serde::{Deserialize, Serialize};

use super::inputs::{self, Column};
use crate::{Dataset, Definition, Observation, Outlier, Record};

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
}

impl SavedResults {
    pub(super) fn of(definition: &Definition, dataset: &Dataset) -> Self {
        let records = || dataset.records().iter();
        let output = |index: usize| records().map(|record| record.result.outputs[index]).collect();
        Self {
            runs: records().map(|record| record.run).collect(),
            inputs: inputs::columns(
                &definition.space,
                records().map(|record| &record.result.point),
            ),
            outputs: (0..definition.outputs.len()).map(output).collect(),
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
        let Self { runs, inputs, outputs, costs, included, outliers, fitted } = self;
        let points = inputs::points(&definition.space, &inputs)?;
        let count = points.len();
        let mut lengths =
            outputs.iter().map(Vec::len).chain([runs.len(), costs.len(), included.len()]);
        let is_sound = outputs.len() == definition.outputs.len()
            && lengths.all(|length| length == count)
            && outliers.iter().all(|&(row, output)| row < count && output < outputs.len())
            && fitted.is_sorted_by(|a, b| a < b)
            && fitted.last().is_none_or(|&last| last < count);
        if !is_sound {
            return Err("the columns of its results do not match".into());
        }
        let record = |(row, point)| {
            let outputs = outputs.iter().map(|column: &Vec<f64>| column[row]).collect();
            let result = Observation { point, outputs, cost: costs[row] };
            Record { result, run: runs[row], is_included: included[row] }
        };
        let records = points.into_iter().enumerate().map(record).collect();
        let outliers = outliers.into_iter().map(|(row, output)| Outlier { row, output }).collect();
        let mut dataset = Dataset::with_outliers(definition, records, outliers);
        dataset.restrict(definition, fitted);
        Ok(dataset)
    }
}
