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
mod recipe;
mod scaling;
mod smoother;
mod structure;
mod term;

use self::basis::Layout;
pub use self::classifier::Classifier;
pub use self::kriging::Kriging;
use self::objective::Objective;
pub(crate) use self::posterior::Conditioned;
pub(crate) use self::recipe::{Recipe, Warp};
pub use self::smoother::Smoother;
use self::structure::Structure;
use self::term::Course;
use crate::Data;
use crate::numeric::minimise::{Minimum, minimise};
use crate::numeric::random::Random;

/// So many guesses at a front get a short search each, and the best of them a full one.
const FRONT_TRIALS: usize = 4;

/// More results than this say little more of the parameters.
const MOST_RESULTS_TO_SEARCH: usize = 6400;

/// How far the results are from the output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Noise<'a> {
    /// Whether there is any to learn.
    pub(crate) is_learnt: bool,
    /// The variance that each result is known to have besides.
    pub(crate) reported: Option<&'a [f64]>,
}

impl Noise<'_> {
    pub(crate) const LEARNT: Self = Self { is_learnt: true, reported: None };
}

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
    noise: Noise<'_>,
    parameters: &mut Vec<f64>,
    data: Data<'_>,
    effort: Effort<'_>,
    random: &mut Random,
) -> Conditioned {
    // A reported variance is that of the output itself.
    let recipe = Recipe { warp: recipe.warp.filter(|_| noise.reported.is_none()), ..recipe };
    let structure = Structure::new(recipe, Layout::of(data), noise.is_learnt);
    let last = Some(parameters.clone()).filter(|last| last.len() == structure.start.len());
    let stride = data.values.len().div_ceil(MOST_RESULTS_TO_SEARCH);
    let (points, values) = (every(stride, data.points), every(stride, data.values));
    let doubts = noise.reported.map(|variances| every(stride, variances));
    let guess = last.as_ref().unwrap_or(&structure.start);
    let mut objective =
        Objective::new(&structure, Data { points: &points, values: &values, ..data }, guess)
            .with_doubts(doubts.as_deref());
    let mut search = |start, evaluations| {
        minimise(|at, gradient| objective.evaluate(at, gradient), start, evaluations)
    };

    let mut best =
        last.map(|last| search(last, effort.evaluations)).filter(|warm| warm.value.is_finite());
    if best.is_none() || effort.restarts {
        let trials = if recipe.fronts + recipe.kinks > 0 { FRONT_TRIALS } else { 1 };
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
    Conditioned::new(structure, parameters.clone(), data, noise.reported)
}

fn every<T: Clone>(stride: usize, all: &[T]) -> Vec<T> {
    all.iter().step_by(stride.max(1)).cloned().collect()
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
        if let Course::Ridge(form) = &coordinate.course {
            start[form.weights.clone()].fill_with(|| 0.3 * random.normal());
        }
        if let Course::Front { form, sharpness } | Course::Kink { form, sharpness } =
            &coordinate.course
        {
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
