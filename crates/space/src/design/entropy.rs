//! Sequential maximum entropy designs (Gramacy and Lee 2009, section 3.4).

use nalgebra::{DMatrix, DVector};

use super::farthest_first;
use crate::Space;

/// Exchanges cost the square of the design's size. Beyond this the maximin start serves, which
/// is what maximum entropy tends to as the range shrinks.
const MOST_POINTS: usize = 600;
const PASSES: usize = 3;
const NUGGET: f64 = 1e-3;

/// Picks up to `count` of `pool` so that, with `fixed`, the determinant of their correlation
/// matrix is at a local maximum. Gives their indices.
pub fn max_entropy(
    space: &Space,
    fixed: &[Vec<f64>],
    pool: &[Vec<f64>],
    count: usize,
) -> Vec<usize> {
    let start = farthest_first(space, fixed, pool, count);
    let mut picks: Vec<usize> = start.iter().map(|&(index, _)| index).collect();
    let spacing = start.last().map_or(0.0, |&(_, gap)| gap);
    if spacing == 0.0 || fixed.len() + picks.len() > MOST_POINTS {
        return picks;
    }
    let places = picks.iter().map(|&index| &pool[index]).chain(fixed).map(Vec::as_slice).collect();
    // With a range this short only neighbours repel each other, so the design fills the interior
    // too. A long one would push it to the boundary.
    let Some(mut design) = Design::new(space, places, spacing * spacing) else {
        return picks;
    };
    for _ in 0..PASSES {
        let before = picks.clone();
        for (index, place) in pool.iter().enumerate() {
            if !picks.contains(&index)
                && let Some(replaced) = design.exchange(place, picks.len())
            {
                picks[replaced] = index;
            }
        }
        if picks == before {
            break;
        }
    }
    picks
}

/// Places, with the inverse of their correlation matrix.
struct Design<'a> {
    space: &'a Space,
    places: Vec<&'a [f64]>,
    range: f64,
    inverse: DMatrix<f64>,
}

impl<'a> Design<'a> {
    fn new(space: &'a Space, places: Vec<&'a [f64]>, range: f64) -> Option<Self> {
        let size = places.len();
        let mut design = Self { space, places, range, inverse: DMatrix::zeros(0, 0) };
        let columns: Vec<_> =
            design.places.iter().map(|place| design.correlations(place)).collect();
        let matrix = DMatrix::from_columns(&columns) + DMatrix::identity(size, size) * NUGGET;
        design.inverse = matrix.cholesky()?.inverse();
        Some(design)
    }

    fn correlations(&self, place: &[f64]) -> DVector<f64> {
        let correlation =
            |other: &&[f64]| (-self.space.distance_squared(place, other) / self.range).exp();
        DVector::from_iterator(self.places.len(), self.places.iter().map(correlation))
    }

    /// Puts `place` in the stead of whichever of the first `movable` places raises the
    /// determinant most, if any does.
    fn exchange(&mut self, place: &'a [f64], movable: usize) -> Option<usize> {
        let correlations = self.correlations(place);
        let mut weights = &self.inverse * &correlations;
        let variance = 1.0 + NUGGET - weights.dot(&correlations);
        let ratio = |at: usize| self.inverse[(at, at)] * variance + weights[at] * weights[at];
        let at = (0..movable).max_by(|&a, &b| ratio(a).total_cmp(&ratio(b)))?;
        let gain = ratio(at);
        if gain <= 1.0 + 1e-6 {
            return None;
        }
        // The partitioned inverse equations, once to take the old place out and once to put the
        // new one in.
        let old = self.inverse.column(at).clone_owned();
        self.inverse.ger(-1.0 / old[at], &old, &old, 1.0);
        weights.axpy(-weights[at] / old[at], &old, 1.0);
        weights[at] = -1.0;
        self.inverse.ger(old[at] / gain, &weights, &weights, 1.0);
        self.places[at] = place;
        Some(at)
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::design::latin_hypercube;
    use crate::{Input, Scale};

    #[test]
    fn exchanges_keep_the_inverse_exact_and_raise_the_determinant() {
        let input = Input::continuous("x", 0.0, 1.0, Scale::Linear).unwrap();
        let space = Space::new(vec![input; 2]).unwrap();
        let pool = latin_hypercube(2, 100, &mut ChaCha8Rng::seed_from_u64(1));
        let mut design =
            Design::new(&space, pool[..12].iter().map(Vec::as_slice).collect(), 0.05).unwrap();
        let mut exchanges = 0;
        for place in &pool[12..] {
            let before = design.inverse.determinant();
            if let Some(at) = design.exchange(place, 9) {
                assert!(at < 9 && design.inverse.determinant() < before);
                exchanges += 1;
            }
        }
        let afresh = Design::new(&space, design.places.clone(), 0.05).unwrap();
        assert!(exchanges > 5);
        assert!((&afresh.inverse - &design.inverse).amax() < 1e-9);
    }
}
