//! Maps between a curve's grid and nodes at which its features stand still (landmark registration;
//! Kneip and Gasser 1992). Places on the grid are counted in its steps, with fractions.

use serde::{Deserialize, Serialize};

/// The nodes are twice as fine as the grid, so that a stretched curve loses no detail.
const SPACING: f64 = 0.5;
/// Landmarks are kept this far apart, so that no warp folds.
const CLEARANCE: f64 = 0.05;

/// How the rest of a curve follows its landmarks.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Motion {
    /// The ends stay, and a feature keeps its width.
    Pinned,
    /// The ends move with the outermost landmarks.
    Sliding,
    /// All is stretched from the start, as an oscillation is by its period.
    Stretching,
}

impl Motion {
    pub(super) const ALL: [Self; 3] = [Self::Pinned, Self::Sliding, Self::Stretching];
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Warp {
    motion: Motion,
    /// Where the landmarks stand still: the mean of their places.
    anchors: Vec<f64>,
    first_node: f64,
    nodes: usize,
    /// Of the grid.
    positions: usize,
}

impl Warp {
    /// With nodes that cover the grid of each run, given its `landmarks`. `None` if they are unfit.
    pub(super) fn new(motion: Motion, landmarks: &[Vec<f64>], positions: usize) -> Option<Self> {
        let each = |index: usize| landmarks.iter().map(move |of| of[index]);
        let mean = |index| each(index).sum::<f64>() / landmarks.len() as f64;
        let anchors: Vec<_> = (0..landmarks.first()?.len()).map(mean).collect();
        let (last, end) = (anchors.len() - 1, positions as f64 - 1.0);
        let earliest = each(last).fold(f64::MAX, f64::min);
        let (low, high) = match motion {
            Motion::Pinned => (0.0, end),
            Motion::Sliding => {
                (anchors[0] - each(0).fold(0.0, f64::max), end + anchors[last] - earliest)
            }
            Motion::Stretching => (0.0, end * anchors[0] / earliest),
        };
        let nodes = (((high - low) / SPACING).ceil() as usize).saturating_add(1);
        let this = Self { motion, anchors, first_node: low, nodes, positions };
        this.is_sound().then_some(this)
    }

    pub(crate) fn is_sound(&self) -> bool {
        let knots = [&[0.0], &self.anchors[..], &[self.positions as f64 - 1.0]].concat();
        let most_landmarks = if self.motion == Motion::Stretching { 1 } else { usize::MAX };
        knots.is_sorted_by(|a, b| a + CLEARANCE < *b)
            && (1..=most_landmarks).contains(&self.anchors.len())
            && (4..=self.positions.saturating_mul(8)).contains(&self.nodes)
            && self.first_node.is_finite()
    }

    /// The numbers of its landmarks, its nodes and the grid's positions.
    pub(crate) fn sizes(&self) -> [usize; 3] {
        [self.anchors.len(), self.nodes, self.positions]
    }

    /// The place of each node on the grid of a run with these landmarks.
    pub(super) fn places(&self, landmarks: &[f64]) -> Places {
        let (end, mut marks) = (self.positions as f64 - 1.0, landmarks.to_vec());
        for index in 0..marks.len() {
            let before = index.checked_sub(1).map(|before| marks[before]);
            let (floor, ceiling) = match self.motion {
                Motion::Pinned => (0.0, end - CLEARANCE * (marks.len() - index) as f64),
                Motion::Sliding => (f64::MIN, f64::MAX),
                Motion::Stretching => (0.0, f64::MAX),
            };
            marks[index] = marks[index].max(before.unwrap_or(floor) + CLEARANCE).min(ceiling);
        }
        let nodes = (0..self.nodes).map(|node| self.first_node + SPACING * node as f64);
        Places(match self.motion {
            Motion::Stretching => nodes.map(|node| node * marks[0] / self.anchors[0]).collect(),
            Motion::Pinned => {
                let with_ends = |inner: &[f64]| [&[0.0], inner, &[end]].concat();
                let spline = Spline::new(with_ends(&self.anchors), with_ends(&marks), true);
                nodes.map(|node| spline.at(node)).collect()
            }
            Motion::Sliding => {
                let spline = Spline::new(self.anchors.clone(), marks, false);
                nodes.map(|node| spline.at(node)).collect()
            }
        })
    }
}

/// A rising cubic Hermite spline, with the slope 1 at its knots as far as it then still rises
/// (Fritsch and Carlson 1980), and beyond them.
struct Spline {
    knots: Vec<f64>,
    values: Vec<f64>,
    slopes: Vec<f64>,
}

impl Spline {
    fn new(knots: Vec<f64>, values: Vec<f64>, has_free_end_slopes: bool) -> Self {
        let secant = |left: usize| {
            Some((values.get(left + 1)? - values[left]) / (knots[left + 1] - knots[left]))
        };
        let slope = |at: usize| match (at.checked_sub(1).and_then(secant), secant(at)) {
            (None, Some(only)) | (Some(only), None) if has_free_end_slopes => only,
            (left, right) => {
                left.into_iter().chain(right).fold(1.0, |least: f64, of| least.min(2.5 * of))
            }
        };
        Self { slopes: (0..knots.len()).map(slope).collect(), knots, values }
    }

