//! The distance to the nearest of many places, by a k-d tree that grows as they are added.

use emcee_space::Space;

/// A leaf with more places is halved.
const LEAF: usize = 24;
/// With many inputs a search would visit every leaf. It visits the likeliest first, and stops after so many.
const MOST_LEAVES: usize = 32;

pub(crate) struct Neighbours<'a> {
    space: &'a Space,
    root: Node,
}

enum Node {
    /// The places, end to end.
    Leaf(Vec<f64>),
    Split {
        axis: usize,
        threshold: f64,
        halves: Box<[Node; 2]>,
    },
}

impl<'a> Neighbours<'a> {
    pub(crate) fn new(space: &'a Space, places: &[Vec<f64>]) -> Self {
        Self { space, root: Node::of(places.iter().map(Vec::as_slice).collect()) }
    }

    pub(crate) fn add(&mut self, place: &[f64]) {
        let mut node = &mut self.root;
        while let Node::Split { axis, threshold, halves } = node {
            node = &mut halves[usize::from(place[*axis] >= *threshold)];
        }
        if let Node::Leaf(places) = node {
            places.extend(place);
            if places.len() > LEAF * place.len() {
                *node = Node::of(places.chunks(place.len()).collect());
            }
        }
    }

    /// The squared distance to the nearest, or infinity. With many inputs it may be to one that is a little farther.
    pub(crate) fn gap(&self, place: &[f64]) -> f64 {
        let (mut gap, mut leaves) = (f64::INFINITY, 0);
        // Each with a lower bound on its squared distance.
        let mut due = vec![(0.0, &self.root)];
        while let Some((bound, node)) = due.pop().filter(|_| leaves < MOST_LEAVES) {
            match node {
                _ if bound >= gap => {}
                Node::Leaf(places) => {
                    let gaps = places.chunks(place.len());
                    gap = gaps.map(|at| self.space.distance_squared(place, at)).fold(gap, f64::min);
                    leaves += 1;
                }
                Node::Split { axis, threshold, halves } => {
                    let beyond = place[*axis] - threshold;
                    let own = usize::from(beyond >= 0.0);
                    due.extend([
                        (bound.max(beyond * beyond), &halves[1 - own]),
                        (bound, &halves[own]),
                    ]);
                }
            }
        }
        gap
    }
}

impl Node {
    /// Halves the range of the axis along which it is widest.
    fn of(places: Vec<&[f64]>) -> Self {
        let range = |axis: usize| {
            let along = || places.iter().map(|place| place[axis]);
            (axis, along().fold(f64::INFINITY, f64::min), along().fold(f64::NEG_INFINITY, f64::max))
        };
        let axes = places.get(LEAF).map_or(0, |place| place.len());
        match (0..axes).map(range).max_by(|a, b| (a.2 - a.1).total_cmp(&(b.2 - b.1))) {
            Some((axis, low, high)) if low < low.midpoint(high) => {
                let threshold = low.midpoint(high);
                let (lower, upper) = places.iter().partition(|place| place[axis] < threshold);
                Self::Split { axis, threshold, halves: Box::new([lower, upper].map(Self::of)) }
            }
            _ => Self::Leaf(places.concat()),
        }
    }
}

#[cfg(test)]
mod tests {
    use emcee_space::design::latin_hypercube;
    use emcee_space::{Input, Scale};
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn gaps_are_those_of_a_full_search_even_among_repeated_places() {
        let input = Input::continuous("x", 0.0, 1.0, Scale::Linear).unwrap();
        let (space, rng) = (Space::new(vec![input; 3]).unwrap(), &mut ChaCha8Rng::seed_from_u64(1));
        let places = [latin_hypercube(3, 1000, rng), vec![vec![0.5; 3]; 100]].concat();
        let mut neighbours = Neighbours::new(&space, &places[..300]);
        places[300..].iter().for_each(|place| neighbours.add(place));
        for place in latin_hypercube(3, 200, rng) {
            let gaps = places.iter().map(|other| space.distance_squared(&place, other));
            assert_eq!(neighbours.gap(&place), gaps.fold(f64::INFINITY, f64::min));
        }
        assert_eq!(Neighbours::new(&space, &[]).gap(&places[0]), f64::INFINITY);
    }
}
