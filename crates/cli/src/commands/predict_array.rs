//! `emcee predict` for a curve or a field: a long table, with a row for each position at each point.

use emcee_analysis::{NoSlope, array_gradient};
use emcee_space::Point;
use emcee_surface::{ArrayResponse, Prediction};

use crate::failure::{Failure, Outcome};
use crate::output::Table;

/// So many points are put to the models at a time.
const BLOCK: usize = 1024;

/// `headings` are those after the inputs and `at`.
pub(super) fn write(
    response: &ArrayResponse,
    headings: Vec<String>,
    points: &mut dyn Iterator<Item = Point>,
    has_gradient: bool,
) -> Outcome {
    let inputs = response.space().inputs().iter().map(|input| input.name().to_owned());
    let (mut table, labels) =
        (Table::new(inputs.chain(["at".into()]).chain(headings))?, response.labels());
    loop {
        let block: Vec<_> = points.take(BLOCK).collect();
        if block.is_empty() {
            return Ok(table.finish()?);
        }
        for (point, predictions) in block.iter().zip(response.predict(&block)) {
            let slopes = has_gradient.then(|| array_gradient(response, point)).transpose();
            let slopes =
                slopes.map_err(|error: NoSlope| Failure::bad_input(error))?.unwrap_or_default();
            let inputs: Vec<_> = point.iter().map(ToString::to_string).collect();
            for (position, Prediction { mean, sd, q05, q95 }) in predictions.into_iter().enumerate()
            {
                let numbers =
                    [mean, sd, q05, q95].into_iter().chain(slopes.iter().map(|of| of[position]));
                let names = inputs.iter().chain([&labels[position]]).cloned();
                table.row(names.chain(numbers.map(|number| format!("{number:?}"))))?;
            }
        }
    }
}
