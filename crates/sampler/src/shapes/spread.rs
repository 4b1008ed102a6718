//! Splits the region over which the model's mean varies most (section 6.2).
//!
//! In one input the regions are the paper's intervals. In more, a region is all that is nearest to one
//! point, and it is split at its farthest corner: in one input, that too would be a midpoint.

use emcee_space::Point;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::line::{Knot, Line};
use super::{Shape, Split};
use emcee_surface::variance;

/// The predictions in an interval (`s`).
const STEPS: usize = 10;
/// The regions are measured on an even sample, with about this many points in each.
const SAMPLE_A_REGION: usize = 30;
const SAMPLE_SIZES: (usize, usize) = (2048, 32_768);

pub(super) fn splits(shape: &Shape<'_>, depth: usize) -> Vec<Split> {
    if is_line(shape) {
        return Line::of(shape).splits(depth, &|low, high| of_interval(shape, low, high));
    }
    let mut regions = Regions::around_results(shape, depth);
    let mut others: Vec<_> = shape
        .running
        .iter()
        .chain(&shape.dead)
        .map(|point| shape.space().coordinates(point))
        .collect();
    others.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    others.iter().for_each(|place| regions.add(place));
    let worths = shape.surface.worths(
        &regions.places,
        &shape.surface.chances_of_failure(&regions.places),
        None,
    );
    let next = || {
        let spreads = regions.spreads().into_iter();
        let (sd, at) =
            spreads.max_by(|a, b| (a.0 * worths[a.1]).total_cmp(&(b.0 * worths[b.1])))?;
        regions.add(&regions.places[at].clone());
        Some((regions.points[at].clone(), sd))
    };
    std::iter::from_fn(next).take(depth).collect()
}

/// Over the regions that the results alone make.
pub(super) fn largest(shape: &Shape<'_>) -> Option<f64> {
    if is_line(shape) {
        return Line::of(shape)
            .covered()?
            .windows(2)
            .map(|gap| of_interval(shape, gap[0], gap[1]))
            .reduce(f64::max);
    }
    Regions::around_results(shape, 0).spreads().into_iter().map(|(sd, _)| sd).reduce(f64::max)
}

fn is_line(shape: &Shape<'_>) -> bool {
    matches!(shape.space().inputs(), [input] if input.categories().is_none())
        && shape.space().constraints().is_empty()
}

/// Equations 6.1 and 6.2.
fn of_interval(shape: &Shape<'_>, low: &Knot, high: &Knot) -> f64 {
    let places: Vec<_> = (0..STEPS)
        .map(|step| vec![low.at + (high.at - low.at) * step as f64 / (STEPS - 1) as f64])
        .collect();
    variance(&shape.surface.subject().posterior.means(&places)).sqrt()
}

struct Regions<'a> {
    shape: &'a Shape<'a>,
    points: Vec<Point>,
    places: Vec<Vec<f64>>,
    means: Vec<f64>,
    /// For each of the sample, its region and its squared distance from that region's point.
    homes: Vec<(usize, f64)>,
    count: usize,
}

impl<'a> Regions<'a> {
    fn around_results(shape: &'a Shape<'a>, to_come: usize) -> Self {
        let surface = shape.surface;
        let size = (SAMPLE_A_REGION * (shape.values.len() + to_come))
            .clamp(SAMPLE_SIZES.0, SAMPLE_SIZES.1);
        let points: Vec<_> = surface
            .space()
            .spread(&mut ChaCha8Rng::seed_from_u64(surface.settings.seed))
            .take(size)
            .collect();
        let places = surface.places(&points);
        let means = surface.subject().posterior.means(&places);
        let mut regions = Self {
            shape,
            homes: vec![(0, f64::INFINITY); points.len()],
            points,
            places,
            means,
            count: 0,
        };
        surface.fitted_at().iter().for_each(|place| regions.add(place));
        regions
    }

    fn add(&mut self, centre: &[f64]) {
        for (place, home) in self.places.iter().zip(&mut self.homes) {
            let gap = self.shape.space().distance_squared(place, centre);
            if gap < home.1 {
                *home = (self.count, gap);
            }
        }
        self.count += 1;
    }

    /// For each region that can be split, the standard deviation in it, and its farthest of the sample.
    fn spreads(&self) -> Vec<(f64, usize)> {
        let mut members = vec![Vec::new(); self.count];
        self.homes.iter().enumerate().for_each(|(at, &(region, _))| members[region].push(at));
        let spread = |members: &Vec<usize>| {
            let farthest =
                *members.iter().max_by(|&&a, &&b| self.homes[a].1.total_cmp(&self.homes[b].1))?;
            let means: Vec<_> = members.iter().map(|&at| self.means[at]).collect();
            (self.homes[farthest].1 > 0.0).then(|| (variance(&means).sqrt(), farthest))
        };
        members.iter().filter_map(spread).collect()
    }
}
