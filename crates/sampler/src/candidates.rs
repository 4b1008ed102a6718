//! Well-spaced points that have not been run (Gramacy and Lee 2009, section 3.4).

use std::collections::HashSet;
use std::iter::repeat_with;

use emcee_space::design::{covering_sequence, latin_hypercube, max_entropy};
use emcee_space::{Point, Space};
use emcee_surface::Named;
use emcee_surrogate::{Extent, Region};
use rand::Rng;

/// A maximum entropy design is chosen from a Latin hypercube this many times its size.
const POOL_FACTOR: usize = 10;

/// How the candidates that the criterion ranks are spread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Candidates {
    /// A large even sample, thinned so that it stays dense where the model is unsure.
    #[default]
    Uncertain,
    /// A maximum entropy design in each region of the model's most probable partition.
    TreedMaxEntropy,
    /// One maximum entropy design, given the points so far.
    MaxEntropy,
    /// A Latin hypercube sample.
    Lhs,
    /// A freshly shifted Sobol sequence.
    Sobol,
}

impl Named for Candidates {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("uncertain", Self::Uncertain),
        ("treed-max-entropy", Self::TreedMaxEntropy),
        ("max-entropy", Self::MaxEntropy),
        ("lhs", Self::Lhs),
        ("sobol", Self::Sobol),
    ];
}

/// Points that have been run, are running, or have been chosen already.
#[derive(Clone)]
pub(crate) struct Taken<'a> {
    space: &'a Space,
    points: HashSet<Point>,
    places: Vec<Vec<f64>>,
}

impl<'a> Taken<'a> {
    pub(crate) fn new<'p>(space: &'a Space, points: impl IntoIterator<Item = &'p Point>) -> Self {
        let mut taken = Self { space, points: HashSet::new(), places: Vec::new() };
        taken.extend(points);
        taken
    }

    /// For a design, to which a point is taken whatever its level of fidelity.
    pub(crate) fn at_any_level<'p>(
        space: &'a Space,
        points: impl IntoIterator<Item = &'p Point>,
    ) -> Self {
        let Some(fidelity) = space.fidelity() else { return Self::new(space, points) };
        Self::new(
            space,
            &Vec::from_iter(points.into_iter().map(|at| fidelity.point_at(fidelity.top(), at))),
        )
    }

    pub(crate) fn extend<'p>(&mut self, points: impl IntoIterator<Item = &'p Point>) {
        for point in points {
            if self.points.insert(point.clone()) {
                self.places.extend(self.space.place_in_reach(point));
            }
        }
    }

    pub(crate) fn space(&self) -> &'a Space {
        self.space
    }

    /// Their coordinates in the unit cube.
    pub(crate) fn places(&self) -> &[Vec<f64>] {
        &self.places
    }

    /// Whether a point is feasible and not taken.
    pub(crate) fn is_free(&self, point: &Point) -> bool {
        !self.points.contains(point) && self.space.allows(point)
    }

    /// Those of `points` that are feasible and not taken, each once.
    pub(crate) fn free(
        &self,
        points: impl IntoIterator<Item = Point>,
    ) -> impl Iterator<Item = Point> {
        let mut seen = HashSet::new();
        points
            .into_iter()
            .filter(|point| self.is_free(point))
            .filter(move |point| seen.insert(point.clone()))
    }

    /// `count` free points, or all that a discrete space has left. `regions` partition the cube
    /// for the treed method.
    pub(crate) fn draw(
        &self,
        method: Candidates,
        regions: &[Region],
        count: usize,
        rng: &mut impl Rng,
    ) -> Vec<Point> {
        let space = self.space;
        let whole = vec![Extent::Between(0.0, 1.0); space.dims()];
        let drawn: Vec<Point> = match method {
            Candidates::TreedMaxEntropy if regions.len() > 1 => regions
                .iter()
                .flat_map(|region| {
                    self.spread_in(region, share(space, region, regions.len(), count), rng)
                })
                .collect(),
            Candidates::TreedMaxEntropy | Candidates::MaxEntropy => {
                self.spread_in(&whole, count, rng)
            }
            Candidates::Lhs => feasible_sample(space, &whole, count, rng),
            Candidates::Sobol | Candidates::Uncertain => space.spread(rng).take(count).collect(),
        };
        // With discrete inputs some of those coincide, or have been run.
        let count = count.max(drawn.len());
        let patience =
            if space.size().is_some() { usize::MAX } else { 4 * (count + self.places.len()) };
        self.free(drawn.into_iter().chain(covering_sequence(space, rng).take(patience)))
            .take(count)
            .collect()
    }

    /// A maximum entropy design in one region, given the points that are in it.
    fn spread_in(&self, region: &Region, count: usize, rng: &mut impl Rng) -> Vec<Point> {
        let space = self.space;
        let size = (POOL_FACTOR * count) as f64 / category_share(space, region);
        let (pool, places): (Vec<_>, Vec<_>) = self
            .free(feasible_sample(space, region, size as usize, rng))
            .map(|point| (point.clone(), space.coordinates(&point)))
            .filter(|(_, place)| holds(region, place))
            .unzip();
        let fixed: Vec<_> =
            self.places.iter().filter(|place| holds(region, place)).cloned().collect();
        max_entropy(space, &fixed, &places, count)
            .into_iter()
            .map(|index| pool[index].clone())
            .collect()
    }
}

