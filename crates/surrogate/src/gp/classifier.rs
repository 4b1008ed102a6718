//! On which side of a boundary a point lies: a Gaussian process behind a probit link.
//!
//! Expectation propagation stands a normal observation in for each label. Fitting the kernel to
//! those, in turns with updating them, leads to the mode of its approximate posterior.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use super::basis::Layout;
use super::objective::Objective;
use super::posterior::Conditioned;
use super::recipe::Recipe;
use super::structure::Structure;
use crate::numeric::covariance::Shape;
use crate::numeric::minimise::minimise;
use crate::saved::State;
use crate::{Axis, Data, Marginal, PointTable, Posterior, SavedModel};

const ROUNDS: usize = 8;
/// In each round, the kernel and then the stand-ins each take this many.
const STEPS: usize = 4;

/// What is expected of a boundary.
struct Boundary {
    /// The logarithm of the latent amplitude. The greater it is, the sharper the boundary.
    amplitude: f64,
    /// That of the length-scales, over those of a response. The greater it is, the straighter the boundary.
    length: f64,
    /// The size of each stand-in at first. From small ones, close points of unlike kinds pass for
    /// chance, and the boundary blurs as they grow in number.
    first_site: f64,
}

const CLEAN: Boundary = Boundary { amplitude: 2.5, length: 0.5, first_site: 2.0 };
const SHARP: Boundary = Boundary { amplitude: 9.0, length: 1.5, first_site: 2000.0 };

/// Which of two kinds a point is of, as learnt from points whose kind is known. A clean boundary
/// gives chances near 0 and 1, and kinds that fall at random give their share everywhere.
pub struct Classifier {
    pub(crate) latent: Conditioned,
}

impl Classifier {
    /// Fits points that are of the kind, and points that are not.
    pub fn fit(axes: &[Axis], positives: &[Vec<f64>], negatives: &[Vec<f64>]) -> Self {
        Self::expecting(CLEAN, axes, positives, negatives)
    }

    /// The same for the two sides of a jump, where no point is of the wrong kind by chance.
    pub(super) fn of_jump(axes: &[Axis], first: &[Vec<f64>], second: &[Vec<f64>]) -> Self {
        Self::expecting(SHARP, axes, first, second)
    }

    fn expecting(
        Boundary { amplitude, length, first_site }: Boundary,
        axes: &[Axis],
        positives: &[Vec<f64>],
        negatives: &[Vec<f64>],
    ) -> Self {
        let points = [positives, negatives].concat();
        let signs = [vec![1.0; positives.len()], vec![-1.0; negatives.len()]].concat();
        let mut sites = Sites {
            values: signs.iter().map(|sign| first_site * sign).collect(),
            doubts: vec![first_site.powi(2); signs.len()],
            least_precision: (2e-4 / first_site).powi(2),
        };
        let layout = Layout::of(Data { axes, points: &points, values: &signs });
        let structure = Structure::new(Recipe::stationary(Shape::Matern52), layout, false)
            .latent(amplitude, length);
        let mut parameters = structure.start.clone();
        for round in 0..=ROUNDS {
            if round > 0 {
                let mut objective = sites.objective(&structure, axes, &points, &parameters);
                parameters =
                    minimise(|at, gradient| objective.evaluate(at, gradient), parameters, STEPS)
                        .place;
            }
            for _ in 0..STEPS {
                let cavities =
                    sites.objective(&structure, axes, &points, &parameters).left_out(&parameters);
                cavities.into_iter().for_each(|cavities| sites.update(&signs, &cavities));
            }
        }
        let data = Data { axes, points: &points, values: &sites.values };
        Self { latent: Conditioned::new(structure, parameters, data, Some(&sites.doubts)) }
    }

    /// The chance that each point is of the kind.
    pub fn chances(&self, points: &[Vec<f64>]) -> Vec<f64> {
        self.latent.marginals(points).into_iter().map(chance).collect()
    }

    /// It as plain data, with its points in `table`.
    pub fn save(&self, table: &mut PointTable) -> SavedModel {
        SavedModel(State::Gp(self.latent.saved(table)))
    }
}

pub(super) fn chance(latent: Marginal) -> f64 {
    normal_below(latent.mean / (1.0 + latent.variance).sqrt())
}

fn normal_below(z: f64) -> f64 {
    libm::erfc(-z * FRAC_1_SQRT_2) / 2.0
}

/// The normal observation that stands in for each label: its value and its variance.
struct Sites {
    values: Vec<f64>,
    doubts: Vec<f64>,
    /// That of a label which the others make certain.
    least_precision: f64,
}

impl Sites {
    fn objective<'a>(
        &'a self,
        structure: &'a Structure,
        axes: &'a [Axis],
        points: &'a [Vec<f64>],
        guess: &[f64],
    ) -> Objective<'a> {
        Objective::new(structure, Data { axes, points, values: &self.values }, guess)
            .with_doubts(Some(&self.doubts))
    }

    /// Moves each halfway to where it gives the moments that its label would. `cavities` have each
    /// point's mean and variance given all the others.
    fn update(&mut self, signs: &[f64], cavities: &[(f64, f64)]) {
        for (row, (sign, &(mean, variance))) in signs.iter().zip(cavities).enumerate() {
            let spread = (1.0 + variance).sqrt();
            let z = (sign * mean / spread).clamp(-8.0, 8.0);
            let hazard = (-z * z / 2.0).exp() / TAU.sqrt() / normal_below(z);
            let precision = (spread * spread / (hazard * (z + hazard)) - variance)
                .recip()
                .max(self.least_precision);
            let value = mean + sign * spread / (z + hazard);
            let old = self.doubts[row].recip();
            self.values[row] = (old * self.values[row] + precision * value) / (old + precision);
            self.doubts[row] = 2.0 / (old + precision);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_edge_of_a_jump_is_as_sharp_as_the_results_allow() {
        let arc = |radius: f64, count: u32| {
            let angles = (0..count).map(|at| 1.5 * f64::from(at) / f64::from(count - 1));
            Vec::from_iter(angles.map(|angle| vec![radius * angle.cos(), radius * angle.sin()]))
        };
        for (gap, count) in [(0.005, 8), (0.001, 30)] {
            let [inside, outside] = [-1.0, 1.0]
                .map(|side| [arc(0.7 + side * 0.3, 4), arc(0.7 + side * gap, count)].concat());
            let edge = Classifier::of_jump(&[Axis::Ordered; 2], &inside, &outside);
            let [within, beyond] = [-3.0, 3.0].map(|gaps| edge.chances(&arc(0.7 + gaps * gap, 47)));
            assert!(within.iter().all(|&chance| chance > 0.95), "{within:?}");
            assert!(beyond.iter().all(|&chance| chance < 0.05), "{beyond:?}");
        }
    }
}
