//! Linear equations, solved for one variable each.

use nalgebra::{DMatrix, DVector};

/// A smaller pivot would magnify rounding too much, or is what is left of a repeated equation.
const LEAST_PIVOT: f64 = 1e-9;

/// `rows * v = values`, in reduced row echelon form.
#[derive(Debug, PartialEq)]
pub(super) struct Equations {
    rows: DMatrix<f64>,
    values: DVector<f64>,
    /// The variable that each row is solved for.
    dependent: Vec<usize>,
}

impl Equations {
    /// Solves for the variables of greatest `preference`. An equation that follows from the others
    /// is dropped, and so is one that contradicts them: no point will be found to meet it.
    pub(super) fn new(
        equations: impl Iterator<Item = (DVector<f64>, f64)>,
        preference: &[u8],
    ) -> Self {
        let (mut solved, mut dependent) = (Vec::<(DVector<f64>, f64)>::new(), Vec::<usize>::new());
        for (mut row, mut value) in equations {
            for ((other, its_value), &pivot) in solved.iter().zip(&dependent) {
                value -= row[pivot] * its_value;
                row.axpy(-row[pivot], other, 1.0);
            }
            let merit = |at: usize| (preference[at], row[at].abs());
            let usable = (0..row.len()).filter(|&at| row[at].abs() > LEAST_PIVOT);
            let Some(pivot) = usable.reduce(|a, b| if merit(a) > merit(b) { a } else { b }) else {
                continue;
            };
            (value, row) = (value / row[pivot], &row / row[pivot]);
            for (other, its_value) in &mut solved {
                *its_value -= other[pivot] * value;
                other.axpy(-other[pivot], &row, 1.0);
            }
            solved.push((row, value));
            dependent.push(pivot);
        }
        Self {
            rows: DMatrix::from_fn(solved.len(), preference.len(), |row, at| solved[row].0[at]),
            values: DVector::from_fn(solved.len(), |row, _| solved[row].1),
            dependent,
        }
    }

    pub(super) fn dependent(&self) -> &[usize] {
        &self.dependent
    }

    pub(super) fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.rows.ncols()).filter(|variable| !self.dependent.contains(variable))
    }

    pub(super) fn names(&self, variable: usize) -> bool {
        self.rows.column(variable).iter().any(|entry| entry.abs() > super::NEGLIGIBLE)
    }

    /// Every solution is `origin + basis * z`, where `z` has the free variables.
    pub(super) fn solutions(&self) -> (DVector<f64>, DMatrix<f64>) {
        let (count, free) = (self.rows.ncols(), Vec::from_iter(self.free()));
        let row_of = |variable| self.dependent.iter().position(|&of| of == variable);
        let origin =
            DVector::from_fn(count, |at, _| row_of(at).map_or(0.0, |row| self.values[row]));
        let entry = |at, column: usize| match row_of(at) {
            Some(row) => -self.rows[(row, free[column])],
            None => f64::from(at == free[column]),
        };
        (origin, DMatrix::from_fn(count, free.len(), entry))
    }

    /// Each dependent variable, with the value that the free ones of `point` give it.
    pub(super) fn solve(&self, point: &DVector<f64>) -> impl Iterator<Item = (usize, f64)> {
        let gaps = &self.values - &self.rows * point;
        self.dependent.iter().enumerate().map(move |(row, &at)| (at, point[at] + gaps[row]))
    }

    /// Moves to the solution of least `Σ change² / weight`. A weight of zero holds its variable.
    pub(super) fn project(&self, point: &mut DVector<f64>, weights: &DVector<f64>) {
        /// Keeps the system solvable where held variables fill a whole equation.
        const RIDGE: f64 = 1e-12;

        let weighted = DMatrix::from_fn(point.len(), self.rows.nrows(), |at, row| {
            weights[at] * self.rows[(row, at)]
        });
        let ridge = DMatrix::from_diagonal_element(self.rows.nrows(), self.rows.nrows(), RIDGE);
        let Some(system) = (&self.rows * &weighted + ridge).cholesky() else { return };
        // The second pass takes back what the ridge has cost.
        for _ in 0..2 {
            *point += &weighted * system.solve(&(&self.values - &self.rows * &*point));
        }
    }
}
