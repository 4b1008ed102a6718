//! The dual problem, by a primal–dual interior point method with Mehrotra's corrector.
//!
//! It minimises `½ βᵀKβ - yᵀβ + ε Σ (a⁺ + a⁻)`, where `β = a⁺ - a⁻`, `Σ β = 0` and `0 ≤ a ≤ C`. That
//! takes some fifteen factorisations whatever `C` is, where pairwise descent crawls at the large
//! costs that results without noise call for.

use super::combine;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::strips::Strips;

const SIGNS: [f64; 2] = [1.0, -1.0];
const MOST_STEPS: usize = 60;
/// The share of the way to the nearest bound that a step may go.
const CAUTION: f64 = 0.995;
/// Keeps Newton's matrix positive definite. It alters the steps, but not where they lead.
const RIDGE: f64 = 1e-11;

pub(super) struct Problem<'a> {
    pub(super) kernel: &'a Strips,
    pub(super) values: &'a [f64],
    /// `C`, for each result.
    pub(super) costs: &'a [f64],
    pub(super) tube: f64,
}

/// One `a`, or a step in it.
#[derive(Clone, Copy, Default)]
struct Variable {
    /// `a` and `C - a`.
    slacks: [f64; 2],
    /// The multiplier of each bound.
    prices: [f64; 2],
}

impl Variable {
    fn curvature(&self) -> f64 {
        self.prices[0] / self.slacks[0] + self.prices[1] / self.slacks[1]
    }

    fn gaps(&self) -> [f64; 2] {
        [0, 1].map(|bound| self.slacks[bound] * self.prices[bound])
    }

    fn moved(&self, step: &Self, length: f64) -> Self {
        Self {
            slacks: [0, 1].map(|bound| self.slacks[bound] + length * step.slacks[bound]),
            prices: [0, 1].map(|bound| self.prices[bound] + length * step.prices[bound]),
        }
    }
}

/// All variables, or a step in them.
#[derive(Default)]
struct State {
    /// `a⁺` and `a⁻` of each result.
    pairs: Vec<[Variable; 2]>,
    bias: f64,
}

impl State {
    fn coefficients(&self) -> Vec<f64> {
        self.pairs.iter().map(|[above, below]| above.slacks[0] - below.slacks[0]).collect()
    }

    fn gap(&self) -> f64 {
        self.pairs.iter().flatten().flat_map(Variable::gaps).sum()
    }

    /// Takes the step, or `caution` of the way to the first bound that it meets.
    fn moved(&self, step: &Self, caution: f64) -> Self {
        let mut fastest = caution;
        for (now, step) in self.pairs.iter().flatten().zip(step.pairs.iter().flatten()) {
            for bound in 0..2 {
                fastest = fastest.max(-step.slacks[bound] / now.slacks[bound]);
                fastest = fastest.max(-step.prices[bound] / now.prices[bound]);
            }
        }
        let length = caution / fastest;
        let pair = |(now, step): (&[Variable; 2], &[Variable; 2])| {
            [0, 1].map(|side| now[side].moved(&step[side], length))
        };
        let pairs = self.pairs.iter().zip(&step.pairs).map(pair).collect();
        Self { pairs, bias: self.bias + length * step.bias }
    }
}

impl Problem<'_> {
    /// The coefficients `β` and the bias. If rounding ends the search early, they are the last sound
    /// ones, which are still feasible.
    pub(super) fn solve(&self, tolerance: f64) -> (Vec<f64>, f64) {
        let (mut state, mut cholesky) = (self.start(), Cholesky::default());
        let bounds = 4.0 * self.values.len() as f64;
        for _ in 0..MOST_STEPS {
            let (coefficients, gap) = (state.coefficients(), state.gap());
            let mut errors = combine(self.kernel, &coefficients, state.bias);
            errors.iter_mut().zip(self.values).for_each(|(error, value)| *error -= value);
            if gap <= tolerance * (self.objective(&coefficients, &errors).abs() + tolerance) {
                break;
            }
            let Some(newton) = Newton::new(self, &state, &errors, &mut cholesky) else { break };
            let guess = newton.step(|_, _| [0.0; 2]);
            let target = gap / bounds * (state.moved(&guess, 1.0).gap() / gap).powi(3);
            let step =
                newton.step(|row, side| guess.pairs[row][side].gaps().map(|gap| target - gap));
            let next = state.moved(&step, CAUTION);
            if !next.gap().is_finite() {
                break;
            }
            state = next;
        }
        (state.coefficients(), state.bias)
    }

    /// `β = 0`, with prices that meet the condition of stationarity.
    fn start(&self) -> State {
        const MARGIN: f64 = 0.1;

        let pair = |(value, cost): (&f64, &f64)| {
            SIGNS.map(|sign| {
                let slope = self.tube - sign * value;
                let prices = [slope, -slope].map(|price| price.max(0.0) + MARGIN);
                Variable { slacks: [cost / 2.0; 2], prices }
            })
        };
        State { pairs: self.values.iter().zip(self.costs).map(pair).collect(), bias: 0.0 }
    }

    /// The bias in `errors` cancels, since `Σ β = 0`.
    fn objective(&self, coefficients: &[f64], errors: &[f64]) -> f64 {
        let share = |row: usize| {
            coefficients[row] * (errors[row] - self.values[row]) / 2.0
                + self.tube * coefficients[row].abs()
        };
        (0..errors.len()).map(share).sum()
    }
}

