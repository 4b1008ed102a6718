//! The input that says how finely the simulator works, such as its mesh.

use crate::{Input, Point, Space, Value};

/// A space's fidelity input. Its levels count from 0, the cheapest, up to the top one, which is the truth.
///
/// Every design, and every point that a space makes from a place, is at the top level. So whatever
/// averages over the space speaks of the truth, and a lower level is only ever reached through this.
#[derive(Clone, Copy, Debug)]
pub struct Fidelity<'a> {
    index: usize,
    input: &'a Input,
    levels: &'a [Value],
}

impl<'a> Fidelity<'a> {
    /// The most levels that an input may have.
    pub const MOST_LEVELS: usize = 8;

    /// Its index among the inputs.
    pub fn index(self) -> usize {
        self.index
    }

    /// Its name.
    pub fn name(self) -> &'a str {
        self.input.name()
    }

    /// Its value at each level.
    pub fn levels(self) -> &'a [Value] {
        self.levels
    }

    /// The last level.
    pub fn top(self) -> usize {
        self.levels.len() - 1
    }

    /// The level that a user calls so: by its category, or by its number in any notation.
    pub fn named(self, name: &str) -> Option<usize> {
        let value = self.input.category(name).or_else(|| self.input.number(name.parse().ok()?))?;
        self.input.rank(&value)
    }

    /// A point's level. `None` if its value is no longer one.
    pub fn of(self, point: &[Value]) -> Option<usize> {
        self.input.rank(point.get(self.index)?)
    }

    /// The level of a place in the unit cube. Each has an equal part of the axis.
    pub fn of_place(self, place: &[f64]) -> usize {
        ((place[self.index] * self.levels.len() as f64) as usize).min(self.top())
    }

    /// The same point at another level.
    pub fn point_at(self, level: usize, point: &[Value]) -> Point {
        let mut point = point.to_vec();
        point[self.index] = self.levels[level].clone();
        point.into()
    }

    /// The same of a place.
    pub fn place_at(self, level: usize, place: &[f64]) -> Vec<f64> {
        let mut place = place.to_vec();
        place[self.index] = self.input.coordinate(&self.levels[level]);
        place
    }

    /// How many of the points are at each level.
    pub fn count<'p>(self, points: impl IntoIterator<Item = &'p Point>) -> Vec<usize> {
        let mut counts = vec![0; self.levels.len()];
        points.into_iter().filter_map(|point| self.of(point)).for_each(|level| counts[level] += 1);
        counts
    }
}

impl Space {
    /// Its fidelity input, if it has one.
    pub fn fidelity(&self) -> Option<Fidelity<'_>> {
        let fidelity =
            |(index, input)| Some(Fidelity { index, input, levels: Input::levels(input)? });
        self.inputs().iter().enumerate().find_map(fidelity)
    }

    /// Whether a result at this point would be the truth. With no fidelity input, all are.
    pub fn is_top_level(&self, point: &[Value]) -> bool {
        self.fidelity().is_none_or(|fidelity| fidelity.of(point) == Some(fidelity.top()))
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::design::{covering_sequence, grid, grid_sizes};
    use crate::{Constraint, Scale};

    /// The cell size falls as the level rises.
    fn space() -> Space {
        let cell = Input::listed("cell", vec![0.4, 0.2, 0.1], Scale::Linear).unwrap();
        let cell = cell.with_levels([0.4, 0.2, 0.1].map(Value::Real).into()).unwrap();
        Space::new(vec![Input::stepped("x", 1.0, 5.0, 1.0, Scale::Linear).unwrap(), cell]).unwrap()
    }

    #[test]
    fn designs_keep_to_the_last_level_even_if_its_number_is_the_least() {
        let space = space();
        let mut points: Vec<_> =
            covering_sequence(&space, &mut ChaCha8Rng::seed_from_u64(1)).collect();
        points.extend(grid(&space, 5).unwrap().into_iter().chain([space.middle()]));
        assert!(points.iter().all(|point| point[1] == Value::Real(0.1)));
        assert_eq!(Vec::from_iter(grid_sizes(&space)), [2, 3, 4, 5]);
    }

    #[test]
    fn every_level_has_a_place_and_no_other_value_does() {
        let space = space();
        let fidelity = space.fidelity().unwrap();
        for level in 0..3 {
            let point = fidelity.point_at(level, &space.middle());
            assert!(space.contains(&point) && space.is_top_level(&point) == (level == 2));
            assert_eq!(fidelity.of_place(&space.coordinates(&point)), level);
        }
        let between = [Value::Integer(1), Value::Real(0.15)];
        assert!(!space.surrounds(&between) && space.place_in_reach(&between).is_none());
        assert_eq!(["2e-1", "0.15"].map(|name| fidelity.named(name)), [Some(1), None]);
        assert!(Constraint::parse("x * cell < 1", space.inputs()).is_err());
    }
}
