//! The designs that a campaign starts with.

use std::iter::repeat_with;

use emcee_space::design::{
    farthest_first, grid, grid_sizes, maximin_latin_hypercube, orthogonal_latin_hypercube,
    orthogonal_sizes, plain_sobol, push_apart,
};
use emcee_space::{Point, Space};
use rand::{Rng, RngExt};

use crate::candidates::Taken;
use crate::{Candidates, Named};

/// A design that is searched for costs the square of its size.
const MOST_SEARCHED: usize = 10_000;
/// The best of this many points makes up for each one that a design lacks.
const POOL_FACTOR: usize = 10;

/// How the points before the first fit are spread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InitialDesign {
    /// A maximum entropy design.
    #[default]
    MaxEntropy,
    /// The least distance between two points is as large as can be.
    Maximin,
    /// A Latin hypercube whose least distance is as large as can be.
    MaximinLhs,
    /// A Latin hypercube sample.
    Lhs,
    /// A Latin hypercube that is also even in every pair of inputs.
    OaLhs,
    /// The start of the Sobol sequence.
    Sobol,
    /// Independent, uniform points.
    Random,
    /// Every combination of some values of each input.
    Grid,
}

impl Named for InitialDesign {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("max-entropy", Self::MaxEntropy),
        ("maximin", Self::Maximin),
        ("maximin-lhs", Self::MaximinLhs),
        ("lhs", Self::Lhs),
        ("oa-lhs", Self::OaLhs),
        ("sobol", Self::Sobol),
        ("random", Self::Random),
        ("grid", Self::Grid),
    ];
}

/// A design has no form with so many points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no `{}` design of {count} points in these inputs", design.name())]
pub struct NoSuchSize {
    design: InitialDesign,
    count: usize,
    below: Option<usize>,
    above: Option<usize>,
}

impl NoSuchSize {
    /// The nearest size that exists.
    pub fn nearest(self) -> Option<usize> {
        self.below.into_iter().chain(self.above).min_by_key(|size| size.abs_diff(self.count))
    }

    /// What the user can do.
    pub fn advice(self) -> String {
        match (self.below, self.above) {
            (Some(below), Some(above)) => format!("the nearest sizes are {below} and {above}"),
            (Some(most), None) => {
                format!("the largest has {most}; `sobol` and `lhs` have any size")
            }
            (None, Some(least)) => {
                format!("the smallest has {least}; `sobol` and `lhs` have any size")
            }
            (None, None) => "use `sobol` or `lhs`".into(),
        }
    }
}

impl InitialDesign {
    /// Checks that the design can have `count` points.
    pub fn check_size(self, space: &Space, count: usize) -> Result<(), NoSuchSize> {
        let around = |sizes: &mut dyn Iterator<Item = usize>| {
            let mut below = None;
            let above = sizes
                .inspect(|&size| below = below.max((size < count).then_some(size)))
                .find(|&size| size >= count);
            (below, above)
        };
        let (below, above) = match self {
            _ if count == 0 => return Ok(()),
            Self::Grid => around(&mut grid_sizes(space)),
            Self::OaLhs if space.dims() > 1 => {
                around(&mut orthogonal_sizes(space.dims()).into_iter())
            }
            Self::MaxEntropy | Self::Maximin | Self::MaximinLhs if count > MOST_SEARCHED => {
                (Some(MOST_SEARCHED), None)
            }
            _ => return Ok(()),
        };
        if above == Some(count) {
            Ok(())
        } else {
            Err(NoSuchSize { design: self, count, below, above })
        }
    }

    /// `count` free points, or all that a discrete space has left. The points of a design that are
    /// taken, repeated or infeasible give way to others, far from the rest.
    pub(crate) fn draw(self, mut taken: Taken<'_>, count: usize, rng: &mut impl Rng) -> Vec<Point> {
        let (space, dims) = (taken.space(), taken.space().dims());
        let place = |shares: Vec<f64>| space.place_at_shares(shares);
        let nearest = |all: Vec<Vec<f64>>| space.feasible_at(all.into_iter().map(place)).collect();
        // What is left of a design after a restart is found in the whole.
        let whole = count + taken.places().len();
        let size = [whole, count].into_iter().find(|&size| self.check_size(space, size).is_ok());
        let patience = (4.0 * whole as f64 / space.feasible_share()) as usize;
        let drawn = match (self, size) {
            (Self::MaxEntropy, _) => return taken.draw(Candidates::MaxEntropy, &[], count, rng),
            (Self::Sobol | Self::Random | Self::OaLhs, _) if space.is_thin() => {
                return taken.draw(Candidates::Sobol, &[], count, rng);
            }
            (Self::MaximinLhs, _) if space.is_thin() => {
                return Self::Maximin.draw(taken, count, rng);
            }
            (Self::Maximin, _) => {
                let mut points = far_from(&taken, count, rng);
                push_apart(space, taken.places(), &mut points, rng);
                points
            }
            (Self::MaximinLhs, _) => nearest(maximin_latin_hypercube(space, count, rng)),
            (Self::Sobol, _) => taken
                .free(space.feasible_at(plain_sobol(dims).take(patience).map(place)))
                .take(count)
                .collect(),
            (Self::Random, _) => {
                let places = repeat_with(|| (0..dims).map(|_| rng.random()).collect());
                taken
                    .free(space.feasible_at(places.take(patience).map(place)))
                    .take(count)
                    .collect()
            }
            (Self::Grid, size) => size.and_then(|size| grid(space, size)).unwrap_or_default(),
            (Self::OaLhs, Some(size)) if dims > 1 => {
                nearest(orthogonal_latin_hypercube(dims, size, rng).unwrap_or_default())
            }
            (Self::Lhs | Self::OaLhs, _) => return taken.draw(Candidates::Lhs, &[], count, rng),
        };
        let mut points: Vec<_> = taken.free(drawn).take(count).collect();
        taken.extend(&points);
        points.extend(far_from(&taken, count - points.len(), rng));
        points
    }
}

pub(crate) fn far_from(taken: &Taken<'_>, count: usize, rng: &mut impl Rng) -> Vec<Point> {
    if count == 0 || count + taken.places().len() > MOST_SEARCHED {
        return taken.draw(Candidates::Sobol, &[], count, rng);
    }
    let pool = taken.draw(Candidates::Sobol, &[], POOL_FACTOR * count, rng);
    let places: Vec<_> = pool.iter().map(|point| taken.space().coordinates(point)).collect();
    let picks = farthest_first(taken.space(), taken.places(), &places, count);
    picks.into_iter().map(|(index, _)| pool[index].clone()).collect()
}
