//! Criteria that split the region in which the fit could be worst (Chang et al. 2007, chapters 5 to 8).
//!
//! They keep no state: each ranking starts from the points that are taken. One that has no result
//! stands in with a value between its neighbours', so its region counts as split, and the halves can
//! be split in turn. With one run at a time that is the paper's serial algorithm.

mod line;
mod minimum;
mod plane;
mod spread;

use std::collections::{HashMap, HashSet};

use emcee_space::{Point, Space};

use self::line::{Knot, Line};
use self::plane::Plane;
use crate::choice::MOST_DEPTH;
use crate::weighted::WeightedSurface;
use crate::{Bound, Criterion, Direction, Pick, Ranking, Unfinished};

/// Results contradict a shape only by more than this share of their range.
const ROUNDING: f64 = 1e-9;

/// A point to run, and the error of the region that it splits.
type Split = (Point, f64);

/// What is known of the one output that such a criterion is about.
pub(crate) struct Shape<'a> {
    surface: &'a WeightedSurface,
    /// At each point within the bounds, the mean of its results.
    values: HashMap<Point, f64>,
    running: HashSet<&'a Point>,
    /// Those that will have no result.
    dead: HashSet<&'a Point>,
}

impl<'a> Shape<'a> {
    /// `None` unless the criterion splits regions, and has what it needs.
    pub(crate) fn new(
        surface: &'a WeightedSurface,
        results: impl Iterator<Item = (&'a Point, f64)>,
        unfinished: &'a Unfinished,
    ) -> Option<Self> {
        let (space, criterion) = (surface.space(), surface.settings.criterion);
        let is_ready = criterion == Criterion::Spread && surface.deciding().next().is_some();
        if !is_ready && !criterion.is_declared_shape() {
            return None;
        }
        let mut sums: HashMap<&Point, (f64, f64)> = HashMap::new();
        for (point, value) in results.filter(|(point, _)| space.surrounds(point)) {
            let (sum, count) = sums.entry(point).or_default();
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
        let open = |points: &'a [Point]| {
            points
                .iter()
                .filter(|point| space.surrounds(point) && !sums.contains_key(point))
                .collect()
        };
        let (running, dead) = (open(&unfinished.running), open(&unfinished.abandoned));
        let values =
            sums.into_iter().map(|(point, (sum, count))| (point.clone(), sum / count)).collect();
        Some(Self { surface, values, running, dead })
    }

    /// Fewer than `depth` points if no region can be split further.
    pub(crate) fn rank(&self, depth: usize) -> Ranking {
        let splits = match self.surface.settings.criterion {
            // Each of its splits costs a pass over a large sample.
            Criterion::Spread => spread::splits(self, depth.min(MOST_DEPTH)),
            Criterion::SingleMinimum => minimum::splits(&Line::of(self), depth),
            _ if self.space().dims() == 2 => Plane::of(self).splits(depth),
            _ => Line::of(self).splits(depth, &|low, high| self.worst_error(low, high)),
        };
        // A midpoint stays the midpoint, whatever has been handed out since.
        let pick = |(point, error): Split| Pick {
            point,
            score: Some(error),
            clearance: 0.0,
            is_repeat: false,
        };
        Ranking { picks: splits.into_iter().map(pick).collect(), batch: None }
    }

    /// `None` until the ends or corners of the space have been tried.
    pub(crate) fn bound(&self) -> Option<Bound> {
        match self.surface.settings.criterion {
            _ if self.values.len() < 2 => None,
            Criterion::Spread => spread::largest(self).map(Bound::of),
            Criterion::SingleMinimum => minimum::bound(&Line::of(self)),
            _ if self.space().dims() == 2 => Plane::of(self).bound().map(Bound::of),
            _ => {
                let line = Line::of(self);
                Some(Bound::of(
                    line.covered()?.windows(2).map(|gap| self.worst_error(gap[0], gap[1])).sum(),
                ))
            }
        }
    }

    /// The fit that the bound is about. It takes at least one result.
    pub(crate) fn piecewise_linear(&self, points: &[Point]) -> Option<Vec<f64>> {
        if self.values.is_empty() || !self.surface.settings.criterion.is_declared_shape() {
            None
        } else if self.space().dims() == 2 {
            let plane = Plane::of(self);
            Some(points.iter().map(|point| plane.fit(point)).collect())
        } else {
            let line = Line::of(self);
            Some(points.iter().map(|point| line.fit(self.space().coordinates(point)[0])).collect())
        }
    }

    /// The points of the results that contradict the declared shape most, if any do.
    pub(crate) fn contradiction(&self) -> Vec<Point> {
        let worst = match self.surface.settings.criterion {
            Criterion::Spread => None,
            Criterion::SingleMinimum => minimum::contradiction(&Line::of(self)),
            _ if self.space().dims() == 2 => Plane::of(self).contradiction(),
            criterion => {
                let line = Line::of(self);
                let rise = line
                    .results
                    .last()
                    .zip(line.results.first())
                    .map_or(0.0, |(last, first)| last.value - first.value);
                let excess = |low: &Knot, high: &Knot| match criterion {
                    Criterion::Lipschitz => {
                        (high.value - low.value).abs() - self.steepest() * (high.at - low.at)
                    }
                    _ => self.direction(rise) * (low.value - high.value),
                };
                let pairs =
                    line.results.windows(2).map(|pair| (excess(&pair[0], &pair[1]), points(pair)));
                pairs.max_by(|a, b| a.0.total_cmp(&b.0))
            }
        };
        let (least, most) = self.extremes();
        worst
            .filter(|&(excess, _)| excess > ROUNDING * (most - least))
            .map(|(_, points)| points)
            .unwrap_or_default()
    }

    /// The area between a chord and the output that strays most from it: equation 8.2 for a bounded
    /// slope, and else equation 5.2.
    fn worst_error(&self, low: &Knot, high: &Knot) -> f64 {
        let (width, rise) = (high.at - low.at, (high.value - low.value).abs());
        self.volume()
            * match self.surface.settings.criterion {
                Criterion::Lipschitz => {
                    ((self.steepest() * width).powi(2) - rise * rise).abs()
                        / (4.0 * self.steepest())
                }
                _ => width * rise / 2.0,
            }
    }

    fn space(&self) -> &'a Space {
        self.surface.space()
    }

