//! Cross-validation: how well a model predicts results that it has not seen.

use std::collections::HashMap;

use emcee_space::Point;
use emcee_surface::{Dataset, Definition, Error, Fitter, Record, Surface, Tally, Validation};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

/// How the results are split, and how many of the parts are predicted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Folds {
    count: usize,
    enough: usize,
}

impl Folds {
    /// So many parts, each of which is predicted.
    pub fn new(count: usize) -> Self {
        Self { count: count.max(1), enough: usize::MAX }
    }

    /// Predicts only as many of the parts as hold this many results. Each part costs a whole fit.
    #[must_use]
    pub fn until(self, results: usize) -> Self {
        Self { enough: results, ..self }
    }
}

/// Predicts each part of the usable results from the rest, and sums up for each of `outputs`. The
/// results at one point share a part, whatever their level of fidelity, or they would give each other away.
/// Only those at the top level are predicted.
pub fn cross_validate(
    definition: &Definition,
    dataset: &Dataset,
    outputs: &[usize],
    folds: Folds,
) -> Result<Vec<Validation>, Error> {
    // The outliers have been found already, from all results.
    let mut definition = definition.clone();
    definition.outputs.iter_mut().for_each(|output| output.keeps_outliers = true);
    // And every part predicts a curve on the grid of all results.
    for &output in outputs {
        let grid = dataset.layout(&definition, output)?.and_then(|layout| layout.grid().cloned());
        definition.outputs[output].form.iter_mut().for_each(|form| form.grid.clone_from(&grid));
    }

    let mut records: Vec<_> = dataset.usable().iter().map(|&row| &dataset.records()[row]).collect();
    records.shuffle(&mut ChaCha8Rng::seed_from_u64(definition.seed));
    let (space, mut fold_of) = (&definition.space, HashMap::<Point, usize>::new());
    let is_top = |record: &Record| space.is_top_level(&record.result.point);
    let tested = records.iter().filter(|record| is_top(record)).count();
    for record in records.iter().filter(|record| is_top(record)) {
        let next = fold_of.len() % folds.count;
        fold_of.entry(record.result.point.clone()).or_insert(next);
    }
    if space.fidelity().is_some() && fold_of.len() < 2 {
        // With its one point hidden, nothing would be known of the top level.
        return Ok(vec![Tally::default().validation(); outputs.len()]);
    }
    let at_top =
        |point: &Point| space.fidelity().map_or(point.clone(), |of| of.point_at(of.top(), point));
    let predict = |fold: usize| {
        let is_hidden = |record: &Record| fold_of.get(&at_top(&record.result.point)) == Some(&fold);
        let (mut hidden, seen): (Vec<_>, _) = records.iter().copied().cloned().partition(is_hidden);
        hidden.retain(is_top);
        let mut fitter = Fitter::new(definition.clone());
        let surface = fitter.fit(Dataset::new(&definition, seen), outputs)?;
        outputs.iter().map(|&output| tally(surface, output, &hidden)).collect()
    };
    let count = folds.count.min(fold_of.len()).max(1);
    let predicted = folds.enough.div_ceil((tested / count).max(1)).clamp(1, count);
    let parts: Vec<Vec<Tally>> =
        (0..predicted).into_par_iter().map(predict).collect::<Result<_, Error>>()?;
    let mut tallies = vec![Tally::default(); outputs.len()];
    for part in parts {
        tallies.iter_mut().zip(part).for_each(|(all, of_part)| all.merge(of_part));
    }
    Ok(tallies.iter().map(Tally::validation).collect())
}

/// How a surface predicts one output of those `hidden` results that have it.
fn tally(surface: &Surface, output: usize, hidden: &[Record]) -> Result<Tally, Error> {
    let hidden: Vec<_> = hidden.iter().filter(|record| record.has(output)).collect();
    let points: Vec<_> = hidden.iter().map(|record| record.result.point.clone()).collect();
    let (scale, mut tally) = (surface.definition().outputs[output].scale, Tally::default());
    if let Some(response) = surface.response(output) {
        for (record, prediction) in hidden.iter().zip(response.predict_runs(&points)) {
            tally.add(&[record.result.outputs[output]], &[prediction], scale);
        }
    } else if let Some(response) = surface.array(output) {
        for (record, predictions) in hidden.iter().zip(response.predict(&points)) {
            response
                .values_of(record)?
                .iter()
                .for_each(|values| tally.add(values, &predictions, scale));
        }
    }
    Ok(tally)
}
