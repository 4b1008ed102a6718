//! A grid of points over the whole space, to predict at.

use emcee_space::{Point, Space};

/// Even written as fast as a disk takes them, more would fill it.
const MOST_POINTS: u64 = 1_000_000_000;

/// A grid would have more points than anyone could use.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("the grid would have {points:.1e} points, and may have {MOST_POINTS:e} at most")]
pub struct GridTooLarge {
    points: f64,
}

/// Every combination of `values` values of each input that meets the constraints, the last input
/// changing fastest. The values run from bound to bound, evenly on the input's scale. An input that
/// has fewer takes all that it has, and a categorical one takes every category. Each linear
/// equation has one input worked out from the others.
pub fn grid(space: &Space, values: usize) -> Result<impl Iterator<Item = Point>, GridTooLarge> {
    let dependent = space.dependent_inputs();
    let mut axes: Vec<_> = space.inputs().iter().map(|input| input.stops(values)).collect();
    dependent.iter().for_each(|&input| axes[input].truncate(1));
    let points: f64 = axes.iter().map(|axis| axis.len() as f64).product();
    if points > MOST_POINTS as f64 {
        return Err(GridTooLarge { points });
    }
    let point = move |mut index: usize| {
        let mut point = Vec::with_capacity(axes.len());
        for axis in axes.iter().rev() {
            point.push(axis[index % axis.len()].clone());
            index /= axis.len();
        }
        point.reverse();
        space.balanced(point, |input| !dependent.contains(&input))
    };
    Ok((0..points as usize).map(point).filter(|point: &Point| space.surrounds(point)))
}
