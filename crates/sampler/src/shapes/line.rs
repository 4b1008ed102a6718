//! Intervals of one input, halved in the order of their errors (the Choose and Learn Algorithm).

use std::cmp::Reverse;
use std::collections::BTreeMap;

use emcee_space::Point;

use super::{Shape, Split};

/// A point that is taken, or is about to be.
#[derive(Clone, Debug)]
pub(super) struct Knot {
    pub(super) point: Point,
    /// In the unit interval.
    pub(super) at: f64,
    /// Its result, or else its stand-in.
    pub(super) value: f64,
}

/// The error of the interval between two knots.
pub(super) type Measure<'a> = &'a dyn Fn(&Knot, &Knot) -> f64;

pub(super) struct Line<'a> {
    pub(super) shape: &'a Shape<'a>,
    /// In order.
    pub(super) results: Vec<Knot>,
    /// The ends, and every point that is taken, in order.
    pub(super) knots: Vec<Knot>,
    /// How steep the output is taken to be beyond the outermost results.
    slope: f64,
}

impl<'a> Line<'a> {
    pub(super) fn of(shape: &'a Shape<'a>) -> Self {
        let (least, most) = shape.extremes();
        let slope = if most > least { most - least } else { 1.0 };
        let mut line = Self { shape, results: Vec::new(), knots: Vec::new(), slope };
        line.results = line.in_order(shape.values.keys().cloned());
        let ends = shape.space().inputs()[0].stops(2).into_iter().map(|end| Point::from([end]));
        let others = shape.running.iter().chain(&shape.dead).copied().chain(shape.values.keys());
        line.knots = line.in_order(ends.chain(others.cloned()));
        line
    }

    fn in_order(&self, points: impl Iterator<Item = Point>) -> Vec<Knot> {
        let mut knots: Vec<_> = points.map(|point| self.knot(point)).collect();
        knots.sort_by(|a, b| a.at.total_cmp(&b.at));
        knots.dedup_by(|a, b| a.point == b.point);
        knots
    }

    pub(super) fn knot(&self, point: Point) -> Knot {
        let at = self.shape.space().coordinates(&point)[0];
        let stand_in = || {
            let within = self
                .results
                .first()
                .zip(self.results.last())
                .map_or(0.0, |(first, last)| at.clamp(first.at, last.at));
            self.fit(at) + self.slope * (at - within).abs()
        };
        Knot { value: self.shape.values.get(&point).copied().unwrap_or_else(stand_in), point, at }
    }

    /// The broken line through the results, level beyond the outermost.
    pub(super) fn fit(&self, at: f64) -> f64 {
        let (below, above) =
            self.results.split_at(self.results.partition_point(|knot| knot.at < at));
        match (below.last(), above.first()) {
            (Some(low), Some(high)) => {
                low.value + (high.value - low.value) * (at - low.at) / (high.at - low.at)
            }
            (low, high) => low.or(high).map_or(0.0, |knot| knot.value),
        }
    }

    /// `None` if the input has no value between the two.
    pub(super) fn middle(&self, low: &Knot, high: &Knot) -> Option<Knot> {
        let middle = self.knot(self.shape.space().point_at(&[low.at.midpoint(high.at)]));
        (low.at < middle.at && middle.at < high.at).then_some(middle)
    }

    /// The results, once both ends have been tried. If runs have failed beyond the outermost, so is
    /// the nearest of those: the campaign should find how far the results can reach.
    pub(super) fn covered(&self) -> Option<Vec<&Knot>> {
        let (first, last) = (self.results.first()?, self.results.last()?);
        let is_dead = |knot: &&Knot| self.shape.dead.contains(&knot.point);
        let before = self.knots.iter().filter(is_dead).rfind(|knot| knot.at < first.at);
        let after = self.knots.iter().filter(is_dead).find(|knot| knot.at > last.at);
        let are_tried = [self.knots.first()?, self.knots.last()?]
            .iter()
            .all(|end| self.shape.is_settled(&end.point));
        are_tried.then(|| before.into_iter().chain(&self.results).chain(after).collect())
    }

    /// The ends if they have yet to be run, and then the midpoints.
    pub(super) fn splits(&self, depth: usize, measure: Measure<'_>) -> Vec<Split> {
        let untried = self.knots.iter().filter(|knot| !self.shape.is_taken(&knot.point));
        untried
            .map(|end| (end.point.clone(), 0.0))
            .chain(self.halving(&self.knots, measure))
            .take(depth)
            .collect()
    }

    /// The midpoints of the intervals between `knots` and of their halves, the worst interval first.
    pub(super) fn halving<'b>(
        &'b self,
        knots: &[Knot],
        measure: Measure<'b>,
    ) -> impl Iterator<Item = Split> + use<'a, 'b> {
        let entry = move |low: &Knot, high: &Knot| {
            let (middle, error) = (self.middle(low, high)?, measure(low, high));
            let priority = self.shape.priority(
                error,
                high.at - low.at,
                &[&low.point, &high.point],
                &middle.point,
            );
            Some((
                (priority, Reverse(low.at.abs().to_bits())),
                ([low.clone(), middle, high.clone()], error),
            ))
        };
        let mut intervals: BTreeMap<_, _> =
            knots.windows(2).filter_map(|ends| entry(&ends[0], &ends[1])).collect();
        let midpoints = std::iter::from_fn(move || {
            let (_, ([low, middle, high], error)) = intervals.pop_last()?;
            intervals.extend(entry(&low, &middle).into_iter().chain(entry(&middle, &high)));
            Some((middle.point, error))
        });
        midpoints.filter(|(point, _)| !self.shape.is_taken(point))
    }
}