    /// That of the unit cube, on the inputs' scales.
    fn volume(&self) -> f64 {
        let length = |input: &emcee_space::Input| {
            input.scale().apply(input.number_at(1.0)) - input.scale().apply(input.number_at(0.0))
        };
        self.space().inputs().iter().map(length).product()
    }

    /// The declared greatest slope, over the unit interval.
    fn steepest(&self) -> f64 {
        self.surface.settings.aim.max_slope * self.volume()
    }

    /// 1 for rising and -1 for falling: as declared, or else as `rise` has it.
    fn direction(&self, rise: f64) -> f64 {
        match self.surface.settings.aim.direction {
            Some(Direction::Rising) => 1.0,
            Some(Direction::Falling) => -1.0,
            None => rise.signum(),
        }
    }

    /// The least and the greatest result.
    fn extremes(&self) -> (f64, f64) {
        let extreme = |of| self.values.values().copied().reduce(of).unwrap_or(0.0);
        (extreme(f64::min as fn(_, _) -> _), extreme(f64::max))
    }

    fn is_taken(&self, point: &Point) -> bool {
        self.is_settled(point) || self.running.contains(point)
    }

    /// Whether it has a result, or never will.
    fn is_settled(&self, point: &Point) -> bool {
        self.values.contains_key(point) || self.dead.contains(point)
    }

    /// How urgent it is to split a region by a run at `middle`. The greatest comes first: by error,
    /// and among equals by `size`, its share of the space.
    fn priority(&self, error: f64, size: f64, corners: &[&Point], middle: &Point) -> [u64; 2] {
        // The nearer together that runs have failed, the less likely is a success between them.
        let hope = match corners.iter().all(|corner| self.dead.contains(corner)) {
            true => size.powf(2.0 / self.space().dims() as f64),
            false => 1.0,
        };
        let thrift = self.surface.thrifts(&[self.space().coordinates(middle)], None)[0];
        // Numbers without a sign sort as their bits do.
        [error, size].map(|merit| (merit * hope * thrift).abs().to_bits())
    }
}

fn points(knots: &[Knot]) -> Vec<Point> {
    knots.iter().map(|knot| knot.point.clone()).collect()
}
