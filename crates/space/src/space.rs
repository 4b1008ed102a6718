//! All the inputs together.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::polytope::{Polytope, Walk};
use crate::sobol::sobol;
use crate::{Constraint, Input, Point, Value};

/// The inputs of a campaign, in order, and the constraints on them.
#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    inputs: Vec<Input>,
    constraints: Vec<Constraint>,
    feasible_share: f64,
    /// What the linear constraints leave, if that is too thin to be found by trial.
    polytope: Option<Arc<Polytope>>,
}

impl Space {
    /// The most inputs that a space may have.
    pub const MAX_INPUTS: usize = 100;

    /// Constraints that are not linear are met by trial, so must leave at least this share of the space.
    pub const LEAST_FEASIBLE_SHARE: f64 = 1e-4;

    /// `None` unless there are from one to [`MAX_INPUTS`](Self::MAX_INPUTS) inputs, of which at most one
    /// is a fidelity input, and then not the only one.
    pub fn new(inputs: Vec<Input>) -> Option<Self> {
        let is_sized = (1..=Self::MAX_INPUTS).contains(&inputs.len());
        let fidelities = inputs.iter().filter_map(Input::levels).count();
        (is_sized && fidelities < inputs.len().min(2)).then_some(Self {
            inputs,
            constraints: Vec::new(),
            feasible_share: 1.0,
            polytope: None,
        })
    }

    pub(crate) fn with(
        &self,
        constraints: &[Constraint],
        polytope: Option<Polytope>,
        feasible_share: f64,
    ) -> Self {
        let (inputs, polytope) = (self.inputs.clone(), polytope.map(Arc::new));
        Self { inputs, constraints: constraints.to_vec(), feasible_share, polytope }
    }

    /// The constraints.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// An estimate of the share of the unit cube in which they hold.
    pub fn feasible_share(&self) -> f64 {
        self.feasible_share
    }

    /// Whether the feasible part is so thin that only [`spread`](Self::spread) finds points in it, as
    /// for a mixture. Its [share](Self::feasible_share) may then be zero.
    pub fn is_thin(&self) -> bool {
        self.polytope.is_some()
    }

    /// The indices of the inputs that cannot change alone, since a linear equation ties them to others.
    pub fn tied_inputs(&self) -> Vec<usize> {
        self.polytope.iter().flat_map(|polytope| polytope.tied_inputs()).collect()
    }

    /// Those of them that are worked out from the rest: one for each equation.
    pub fn dependent_inputs(&self) -> Vec<usize> {
        self.polytope.iter().flat_map(|polytope| polytope.dependent_inputs()).collect()
    }

    /// The indices of the inputs that a [thin](Self::is_thin) space finds by a walk.
    pub(crate) fn walked_inputs(&self) -> impl Iterator<Item = usize> {
        self.polytope.iter().flat_map(|polytope| polytope.inputs())
    }

    /// A point that meets the linear equations, if the inputs that are not held can make it so. Those
    /// may end up between their values, or beyond their bounds.
    pub fn balanced(&self, mut point: Vec<Value>, is_held: impl Fn(usize) -> bool) -> Point {
        let tied = self.tied_inputs();
        if let Some(polytope) = &self.polytope {
            polytope.balance(&mut point, |input| is_held(input) || !tied.contains(&input));
        }
        point.into()
    }

    /// Each input's median or, if that is not feasible, a point in the middle of what is.
    pub fn middle(&self) -> Point {
        const SAMPLE: usize = 256;

        let of_bounds = self.point_at(&self.place_at_shares(vec![0.5; self.dims()]));
        if self.allows(&of_bounds) && !self.is_thin() {
            return of_bounds;
        }
        let sample: Vec<_> = self.spread(&mut ChaCha8Rng::seed_from_u64(0)).take(SAMPLE).collect();
        let along = |(index, input): (usize, &Input)| {
            sample.iter().map(|point| input.coordinate(&point[index])).sum::<f64>() / SAMPLE as f64
        };
        let mean: Vec<_> = self.inputs.iter().enumerate().map(along).collect();
        let distance = |point: &Point| self.distance_squared(&self.coordinates(point), &mean);
        let candidates = self.feasible_at([mean.clone()]).chain(sample);
        candidates.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(of_bounds)
    }

    /// The first constraint that a point breaks.
    pub fn broken_by(&self, point: &[Value]) -> Option<&Constraint> {
        self.constraints.iter().find(|constraint| !constraint.holds(point))
    }

    /// Whether a point meets every constraint.
    pub fn allows(&self, point: &[Value]) -> bool {
        self.broken_by(point).is_none()
    }

    /// The points nearest to `places` in the unit cube that meet the linear equations, less those
    /// that break another constraint.
    pub fn feasible_at(
        &self,
        places: impl IntoIterator<Item = Vec<f64>>,
    ) -> impl Iterator<Item = Point> {
        let nearest = |place: Vec<f64>| {
            let mut point = self.point_at(&place);
            if let Some(polytope) = &self.polytope {
                polytope.settle(Arc::make_mut(&mut point), &place);
            }
            point
        };
        places.into_iter().map(nearest).filter(|point| self.allows(point))
    }

    /// Feasible points, of which every prefix is evenly spread over the inputs' probability. Discrete ones repeat.
    pub fn spread<R: Rng>(&self, rng: &mut R) -> impl Iterator<Item = Point> + use<'_, R> {
        self.feasible_at(self.even_places(rng))
    }

    /// Places that are evenly spread over the inputs' probability or, in a thin space, over its polytope.
    pub(crate) fn even_places<R: Rng>(
        &self,
        rng: &mut R,
    ) -> impl Iterator<Item = Vec<f64>> + Send + use<R> {
        let mut walk = self.polytope.clone().map(|polytope| Walk::new(polytope, rng.next_u64()));
        let space = self.clone();
        sobol(self.dims(), rng).map(move |shares| {
            let mut place = space.place_at_shares(shares);
            walk.iter_mut().for_each(|walk| walk.advance(&mut place));
            place
        })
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

    /// The squared distance in the unit cube. Different categories, or levels, are a whole side apart.
    pub fn distance_squared(&self, a: &[f64], b: &[f64]) -> f64 {
        let gaps = self.inputs.iter().zip(a.iter().zip(b));
        gaps.map(|(input, (a, b))| match input.is_ordered() {
            true => (a - b) * (a - b),
            false => f64::from(a != b),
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