/// A Latin hypercube in a region. Further ones make up for the points that break a constraint,
/// unless the region has less room than the whole space does. No hypercube fits a thin space.
fn feasible_sample(space: &Space, region: &Region, size: usize, rng: &mut impl Rng) -> Vec<Point> {
    if space.is_thin() {
        let sample = space.spread(rng).take(POOL_FACTOR * size);
        return sample
            .filter(|point| holds(region, &space.coordinates(point)))
            .take(size)
            .collect();
    }
    let hypercubes = (2.0 / space.feasible_share()) as usize;
    let places =
        repeat_with(|| latin_hypercube(space.dims(), size, rng)).take(hypercubes).flatten();
    space
        .feasible_at(places.map(|shares| squeeze_into(region, &space.place_at_shares(shares))))
        .take(size)
        .collect()
}

/// How many of `count` candidates a region gets. Half go by volume, as in the paper; half go
/// equally, since a narrow region is usually where the response changes fastest.
fn share(space: &Space, region: &Region, regions: usize, count: usize) -> usize {
    let widths = space.inputs().iter().zip(region).map(|(input, extent)| match extent {
        Extent::Between(low, high) => high - low,
        Extent::Only(_) => 1.0 / input.categories().map_or(1, <[_]>::len) as f64,
        Extent::Except(_) => 1.0,
    });
    let volume = widths.product::<f64>() * category_share(space, region);
    (count as f64 * (volume + 1.0 / regions as f64) / 2.0).ceil() as usize
}

/// The share of a sample that survives the region's excluded categories.
fn category_share(space: &Space, region: &Region) -> f64 {
    let kept = space.inputs().iter().zip(region).map(|(input, extent)| {
        match (input.categories(), extent) {
            (Some(all), Extent::Except(excluded)) => {
                all.len().saturating_sub(excluded.len()).max(1) as f64 / all.len() as f64
            }
            _ => 1.0,
        }
    });
    kept.product()
}

fn squeeze_into(region: &Region, place: &[f64]) -> Vec<f64> {
    let squeeze = |(extent, &at): (&Extent, &f64)| match *extent {
        Extent::Between(low, high) => low + at * (high - low),
        Extent::Only(category) => category,
        Extent::Except(_) => at,
    };
    region.iter().zip(place).map(squeeze).collect()
}

fn holds(region: &Region, place: &[f64]) -> bool {
    region.iter().zip(place).all(|(extent, at)| match extent {
        Extent::Between(low, high) => (low..=high).contains(&at),
        Extent::Only(category) => at == category,
        Extent::Except(excluded) => !excluded.contains(at),
    })
}
