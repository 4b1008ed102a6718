//! The analyses of a surface, as the rows of the tables that the command line prints.

use std::path::Path;

use emcee_analysis::{
    Calibration, Estimate, Folds, Goal, Summary, Threshold, array_sensitivity, cross_validate,
    exceedance,
};
use emcee_campaign::{Campaign, TableFile};
use emcee_space::Point;
use emcee_surface::{Model, Named, Record, Surface};
use pyo3::PyResult;
use serde_json::{Value, json};

use crate::describe;
use crate::error::invalid;
use crate::points::to_rows;
use crate::predict::Fit;

/// For each input, its first-order and total index: of the whole output, or else at each position.
pub(crate) fn sensitivity(fit: Fit<'_>, is_pointwise: bool) -> Vec<f64> {
    let indices: Vec<_> = match fit {
        Fit::Number(response) => {
            let influences = emcee_analysis::sensitivity(response).influences;
            influences.iter().map(|of| (of.first_order, of.total)).collect()
        }
        Fit::Array(response) if is_pointwise => {
            array_sensitivity(response).into_iter().flat_map(|of| of.pointwise).collect()
        }
        Fit::Array(response) => {
            array_sensitivity(response).iter().map(|of| (of.first_order, of.total)).collect()
        }
    };
    indices.into_iter().flat_map(<[f64; 2]>::from).collect()
}

/// Each output's errors with the surface's own model, or with the one that is named.
pub(crate) fn validate(
    surface: &Surface,
    outputs: &[usize],
    folds: usize,
    model: &str,
) -> PyResult<Value> {
    let (mut definition, dataset) = (surface.definition().clone(), surface.dataset());
    definition.model =
        Model::NAMES.iter().find(|(name, _)| *name == model).map(|of| of.1).ok_or_else(|| {
            let names = Vec::from_iter(Model::NAMES.iter().map(|(name, _)| *name)).join(", ");
            invalid(format!("there is no model `{model}`; the models are {names}"))
        })?;
    let mut points = dataset.usable().iter().map(|&row| &dataset.records()[row].result.point);
    if !points.next().is_some_and(|first: &Point| points.any(|other| other != first)) {
        return Err(invalid("validation takes results at two points or more"));
    }
    let validations = cross_validate(&definition, dataset, outputs, Folds::new(folds));
    let rows = outputs.iter().zip(validations.map_err(invalid)?).map(|(&output, errors)| {
        let caveat = errors.caveat(&definition.outputs[output].name);
        json!([describe::validation(errors), caveat])
    });
    Ok(rows.collect())
}

/// The rows of `emcee propagate` for one output, and the warnings.
pub(crate) fn propagate(
    surface: &Surface,
    output: usize,
    thresholds: [Option<f64>; 2],
) -> PyResult<Value> {
    let not_scalar = || invalid("`propagate` takes an output that is one number");
    let spread = emcee_analysis::propagate(surface, output).ok_or_else(not_scalar)?;
    let (mut statistics, mut caveats) = (spread.statistics, spread.caveats);
    let inputs = surface.definition().space.inputs().iter();
    let uniform = inputs.filter(|input| input.distribution().is_none() && input.levels().is_none());
    let uniform = Vec::from_iter(uniform.map(|input| input.name())).join(", ");
    if !uniform.is_empty() {
        caveats
            .push(format!("with no `distribution`, these are uniform on their scales: {uniform}"));
    }
    let [above, below] = thresholds;
    let sides =
        [("p_above", above.map(Threshold::Above)), ("p_below", below.map(Threshold::Below))];
    for (name, threshold) in sides.into_iter().filter_map(|(name, side)| Some((name, side?))) {
        let chance = exceedance(surface, output, threshold).ok_or_else(not_scalar)?;
        statistics.push((name, chance.probability));
        caveats.extend(chance.caveats);
    }
    let row = |(statistic, Estimate { value, low, high, .. })| {
        let output = &surface.definition().outputs[output].name;
        json!({ "output": output, "statistic": statistic, "value": value, "low": low, "high": high })
    };
    Ok(json!([Value::from_iter(statistics.into_iter().map(row)), caveats]))
}

/// What `[calibration]` would be with this table, and the warnings about the table.
pub(crate) fn calibration(
    surface: &Surface,
    observed: &TableFile,
    parameters: Vec<usize>,
    has_discrepancy: bool,
) -> PyResult<(Calibration, Vec<String>)> {
    let campaign = Campaign::of_surface(Path::new("surface"), surface.definition());
    let table =
        campaign.and_then(|of| of.read_measurements(observed, &parameters)).map_err(invalid)?;
    Ok((Calibration::new(parameters, table.rows, has_discrepancy), table.warnings))
}

/// The rows of `emcee calibrate` with their draws, those of the errors, and the warnings.
pub(crate) fn calibrate(
    surface: &Surface,
    of: &Calibration,
    warnings: &[String],
) -> PyResult<Value> {
    let found = emcee_analysis::calibrate(surface, of).map_err(invalid)?;
    let row = |Summary {
                   name, mean, sd, quantiles: [q05, q50, q95], r_hat, ess, draws, ..
               }: &Summary| {
        json!({
            "parameter": name, "mean": mean, "sd": sd, "q05": q05, "q50": q50, "q95": q95,
            "r_hat": r_hat, "ess": ess, "draws": draws,
        })
    };
    let rows = |all: &[Summary]| Value::from_iter(all.iter().map(row));
    let caveats = [warnings, &found.caveats].concat();
    Ok(json!([rows(&found.parameters), rows(&found.errors), caveats]))
}

/// The best results, each with its run's number, its point and its outputs; and the warnings.
pub(crate) fn best(surface: &Surface, goal: &Goal) -> Value {
    let best = emcee_analysis::best(surface, goal);
    let row = |&row: &usize| {
        let Record { run, result, .. } = &surface.dataset().records()[row];
        let point = to_rows(&surface.definition().space, [&result.point]);
        json!({ "run": run, "point": point, "outputs": result.outputs })
    };
    json!([Value::from_iter(best.rows.iter().map(row)), best.caveats])
}
