//! Local minimisation by L-BFGS, on a budget of evaluations.

use std::cell::RefCell;

use basin::{CostFunction, Executor, FirstOrderState, Gradient, Lbfgs};

/// The best place that a search has seen.
#[derive(Clone, Debug)]
pub(crate) struct Minimum {
    pub(crate) place: Vec<f64>,
    /// Infinite if the function had a value nowhere.
    pub(crate) value: f64,
}

/// Searches from `start`. `function` adds its gradient to a slice of zeros, and may have no value.
pub(crate) fn minimise(
    function: impl FnMut(&[f64], &mut [f64]) -> Option<f64>,
    start: Vec<f64>,
    evaluations: usize,
) -> Minimum {
    const HISTORY: usize = 20;

    let best = Minimum { place: start.clone(), value: f64::INFINITY };
    let search = RefCell::new(Search { function, best, left: evaluations, stalled: 0, unit: None });
    let solver =
        Lbfgs::new().with_m_capacity(HISTORY).with_absolute_gradient_infinity_tolerance(0.0);
    // However it ends, the search knows the best place.
    let _ = Executor::new(Problem(&search), solver, FirstOrderState::new(start))
        .max_iter(evaluations as u64)
        .run();
    search.into_inner().best
}

struct Search<F> {
    function: F,
    best: Minimum,
    left: usize,
    /// Evaluations since the last that was worth its cost.
    stalled: usize,
    /// The solver sees values in this unit. Its first step is the gradient, which is thus kept short.
    unit: Option<f64>,
}

struct Problem<'a, F>(&'a RefCell<Search<F>>);

/// The search should end.
struct Enough;

impl<F: FnMut(&[f64], &mut [f64]) -> Option<f64>> CostFunction for Problem<'_, F> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Enough;

    fn cost(&self, place: &Vec<f64>) -> Result<f64, Enough> {
        self.cost_and_gradient(place).map(|(value, _)| value)
    }
}

impl<F: FnMut(&[f64], &mut [f64]) -> Option<f64>> Gradient for Problem<'_, F> {
    type Gradient = Vec<f64>;

    fn gradient(&self, place: &Vec<f64>) -> Result<Vec<f64>, Enough> {
        self.cost_and_gradient(place).map(|(_, gradient)| gradient)
    }

    fn cost_and_gradient(&self, place: &Vec<f64>) -> Result<(f64, Vec<f64>), Enough> {
        /// Values are negative log densities, so these need no scale.
        const WORTHWHILE: f64 = 3e-3;
        const WALL: f64 = 100.0;
        const FIRST_STEP: f64 = 0.3;
        const PATIENCE: usize = 20;

        let search = &mut *self.0.borrow_mut();
        search.left =
            search.left.checked_sub(1).filter(|_| search.stalled < PATIENCE).ok_or(Enough)?;
        let mut gradient = vec![0.0; place.len()];
        let value = (search.function)(place, &mut gradient);
        search.stalled += 1;
        match value
            .filter(|value| value.is_finite() && gradient.iter().all(|slope| slope.is_finite()))
        {
            Some(value) => {
                if value < search.best.value - WORTHWHILE {
                    search.stalled = 0;
                }
                if value < search.best.value {
                    search.best = Minimum { place: place.clone(), value };
                }
                let length = || gradient.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
                let unit = *search.unit.get_or_insert_with(|| (length() / FIRST_STEP).max(1.0));
                Ok((value / unit, gradient.iter().map(|slope| slope / unit).collect()))
            }
            None => Ok((
                (search.best.value + WALL) / search.unit.ok_or(Enough)?,
                vec![0.0; place.len()],
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_to_a_place_with_no_value_is_taken_back() {
        let function = |at: &[f64], gradient: &mut [f64]| {
            gradient.copy_from_slice(&[200.0 * (at[0] - 1.0), 2.0 * (at[1] + 2.0)]);
            (at[0] < 1.1).then(|| 100.0 * (at[0] - 1.0).powi(2) + (at[1] + 2.0).powi(2))
        };
        assert!(minimise(function, vec![0.9, -1.9], 50).value < 1e-4);
        assert_eq!(minimise(function, vec![2.0, 0.0], 50).value, f64::INFINITY);
    }
}
