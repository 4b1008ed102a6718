//! A response that jumps: a Gaussian process on each side, and a classifier for the edge between.

use nalgebra::{DMatrix, DVector};

use super::classifier::{Classifier, chance};
use super::{Conditioned, Effort, Noise, Recipe, Warp};
use crate::numeric::covariance::Shape;
use crate::numeric::mixture::mix;
use crate::numeric::random::Random;
use crate::saved::{Gp, State};
use crate::{Axis, Data, InvalidModel, Joint, Marginal, PointTable, Posterior, Region, SavedModel};

const LEAST_ON_A_SIDE: usize = 3;

pub(crate) struct Cliff {
    edge: Classifier,
    /// First that of the classifier's kind.
    sides: [Conditioned; 2],
}

/// `None` if there are too few results for two sides.
pub(crate) fn fit(
    noise: Noise<'_>,
    data: Data<'_>,
    random: &mut Random,
) -> Option<Box<dyn Posterior>> {
    const SIDE: Recipe =
        Recipe { product: true, warp: Some(Warp::Power), ..Recipe::stationary(Shape::Matern52) };

    let is_first = plateau(data.values).or_else(|| part(data))?;
    let [first, second] = [true, false].map(|side| {
        let rows = || (0..is_first.len()).filter(|&row| is_first[row] == side);
        let points: Vec<_> = rows().map(|row| data.points[row].clone()).collect();
        let own = |all: &[f64]| Vec::from_iter(rows().map(|row| all[row]));
        let (values, reported) = (own(data.values), noise.reported.map(own));
        let noise = Noise { reported: reported.as_deref(), ..noise };
        let data = Data { points: &points, values: &values, ..data };
        let effort = Effort { evaluations: 60, restarts: false, plain: &[] };
        (super::fit(SIDE, noise, &mut Vec::new(), data, effort, random), points)
    });
    let edge = Classifier::fit(data.axes, &first.1, &second.1);
    Some(Box::new(Cliff { edge, sides: [first.0, second.0] }))
}

pub(crate) fn restore(
    saved: [Gp; 3],
    axes: &[Axis],
    table: &PointTable,
) -> Result<Cliff, InvalidModel> {
    let [latent, first, second] = saved.map(|part| Conditioned::restore(part, axes, table));
    Ok(Cliff { edge: Classifier { latent: latent? }, sides: [first?, second?] })
}

/// Which results have the commonest value, if so many have it that it is a plateau.
fn plateau(values: &[f64]) -> Option<Vec<bool>> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let equals = sorted.chunk_by(|a, b| a == b).max_by_key(|equals| equals.len())?;
    let suits = equals.len() >= LEAST_ON_A_SIDE.max(values.len() / 10)
        && equals.len() + LEAST_ON_A_SIDE <= values.len();
    suits.then(|| values.iter().map(|&value| value == equals[0]).collect())
}

/// Parts the results by single linkage: at the longest step of the shortest tree that joins them,
/// where a step is long if its ends are far apart or differ in their outputs.
fn part(data: Data<'_>) -> Option<Vec<bool>> {
    let count = data.values.len();
    let mean = data.values.iter().map(|value| (value - data.values[0]) / count as f64).sum::<f64>()
        + data.values[0];
    let unit = data.values.iter().map(|value| (value - mean).abs() / count as f64).sum::<f64>();
    let step = |a: usize, b: usize| {
        let squares: f64 =
            data.points[a].iter().zip(&data.points[b]).map(|(a, b)| (a - b).powi(2)).sum();
        (data.values[a] - data.values[b]).abs() / unit + (squares / data.axes.len() as f64).sqrt()
    };

    // Prim's algorithm. Each link is a result, the one that it hangs from, and the step between them.
    let mut waiting: Vec<_> =
        (1..count).filter(|_| unit.is_normal()).map(|row| (row, 0, step(row, 0))).collect();
    let mut links = Vec::new();
    while let Some(nearest) =
        (0..waiting.len()).min_by(|&a, &b| waiting[a].2.total_cmp(&waiting[b].2))
    {
        let link @ (joined, ..) = waiting.swap_remove(nearest);
        links.push(link);
        for (row, parent, length) in &mut waiting {
            let shortcut = step(*row, joined);
            if shortcut < *length {
                (*parent, *length) = (joined, shortcut);
            }
        }
    }

    let mut sizes = vec![1; count];
    links.iter().rev().for_each(|&(row, parent, _)| sizes[parent] += sizes[row]);
    let is_even =
        |link: &&(usize, usize, f64)| sizes[link.0].min(count - sizes[link.0]) >= LEAST_ON_A_SIDE;
    let (cut, ..) = *links.iter().filter(is_even).max_by(|a, b| a.2.total_cmp(&b.2))?;
    let mut is_below = vec![false; count];
    links.iter().for_each(|&(row, parent, _)| is_below[row] = row == cut || is_below[parent]);
    Some(is_below)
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

    /// Two points' sides are taken to be as correlated as the classifier's latent values there.
    fn joint(&self, points: &[Vec<f64>]) -> Joint {
        let (count, latent) = (points.len(), self.edge.latent.joint(points));
        let [first, second] = self.sides.each_ref().map(|side| side.joint(points));
        let chances = DVector::from_fn(count, |row, _| chance(latent.marginal(row)));
        let roots = [chances.map(f64::sqrt), chances.map(|chance| (1.0 - chance).sqrt())];
        let jumps = DVector::from_fn(count, |row, _| {
            (first.mean[row] - second.mean[row]) * roots[0][row] * roots[1][row]
                / (1.0 + latent.covariance[(row, row)]).sqrt()
        });
        let covariance = DMatrix::from_fn(count, count, |a, b| {
            roots[0][a] * roots[0][b] * first.covariance[(a, b)]
                + roots[1][a] * roots[1][b] * second.covariance[(a, b)]
                + jumps[a] * jumps[b] * (latent.covariance[(a, b)] + f64::from(a == b))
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
        let parts = [&self.edge.latent, &self.sides[0], &self.sides[1]];
        Some(SavedModel(State::Jump(Box::new(parts.map(|part| part.saved(table))))))
    }
}