    fn at(&self, node: f64) -> f64 {
        let Self { knots, values, slopes } = self;
        let right = knots.partition_point(|&knot| knot <= node);
        let left = right.saturating_sub(1);
        if right == 0 || right == knots.len() {
            return values[left] + node - knots[left];
        }
        let (width, rise) = (knots[right] - knots[left], values[right] - values[left]);
        let share = (node - knots[left]) / width;
        let bend =
            (1.0 - share) * (slopes[left] * width - rise) - share * (slopes[right] * width - rise);
        values[left] + share * (rise + (1.0 - share) * bend)
    }
}

/// Where each node lies on one run's grid. They ascend, and may go beyond its ends.
pub(super) struct Places(pub(super) Vec<f64>);

impl Places {
    /// A curve's value at each node. Beyond the grid it is that of the nearer end.
    pub(super) fn align(&self, curve: &[f64]) -> Vec<f64> {
        self.0.iter().map(|&place| cubic(curve, place)).collect()
    }

    /// The node, with a fraction, that lies at a place.
    pub(super) fn node_at(&self, place: f64) -> f64 {
        let right = self.0.partition_point(|&own| own <= place).clamp(1, self.0.len() - 1);
        let share = (place - self.0[right - 1]) / (self.0[right] - self.0[right - 1]);
        (right - 1) as f64 + if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }
    }

    /// Undoes [`align`](Self::align), for a grid of so many positions.
    pub(super) fn restore(&self, aligned: &[f64], positions: usize) -> Vec<f64> {
        (0..positions).map(|at| cubic(aligned, self.node_at(at as f64))).collect()
    }
}

/// Interpolates four or more evenly spaced values, by the cubic through the nearest four.
pub(super) fn cubic(values: &[f64], place: f64) -> f64 {
    let place = place.clamp(0.0, values.len() as f64 - 1.0);
    let first = (place as usize).saturating_sub(1).min(values.len() - 4);
    let (x, [a, b, c, d]) = (place - first as f64, [0, 1, 2, 3].map(|at| values[first + at]));
    // Newton's form, in which a constant stays exact.
    let (second, third) = ((c - b) - (b - a), (d - a) - 3.0 * (c - b));
    a + x * (b - a + (x - 1.0) / 2.0 * (second + (x - 2.0) / 3.0 * third))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn no_landmarks_fold_a_warp(marks in [-50.0..150.0, -50.0..150.0], is_pinned: bool) {
            let motion = if is_pinned { Motion::Pinned } else { Motion::Sliding };
            let warp = Warp::new(motion, &[vec![20.0, 60.0], vec![40.0, 70.0]], 100).unwrap();
            prop_assert!(warp.places(&marks).0.is_sorted_by(|a, b| a < b));
        }

        #[test]
        fn a_curve_comes_back_from_its_nodes(mark in 30.0..60.0, motion in prop::sample::select(&Motion::ALL[..])) {
            let warp = Warp::new(motion, &[vec![30.0], vec![60.0]], 100).unwrap();
            let (places, curve) = (warp.places(&[mark]), Vec::from_iter((0..100).map(|at| (f64::from(at) / 9.0).sin())));
            let restored = places.restore(&places.align(&curve), 100);
            // Next to an end, the value that is held beyond it makes a kink.
            prop_assert!(restored.iter().zip(&curve).skip(2).take(96).all(|(a, b)| (a - b).abs() < 1e-3));
        }
    }
}
