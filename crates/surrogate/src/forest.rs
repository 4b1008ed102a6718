//! A sum of regression trees, laid out to be evaluated at many points without a branch.

use pulp::{Arch, Simd, WithSimd};

use crate::draws::Function;
use crate::numeric::matrix::Matrix;
use crate::saved::{self, require};
use crate::{Axis, InvalidModel, PointTable};

/// Points that go through a tree together.
const WIDTH: usize = 32;

/// Says whether a coordinate lies in a closed interval.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Test {
    pub(crate) axis: usize,
    low: f64,
    high: f64,
}

impl Test {
    pub(crate) fn at_most(axis: usize, cut: f64) -> Self {
        Self { axis, low: f64::NEG_INFINITY, high: cut }
    }

    pub(crate) fn equal_to(axis: usize, label: f64) -> Self {
        Self { axis, low: label, high: label }
    }

    #[inline(always)]
    pub(crate) fn passes(&self, coordinate: f64) -> bool {
        (self.low <= coordinate) & (coordinate <= self.high)
    }
}

/// One step of a machine with a stack of values.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    /// Pushes a value.
    Leaf(f64),
    /// Of the last two values, keeps the earlier where the test passes and the later elsewhere.
    Split(Test),
    /// Moves a finished tree's value to the sum.
    Add,
}

/// Each tree in postfix order, followed by [`Step::Add`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Forest(pub(crate) Vec<Step>);

// The codes of saved steps. That of a split is `SPLIT + 2 * axis`, plus 1 if it tests for equality.
const ADD: u32 = 0;
const LEAF: u32 = 1;
const SPLIT: u32 = 2;

impl Forest {
    pub(crate) fn restore(
        codes: &[u32],
        numbers: &[f64],
        axes: &[Axis],
    ) -> Result<Self, InvalidModel> {
        const MALFORMED: &str = "a tree is malformed";

        let (mut numbers, mut stacked) = (numbers.iter().copied(), 0_usize);
        let mut step = |&code: &u32| {
            let (step, taken, pushed) = match code.checked_sub(SPLIT) {
                None if code == ADD => (Some(Step::Add).filter(|_| stacked == 1)?, 1, 0),
                None => (Step::Leaf(numbers.next()?), 0, 1),
                Some(split) => {
                    let axis = Some(split as usize / 2).filter(|&axis| axis < axes.len())?;
                    let test = if split % 2 == 0 { Test::at_most } else { Test::equal_to };
                    (Step::Split(test(axis, numbers.next()?)), 2, 1)
                }
            };
            stacked = stacked.checked_sub(taken)? + pushed;
            Some(step)
        };
        let steps =
            codes.iter().map(&mut step).collect::<Option<_>>().ok_or(InvalidModel(MALFORMED))?;
        require(stacked == 0 && numbers.next().is_none(), MALFORMED).map(|()| Self(steps))
    }
}

impl Function for Forest {
    fn at(&self, points: &Matrix) -> Vec<f64> {
        Arch::new().dispatch(Evaluate { steps: &self.0, points })
    }

    fn has_slope(&self) -> bool {
        false
    }

    fn save(&self, _: &mut PointTable) -> saved::Function {
        let (mut steps, mut numbers) = (Vec::new(), Vec::new());
        for step in &self.0 {
            let (code, number) = match *step {
                Step::Add => (ADD, None),
                Step::Leaf(value) => (LEAF, Some(value)),
                Step::Split(Test { axis, low, high }) => {
                    (SPLIT + 2 * axis as u32 + u32::from(low == high), Some(high))
                }
            };
            steps.push(code);
            numbers.extend(number);
        }
        saved::Function::Trees { steps, numbers }
    }
}

struct Evaluate<'a> {
    steps: &'a [Step],
    points: &'a Matrix,
}

impl WithSimd for Evaluate<'_> {
    type Output = Vec<f64>;

    /// The compiler vectorises the loops over lanes, for the instruction set of the dispatch.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Vec<f64> {
        let count = self.points.rows();
        let mut values = Vec::with_capacity(count);
        let mut coordinates = vec![[0.0; WIDTH]; self.points.columns()];
        let mut stack: Vec<[f64; WIDTH]> = Vec::new();
        for first in (0..count).step_by(WIDTH) {
            let used = WIDTH.min(count - first);
            for (axis, lanes) in coordinates.iter_mut().enumerate() {
                lanes[..used].copy_from_slice(&self.points.column(axis)[first..][..used]);
            }
            let mut sums = [0.0; WIDTH];
            for step in self.steps {
                match (*step, &mut stack[..]) {
                    (Step::Leaf(value), _) => stack.push([value; WIDTH]),
                    (Step::Split(test), [.., passed, failed]) => {
                        let along = coordinates[test.axis];
                        let mut chosen = [0.0; WIDTH];
                        for lane in 0..WIDTH {
                            let (yes, no) = (passed[lane], failed[lane]);
                            chosen[lane] = if test.passes(along[lane]) { yes } else { no };
                        }
                        *passed = chosen;
                        stack.pop();
                    }
                    (Step::Add, [tree]) => {
                        for lane in 0..WIDTH {
                            sums[lane] += tree[lane];
                        }
                        stack.clear();
                    }
                    _ => unreachable!("a forest is in postfix order"),
                }
            }
            values.extend(&sums[..used]);
        }
        values
    }
}
