//! Chooses the parameters by cross-validation, with a compass search on a logarithmic grid.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::SvrParameters;
use crate::draws::Function;
use crate::numeric::random::Random;
use crate::training::Training;

const FOLDS: usize = 5;
const MOST_RESULTS: usize = 400;
const MOST_TRIALS: usize = 60;
/// A rough solution ranks the parameters as well as an exact one.
const TOLERANCE: f64 = 1e-3;
/// A move must lower the error by this share.
const WORTHWHILE: f64 = 5e-3;

/// The exponents of `γ` times the number of inputs, of `C` and of `ε`, to the bases 2, 4 and 3.
type Place = [i32; 3];

const BOUNDS: [RangeInclusive<i32>; 3] = [-5..=14, -3..=8, -11..=-1];
const STARTS: [Place; 4] = [[0, 2, -4], [3, 2, -4], [6, 1, -4], [9, 0, -4]];
/// The last two follow the valley along which a wider kernel needs a higher cost.
const MOVES: [Place; 8] =
    [[0, 0, -1], [0, 0, 1], [0, 1, 0], [0, -1, 0], [1, 0, 0], [-1, 0, 0], [-1, 1, 0], [1, -1, 0]];

impl SvrParameters {
    pub(crate) fn tune(training: &Training, random: &mut Random) -> Self {
        let folds = training.thinned(MOST_RESULTS, random).folds(FOLDS, random);
        let inputs = training.axes.len();
        let mut errors = BTreeMap::new();
        let mut error = |place: Place| {
            let is_inside = BOUNDS.iter().zip(&place).all(|(bounds, at)| bounds.contains(at));
            if is_inside && errors.len() < MOST_TRIALS {
                errors.entry(place).or_insert_with(|| Self::at(place, inputs).validate(&folds));
            }
            errors.get(&place).copied().unwrap_or(f64::INFINITY)
        };
        let mut best = STARTS[0];
        for start in STARTS {
            if error(start) < error(best) {
                best = start;
            }
        }
        for stride in [2, 1] {
            let mut last = None;
            while last != Some(best) {
                last = Some(best);
                for step in MOVES {
                    let next = std::array::from_fn(|axis| best[axis] + stride * step[axis]);
                    if error(next) < (1.0 - WORTHWHILE) * error(best) {
                        best = next;
                    }
                }
            }
        }
        Self::at(best, inputs)
    }

    fn at([gamma, cost, tube]: Place, inputs: usize) -> Self {
        let gamma = 2f64.powi(gamma) / inputs.max(1) as f64;
        Self { gamma, cost: 4f64.powi(cost), tube: 3f64.powi(tube) }
    }

    fn validate(self, folds: &[(Training, Training)]) -> f64 {
        let error = |(fitted, held): &(Training, Training)| {
            let expansion = self.expansion(fitted, &vec![1.0; fitted.len()], TOLERANCE);
            held.squared_error(&expansion.at(&held.points))
        };
        // Summed in order, so that the threads have no say.
        folds.par_iter().map(error).collect::<Vec<_>>().iter().sum()
    }
}
