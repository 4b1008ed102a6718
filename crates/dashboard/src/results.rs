//! A surface's results and models, in the API's terms.

use emcee_protocol::{LevelStatus, Member, ModelStatus, Outlier, RunRecord, Values};
use emcee_space::Value;
use emcee_surface::{Dataset, Definition, Record, Response, Surface};
use serde_json::{Value as Json, json};

/// The results of a table have no runs, so they are numbered in order.
pub(crate) fn run_of(dataset: &Dataset, row: usize) -> u64 {
    dataset.records()[row].run.unwrap_or(row as u64 + 1)
}

/// The outliers, by their runs.
pub fn outliers(definition: &Definition, dataset: &Dataset) -> Vec<Outlier> {
    let named = |&emcee_surface::Outlier { row, output, .. }| {
        let value = dataset.records()[row].result.outputs[output];
        Outlier::new(run_of(dataset, row), &definition.outputs[output].name, value)
    };
    dataset.outliers().iter().map(named).collect()
}

/// The weights of each output whose model is an ensemble.
pub fn model_statuses(surface: &Surface) -> Vec<ModelStatus> {
    let status = |(_, response): (usize, &Response)| {
        let member = |(name, weight): (&str, f64)| Member { name: name.into(), weight };
        let members: Vec<_> = response.components().into_iter().map(member).collect();
        (!members.is_empty())
            .then(|| ModelStatus { output: response.output().name.clone(), members })
    };
    surface.responses().filter_map(status).collect()
}

/// The results and their cost at each level of fidelity, for a surface that has left its campaign behind.
pub(crate) fn levels(surface: &Surface) -> Vec<LevelStatus> {
    let Some(fidelity) = surface.definition().space.fidelity() else { return Vec::new() };
    let status = |(level, value)| {
        let results = surface.dataset().records().iter().map(|record| &record.result);
        let own = results.filter(|result| fidelity.of(&result.point) == Some(level));
        let mut status = LevelStatus::default();
        (status.level, status.done) = (to_json(value), own.clone().count());
        status.cost = own.filter_map(|result| result.cost).sum();
        status
    };
    fidelity.levels().iter().enumerate().map(status).collect()
}

/// The latest `most` results as runs, for a surface that has left its campaign behind.
pub(crate) fn runs(surface: &Surface, most: usize) -> Vec<RunRecord> {
    let (definition, dataset) = (surface.definition(), surface.dataset());
    let run = |row: usize| {
        let record @ Record { result, .. } = &dataset.records()[row];
        let inputs = definition.space.inputs().iter().map(|input| input.name().to_owned());
        let present = definition.outputs.iter().enumerate().filter(|(index, _)| record.has(*index));
        let outputs = present.map(|(index, output)| {
            let value = record
                .array(index)
                .map_or_else(|| result.outputs[index].into(), |of| json!(of.summary()));
            (output.name.clone(), value)
        });
        RunRecord {
            id: run_of(dataset, row),
            state: "done".into(),
            inputs: inputs.zip(result.point.iter().map(to_json)).collect(),
            outputs: Some(Values::from_iter(outputs)),
            chosen_by: "import".into(),
            cost: result.cost,
            worker: None,
            started: None,
            finished: None,
            error: None,
        }
    };
    (0..surface.results()).rev().take(most).map(run).collect()
}

pub(crate) fn to_json(value: &Value) -> Json {
    match value {
        Value::Integer(integer) => (*integer).into(),
        other => other.as_number().map_or_else(|| other.to_string().into(), Json::from),
    }
}
