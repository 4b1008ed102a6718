//! All the inputs together.

use crate::{Input, Point, Value};

/// The inputs of a campaign, in order.
#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    inputs: Vec<Input>,
}

impl Space {
    /// The most inputs that a space may have.
    pub const MAX_INPUTS: usize = 100;

    /// `None` unless there are from one to [`MAX_INPUTS`](Self::MAX_INPUTS) inputs.
    pub fn new(inputs: Vec<Input>) -> Option<Self> {
        (1..=Self::MAX_INPUTS).contains(&inputs.len()).then_some(Self { inputs })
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

    /// The point nearest to a place in the unit cube.
    pub fn point_at(&self, coordinates: &[f64]) -> Point {
        self.inputs.iter().zip(coordinates).map(|(input, &at)| input.value_at(at)).collect()
    }

    /// Whether a campaign could choose this point.
    pub fn contains(&self, point: &[Value]) -> bool {
        point.len() == self.dims()
            && self.inputs.iter().zip(point).all(|(input, value)| input.takes(value))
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

    /// The number of points, if every input is discrete and it can be counted.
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
