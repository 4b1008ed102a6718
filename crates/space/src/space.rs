//! All the inputs together.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::design::sobol;
use crate::{Constraint, Input, Point, Value};

/// The inputs of a campaign, in order, and the constraints on them.
#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    inputs: Vec<Input>,
    constraints: Vec<Constraint>,
    feasible_share: f64,
}

/// Constraints leave too little of a space to sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NoRoom {
    /// How many evenly spread points were tried.
    pub tried: usize,
    /// How many of them met every constraint.
    pub feasible: usize,
    /// The index of the first constraint that, with those before it, leaves too little.
    pub culprit: usize,
    /// Whether it does so by itself.
    pub is_alone: bool,
}

impl Space {
    /// The most inputs that a space may have.
    pub const MAX_INPUTS: usize = 100;

    /// Points are found by trial, so constraints must leave at least this share of the space.
    pub const LEAST_FEASIBLE_SHARE: f64 = 1e-4;

    /// `None` unless there are from one to [`MAX_INPUTS`](Self::MAX_INPUTS) inputs.
    pub fn new(inputs: Vec<Input>) -> Option<Self> {
        let is_sized = (1..=Self::MAX_INPUTS).contains(&inputs.len());
        is_sized.then_some(Self { inputs, constraints: Vec::new(), feasible_share: 1.0 })
    }

    /// The part of the space in which all of `constraints` hold.
    pub fn constrained(self, constraints: Vec<Constraint>) -> Result<Self, NoRoom> {
        const MOST_TRIED: usize = 1 << 18;
        const ENOUGH_FOUND: usize = 500;

        let (mut tried, mut feasible) = (0, 0);
        // For each constraint, the points that meet it, and those that meet it and all before it.
        let mut tallies = vec![[0; 2]; constraints.len()];
        for place in sobol(self.dims(), &mut ChaCha8Rng::seed_from_u64(0)).take(MOST_TRIED) {
            let (point, mut all_hold) = (self.point_at(&place), true);
            for (constraint, [alone, together]) in constraints.iter().zip(&mut tallies) {
                let holds = constraint.holds(&point);
                all_hold &= holds;
                *alone += usize::from(holds);
                *together += usize::from(all_hold);
            }
            (tried, feasible) = (tried + 1, feasible + usize::from(all_hold));
            if feasible == ENOUGH_FOUND {
                break;
            }
        }
        let share = |count: usize| count as f64 / tried as f64;
        let is_few = |count| share(count) < Self::LEAST_FEASIBLE_SHARE;
        match tallies.iter().position(|&[_, together]| is_few(together)) {
            Some(culprit) => {
                Err(NoRoom { tried, feasible, culprit, is_alone: is_few(tallies[culprit][0]) })
            }
            None => Ok(Self { constraints, feasible_share: share(feasible), ..self }),
        }
    }

    /// The constraints.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// An estimate of the share of the unit cube in which they hold.
    pub fn feasible_share(&self) -> f64 {
        self.feasible_share
    }

    /// The first constraint that a point breaks.
    pub fn broken_by(&self, point: &[Value]) -> Option<&Constraint> {
        self.constraints.iter().find(|constraint| !constraint.holds(point))
    }

    /// Whether a point meets every constraint.
    pub fn allows(&self, point: &[Value]) -> bool {
        self.broken_by(point).is_none()
    }

    /// The points nearest to `places` in the unit cube, less those that break a constraint.
    pub fn feasible_at(
        &self,
        places: impl IntoIterator<Item = Vec<f64>>,
    ) -> impl Iterator<Item = Point> {
        places.into_iter().map(|place| self.point_at(&place)).filter(|point| self.allows(point))
    }

    /// Feasible points, of which every prefix is evenly spread. Discrete ones repeat.
    pub fn spread<R: Rng>(&self, rng: &mut R) -> impl Iterator<Item = Point> + use<'_, R> {
        self.feasible_at(sobol(self.dims(), rng))
    }

    /// The inputs.
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// The number of inputs.
    pub fn dims(&self) -> usize {
        self.inputs.len()
    }

    /// Where a point lies in the unit cube.
    pub fn coordinates(&self, point: &[Value]) -> Vec<f64> {
        self.inputs.iter().zip(point).map(|(input, value)| input.coordinate(value)).collect()
    }

    /// A point's [`coordinates`](Self::coordinates), unless it is too far outside the bounds to say
    /// anything of what is inside: over half an input's range, or in a category that has gone.
    pub fn place_in_reach(&self, point: &[Value]) -> Option<Vec<f64>> {
        Some(self.coordinates(point)).filter(|place| place.iter().all(|at| (at - 0.5).abs() <= 1.0))
    }

    /// The point nearest to a place in the unit cube.
    pub fn point_at(&self, coordinates: &[f64]) -> Point {
        self.inputs.iter().zip(coordinates).map(|(input, &at)| input.value_at(at)).collect()
    }

    /// Whether a point is within the bounds and constraints, on the grid or off it.
    pub fn surrounds(&self, point: &[Value]) -> bool {
        self.inputs.iter().zip(point).all(|(input, value)| input.spans(value)) && self.allows(point)
    }

    /// Whether a campaign could choose this point.
    pub fn contains(&self, point: &[Value]) -> bool {
        point.len() == self.dims()
            && self.inputs.iter().zip(point).all(|(input, value)| input.takes(value))
            && self.allows(point)
    }

    /// The squared distance in the unit cube. Different categories are a whole side apart.
    pub fn distance_squared(&self, a: &[f64], b: &[f64]) -> f64 {
        let gaps = self.inputs.iter().zip(a.iter().zip(b));
        gaps.map(|(input, (a, b))| match input.categories() {
            Some(_) => f64::from(a != b),
            None => (a - b) * (a - b),
        })
        .sum()
    }

    /// The number of points, feasible or not, if every input is discrete and they can be counted.
    pub fn size(&self) -> Option<u64> {
        self.inputs.iter().try_fold(1u64, |size, input| size.checked_mul(input.level_count()?))
    }

    /// Point number `index` of a space that has a [`size`](Self::size).
    pub(crate) fn nth(&self, mut index: u64) -> Point {
        let digit = |input: &Input| {
            let base = input.level_count().unwrap_or(1);
            let level = input.level(index % base);
            index /= base;
            level
        };
        self.inputs.iter().map(digit).collect()
    }
}
