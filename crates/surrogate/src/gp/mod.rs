//! Gaussian processes that learn how the response varies over the space, fitted at the posterior mode.
//!
//! A [`Recipe`] says what one may learn, and a [`structure`] lays that out as kernel [`term`]s over a
//! vector of parameters. A search lowers the [`objective`], and the [`posterior`] predicts.

mod basis;
mod blocks;
mod classifier;
pub(crate) mod cliff;
mod factor;
mod fronts;
mod kriging;
mod objective;
mod posterior;
mod scaling;
mod smoother;
mod structure;
mod term;

use self::basis::Layout;
pub use self::classifier::Classifier;
pub use self::kriging::Kriging;
use self::objective::Objective;
pub(crate) use self::posterior::Conditioned;
pub use self::smoother::Smoother;
pub(crate) use self::structure::Recipe;
use self::structure::Structure;
use self::term::Course;
use crate::Data;
use crate::numeric::minimise::{Minimum, minimise};
use crate::numeric::random::Random;

/// So many guesses at a front get a short search each, and the best of them a full one.
const FRONT_TRIALS: usize = 4;

/// How hard a fit searches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort<'a> {
    /// Of the objective, for each start.
    pub(crate) evaluations: usize,
    /// Whether it also starts afresh, when it has the last fit to start from.
    pub(crate) restarts: bool,
    /// The parameters of a stationary fit of the same shape, which are often a good start.
    pub(crate) plain: &'a [f64],
}

/// Fits from `parameters` if they suit, and leaves the new ones there.
pub(crate) fn fit(
    recipe: Recipe,
    noisy: bool,
    parameters: &mut Vec<f64>,
    data: Data<'_>,
    effort: Effort<'_>,
    random: &mut Random,
) -> Conditioned {
    let structure = Structure::new(recipe, Layout::of(data), noisy);
    let last = Some(parameters.clone()).filter(|last| last.len() == structure.start.len());
    let mut objective = Objective::new(&structure, data, last.as_ref().unwrap_or(&structure.start));
    let mut search = |start, evaluations| {
        minimise(|at, gradient| objective.evaluate(at, gradient), start, evaluations)
    };

    let mut best =
        last.map(|last| search(last, effort.evaluations)).filter(|warm| warm.value.is_finite());
    if best.is_none() || effort.restarts {
        let trials = if recipe.fronts > 0 { FRONT_TRIALS } else { 1 };
        let trial = |_| {
            search(
                fresh_start(&structure, best.is_some(), effort.plain, data, random),
                if trials > 1 { effort.evaluations / 5 } else { 0 },
            )
        };
        let promising = (0..trials).map(trial).reduce(better);
        let cold = promising.map(|start| search(start.place, effort.evaluations));
        best = best.into_iter().chain(cold).reduce(better);
    }
    *parameters = best
        .filter(|best| best.value.is_finite())
        .map_or_else(|| structure.start.clone(), |best| best.place);
    Conditioned::new(&objective, parameters.clone())
}

fn better(a: Minimum, b: Minimum) -> Minimum {
    if b.value < a.value { b } else { a }
}

/// The usual start, shaken so that successive fits try different ones, with a guess at each front.
fn fresh_start(
    structure: &Structure,
    is_retry: bool,
    plain: &[f64],
    data: Data<'_>,
    random: &mut Random,
) -> Vec<f64> {
    let mut start = structure.start.clone();
    let shake = if is_retry { 0.5 } else { 0.0 };
    let common = shake * random.normal();
    for coordinate in structure.terms.iter().flat_map(|term| &term.coordinates) {
        start[coordinate.length] =
            structure.start[coordinate.length] + common + shake * random.normal();
        if let Course::Front { form, sharpness } = &coordinate.course {
            let (weights, ln_sharpness) = fronts::guess(&structure.layout, data, random);
            start[form.weights.clone()].copy_from_slice(&weights);
            start[*sharpness] = ln_sharpness;
        }
    }
    if plain.len() == structure.plain.len() && random.chance(0.75) {
        structure.plain.iter().zip(plain).for_each(|(&at, &value)| start[at] = value);
        // With a little noise, the search is not so stiff.
        if let Some(level) = structure.noise.as_ref().and_then(|noise| noise.level) {
            start[level] = start[level].max(-14.0);
        }
    }
    start
}
