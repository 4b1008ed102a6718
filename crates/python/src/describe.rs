//! What a surface is of, and how good it is, as JSON.

use emcee_campaign::to_json;
use emcee_space::{Input, Scale};
use emcee_surface::{Definition, Named, Output, Surface, Validation};
use serde_json::{Value, json};

pub(crate) fn definition(definition: &Definition) -> Value {
    let input = |input: &Input| {
        json!({
            "name": input.name(),
            "takes": input.to_string(),
            "bounds": input.bounds(),
            "categories": input.categories(),
            "levels": input.levels().map(|levels| Value::from_iter(levels.iter().map(to_json))),
            "log": input.scale() == Scale::Log,
            "unit": definition.unit(input.name()),
        })
    };
    let output = |Output { name, scale, form, .. }: &Output| {
        json!({
            "name": name,
            "kind": form.as_ref().map_or("scalar".to_owned(), |form| form.kind.to_string()),
            "along": form.as_ref().and_then(|form| form.along.as_ref()),
            "log": *scale == Scale::Log,
            "unit": definition.unit(name),
        })
    };
    json!({
        "name": definition.name,
        "model": definition.model.name(),
        "inputs": Value::from_iter(definition.space.inputs().iter().map(input)),
        "outputs": Value::from_iter(definition.outputs.iter().map(output)),
        "constraints": Value::from_iter(definition.space.constraints().iter().map(|of| of.to_string())),
    })
}

pub(crate) fn surface(surface: &Surface) -> Value {
    let fit = |output: usize| {
        let layout = surface.array(output).map(|array| array.layout());
        json!({
            "index": output,
            "shape": layout.map_or(Vec::new(), |layout| layout.shape()),
            "log_along": layout.and_then(|of| of.grid()).is_some_and(|of| of.looks_logarithmic()),
            "validation": surface.validation(output).map(validation),
        })
    };
    let mut description = definition(surface.definition());
    description["fits"] = surface.fitted_outputs().into_iter().map(fit).collect();
    description["results"] = surface.dataset().fitted().len().into();
    let space = &surface.definition().space;
    let names = |inputs: Vec<usize>| inputs.iter().map(|&at| space.inputs()[at].name()).collect();
    description["tied"] = names(space.tied_inputs());
    description["dependent"] = names(space.dependent_inputs());
    description["caveats"] = caveats(surface).into();
    description
}

pub(crate) fn validation(of: Validation) -> Value {
    let Validation { results, rmse, max_error, r_squared, coverage, .. } = of;
    json!({
        "results": results, "rmse": rmse, "max_error": max_error, "r_squared": r_squared, "coverage": coverage,
    })
}

/// All that the command line warns of before it uses a surface.
fn caveats(surface: &Surface) -> Vec<String> {
    let (definition, dataset, mut caveats) =
        (surface.definition(), surface.dataset(), surface.caveats());
    if let Some(first) = dataset.outliers().first() {
        let record = &dataset.records()[first.row];
        caveats.push(format!(
            "the fit leaves out {} of the results as outliers. The first has {} = {:?}{}. To fit \
             true values, give the output `outliers = \"keep\"`",
            dataset.outliers().len(),
            definition.outputs[first.output].name,
            record.result.outputs[first.output],
            record.run.map(|run| format!(", in run {run}")).unwrap_or_default(),
        ));
    }
    let results = dataset.usable().len();
    if results < definition.space.dims() + 3 {
        caveats.push(format!("predictions from {results} results are little more than guesses"));
    }
    caveats
}