/// Newton's equations, reduced to `(K + diag(stiffness)) Δβ + Δbias = pull` and `Σ Δβ = 0`.
struct Newton<'a> {
    tube: f64,
    state: &'a State,
    errors: &'a [f64],
    curvatures: Vec<[f64; 2]>,
    stiffness: Vec<f64>,
    cholesky: &'a Cholesky,
    /// The solution for a pull of ones.
    of_ones: Vec<f64>,
}

impl<'a> Newton<'a> {
    fn new(
        problem: &Problem<'_>,
        state: &'a State,
        errors: &'a [f64],
        cholesky: &'a mut Cholesky,
    ) -> Option<Self> {
        let curvatures: Vec<_> =
            state.pairs.iter().map(|pair| pair.each_ref().map(Variable::curvature)).collect();
        let stiffness: Vec<_> = curvatures.iter().map(|[a, b]| a * b / (a + b)).collect();
        let fill = |matrix: &mut Strips| {
            matrix.copy_from(problem.kernel);
            (0..errors.len()).for_each(|row| matrix[(row, row)] += stiffness[row] + RIDGE);
        };
        cholesky.factorise(fill).then_some(())?;
        let (of_ones, _) = cholesky.solve(&vec![1.0; errors.len()]);
        Some(Self { tube: problem.tube, state, errors, curvatures, stiffness, cholesky, of_ones })
    }

    /// The step that aims the gaps of each result's two variables at `targets(row, side)`.
    fn step(&self, targets: impl Fn(usize, usize) -> [f64; 2]) -> State {
        let rows = 0..self.errors.len();
        let force = |row: usize, side: usize| {
            let (slacks, targets) = (self.state.pairs[row][side].slacks, targets(row, side));
            targets[0] / slacks[0]
                - targets[1] / slacks[1]
                - SIGNS[side] * self.errors[row]
                - self.tube
        };
        let forces: Vec<_> = rows.clone().map(|row| [force(row, 0), force(row, 1)]).collect();
        let pull = |row: usize| {
            let (forces, curvatures) = (forces[row], self.curvatures[row]);
            self.stiffness[row] * (forces[0] / curvatures[0] - forces[1] / curvatures[1])
        };
        let pulls: Vec<_> = rows.clone().map(pull).collect();
        let (solved, _) = self.cholesky.solve(&pulls);
        let bias = solved.iter().sum::<f64>() / self.of_ones.iter().sum::<f64>();
        let pair = |row: usize| {
            let change = solved[row] - bias * self.of_ones[row];
            // Written so that nothing is divided by a curvature that tends to zero.
            let [above, below] = self.curvatures[row];
            let force = forces[row][0] + forces[row][1];
            let rises = [force + below * change, force - above * change];
            [0, 1].map(|side| {
                let (now, targets) = (self.state.pairs[row][side], targets(row, side));
                let slacks = SIGNS.map(|sign| sign * rises[side] / (above + below));
                let price = |bound: usize| {
                    (targets[bound] - now.prices[bound] * slacks[bound]) / now.slacks[bound]
                        - now.prices[bound]
                };
                Variable { slacks, prices: [price(0), price(1)] }
            })
        };
        State { pairs: rows.map(pair).collect(), bias }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Random;

    #[test]
    fn the_solution_meets_the_conditions_of_optimality() {
        let random = &mut Random::new(1, 0);
        let places: Vec<_> = (0..70).map(|_| random.uniform()).collect();
        let values: Vec<_> = places.iter().map(|x| (7.0 * x).sin() + random.step(0.1)).collect();
        let mut kernel = Strips::default();
        kernel.fill(70, 70, |a, b| (-20.0 * (places[a] - places[b]).powi(2)).exp());
        for (cost, tube) in [(0.1, 0.2), (10.0, 0.05), (1e4, 1e-5)] {
            let costs: Vec<_> = (0..70).map(|row| cost * f64::from(1 + row % 3)).collect();
            let problem = Problem { kernel: &kernel, values: &values, costs: &costs, tube };
            let (coefficients, bias) = problem.solve(1e-10);
            assert!(coefficients.iter().sum::<f64>().abs() < 1e-9 * cost);
            for (row, fitted) in combine(&kernel, &coefficients, bias).iter().enumerate() {
                let (share, residual) = (coefficients[row] / costs[row], values[row] - fitted);
                let is_optimal = match residual.abs() - tube {
                    ..-1e-5 => share.abs() < 1e-4,
                    1e-5.. => (share - residual.signum()).abs() < 1e-4,
                    _ => share.abs() <= 1.0,
                };
                assert!(is_optimal, "cost {cost}: share {share}, residual {residual}");
            }
        }
    }
}
