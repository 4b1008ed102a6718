//! A response that jumps: a Gaussian process on each side, and a model of the edge between.

mod sides;
mod thresholds;

use nalgebra::{DMatrix, DVector};

pub(crate) use self::sides::plateau;
use super::classifier::{Classifier, chance};
use super::{Conditioned, Effort, Noise, Recipe, Warp};
use crate::numeric::covariance::Shape;
use crate::numeric::mixture::mix;
use crate::numeric::random::Random;
use crate::saved::{Gp, State, Switch, Threshold, require};
use crate::{Axis, Data, InvalidModel, Joint, Marginal, PointTable, Posterior, Region, SavedModel};

/// How the edge is modelled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum EdgeKind {
    Curved,
    Thresholds,
}

pub(crate) struct Cliff {
    edge: Edge,
    /// First that of the classifier's kind, or that within the thresholds.
    sides: [Conditioned; 2],
}

enum Edge {
    Curved(Box<Classifier>),
    Thresholds(Vec<Threshold>),
}

impl Edge {
    /// The chance that each point is on the first side.
    fn chances(&self, points: &[Vec<f64>]) -> Vec<f64> {
        match self {
            Self::Curved(classifier) => classifier.chances(points),
            Self::Thresholds(each) => thresholds::chances(each, points),
        }
    }

    /// The covariance of those events. Under a classifier they are taken to be as correlated as its
    /// latent values.
    fn covariance(&self, points: &[Vec<f64>]) -> DMatrix<f64> {
        let latent = match self {
            Self::Curved(classifier) => classifier.latent.joint(points),
            Self::Thresholds(each) => return thresholds::covariance(each, points),
        };
        let scale = |at: Marginal| (chance(at) * (1.0 - chance(at)) / (1.0 + at.variance)).sqrt();
        let scales: Vec<_> = (0..points.len()).map(|row| scale(latent.marginal(row))).collect();
        latent
            .covariance
            .map_with_location(|a, b, own| scales[a] * scales[b] * (own + f64::from(a == b)))
    }
}

/// `None` if there are too few results for two sides, or no such edge parts them.
pub(crate) fn fit(
    kind: EdgeKind,
    noise: Noise<'_>,
    data: Data<'_>,
    random: &mut Random,
) -> Option<Box<dyn Posterior>> {
    // A classifier leaves each side a small chance everywhere. Far from its own results a warped side is so wild
    // that even this would draw the runs away from the edge.
    let warp = (kind == EdgeKind::Thresholds).then_some(Warp::Power);
    let recipe = Recipe { product: true, warp, ..Recipe::stationary(Shape::Matern52) };
    let is_first = sides::part(data)?;
    let mut sides = [true, false].map(|side| {
        let rows: Vec<_> = (0..is_first.len()).filter(|&row| is_first[row] == side).collect();
        (Vec::from_iter(rows.iter().map(|&row| data.points[row].clone())), rows)
    });
    let [(first, _), (second, _)] = &sides;
    let edge = match kind {
        EdgeKind::Curved => Edge::Curved(Box::new(Classifier::of_jump(data.axes, first, second))),
        EdgeKind::Thresholds => {
            let ways = [(first, second, 0), (second, first, 1)].into_iter();
            let fences = ways.filter_map(|(inside, outside, side)| {
                Some((thresholds::fit(data.axes, inside, outside)?, side))
            });
            let (fewest, inside) = fences.min_by_key(|(each, _)| each.len())?;
            sides.swap(0, inside);
            Edge::Thresholds(fewest)
        }
    };
    let sides = sides.map(|(points, rows)| {
        let own = |all: &[f64]| Vec::from_iter(rows.iter().map(|&row| all[row]));
        let (values, reported) = (own(data.values), noise.reported.map(own));
        let noise = Noise { reported: reported.as_deref(), ..noise };
        let data = Data { points: &points, values: &values, ..data };
        let effort = Effort { evaluations: 60, restarts: false, plain: &[] };
        super::fit(recipe, noise, &mut Vec::new(), data, effort, random)
    });
    Some(Box::new(Cliff { edge, sides }))
}

pub(crate) fn restore(
    saved: [Gp; 3],
    axes: &[Axis],
    table: &PointTable,
) -> Result<Cliff, InvalidModel> {
    let [latent, first, second] = saved.map(|part| Conditioned::restore(part, axes, table));
    Ok(Cliff {
        edge: Edge::Curved(Box::new(Classifier { latent: latent? })),
        sides: [first?, second?],
    })
}

pub(crate) fn restore_switch(
    Switch { thresholds, sides }: Switch,
    axes: &[Axis],
    table: &PointTable,
) -> Result<Cliff, InvalidModel> {
    let is_sound =
        |each: &Threshold| each.input < axes.len() && (each.outside - each.inside).abs() > 0.0;
    require(thresholds.iter().all(is_sound), "a threshold does not match the inputs")?;
    let [first, second] = sides.map(|side| Conditioned::restore(side, axes, table));
    Ok(Cliff { edge: Edge::Thresholds(thresholds), sides: [first?, second?] })
}

impl Posterior for Cliff {
    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        let [first, second] = self.sides.each_ref().map(|side| side.marginals(points));
        let chances = self.edge.chances(points).into_iter().enumerate();
        chances
            .map(|(row, chance)| {
                mix([(chance, first[row]), (1.0 - chance, second[row])].into_iter())
            })
            .collect()
    }

    fn joint(&self, points: &[Vec<f64>]) -> Joint {
        let (count, of_sides) = (points.len(), self.edge.covariance(points));
        let [first, second] = self.sides.each_ref().map(|side| side.joint(points));
        let chances = DVector::from(self.edge.chances(points));
        let roots = [chances.map(f64::sqrt), chances.map(|chance| (1.0 - chance).sqrt())];
        let jumps = &first.mean - &second.mean;
        let covariance = DMatrix::from_fn(count, count, |a, b| {
            roots[0][a] * roots[0][b] * first.covariance[(a, b)]
                + roots[1][a] * roots[1][b] * second.covariance[(a, b)]
                + jumps[a] * jumps[b] * of_sides[(a, b)]
        });
        let mixed = |row: usize| {
            mix([(chances[row], first.marginal(row)), (1.0 - chances[row], second.marginal(row))]
                .into_iter())
        };
        Joint {
            mean: DVector::from_fn(count, |row, _| mixed(row).mean),
            covariance,
            noise: DVector::from_fn(count, |row, _| mixed(row).noise),
        }
    }

    fn regions(&self) -> Vec<Region> {
        self.sides[0].regions()
    }

    fn save(&self, table: &mut PointTable) -> Option<SavedModel> {
        let sides = self.sides.each_ref().map(|side| side.saved(table));
        Some(SavedModel(match &self.edge {
            Edge::Curved(classifier) => {
                let [first, second] = sides;
                State::Jump(Box::new([classifier.latent.saved(table), first, second]))
            }
            Edge::Thresholds(each) => {
                State::Switch(Box::new(Switch { thresholds: each.clone(), sides }))
            }
        }))
    }
}
