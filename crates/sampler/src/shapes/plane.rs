//! Two inputs and a monotone output (section 5.2): rectangles, quartered in the order of their errors.
//!
//! The paper gives no formula for the error. A rectangle's fit `h` is the plane through its lowest
//! corner, its highest and one more, so its mean is halfway between the first two. The integral of
//! `|h - f|` is convex in `f`, so the worst `f` is lowest on one part and highest on the rest. Making a
//! part highest gains most where `h` is low, but that part must lie where `h` is high (Harris's
//! inequality), so the worst `f` is level. The error is half the area times the rise, as in equation 5.2.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use emcee_space::Point;

use super::{Shape, Split};

/// Each result is compared with this many of those before it along the first input.
const MOST_COMPARED: usize = 2000;

#[derive(Clone)]
struct Cell {
    /// The least values of both inputs, and the greatest.
    ends: [Point; 2],
    /// The results or stand-ins at its corners, by the end of each input.
    values: [[f64; 2]; 2],
}

impl Cell {
    fn corner(&self, first: usize, second: usize) -> Point {
        [self.ends[first][0].clone(), self.ends[second][1].clone()].into()
    }

    fn corners(&self) -> [Point; 4] {
        [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(first, second)| self.corner(first, second))
    }

    /// Between the corners, at shares of each side.
    fn blend(&self, [first, second]: [f64; 2]) -> f64 {
        let [low, high] = self.values.map(|[low, high]| low + (high - low) * second);
        low + (high - low) * first
    }
}

pub(super) struct Plane<'a> {
    shape: &'a Shape<'a>,
    whole: Cell,
    /// For each input, the index of the end at which the output is lower.
    lower: [usize; 2],
    /// Whether that is declared, or has shown in the results.
    is_oriented: bool,
    /// The results, at places that are turned so that the output rises along both inputs. In order.
    results: Vec<([f64; 2], f64, &'a Point)>,
}

impl<'a> Plane<'a> {
    pub(super) fn of(shape: &'a Shape<'a>) -> Self {
        let stops: Vec<_> = shape.space().inputs().iter().map(|input| input.stops(2)).collect();
        let ends = [0, 1].map(|end| stops.iter().map(|stops| stops[end].clone()).collect());
        let (least, most) = shape.extremes();
        let mut plane = Self {
            shape,
            whole: Cell { ends, values: [[0.0; 2]; 2] },
            lower: [0; 2],
            is_oriented: false,
            results: Vec::new(),
        };
        plane.whole = plane.cell(plane.whole.ends.clone(), |_| least.midpoint(most));
        let rises = [0, 1].map(|axis| rise_along(shape, axis));
        plane.lower = rises.map(|rise| usize::from(shape.direction(rise) < 0.0));
        plane.is_oriented = shape.surface.settings.aim.direction.is_some() || !rises.contains(&0.0);
        plane.results = shape
            .values
            .iter()
            .map(|(point, &value)| (plane.turned(point), value, point))
            .collect();
        plane.results.sort_by(|(a, ..), (b, ..)| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        plane
    }

    /// The serial algorithm is replayed from the start, and those of its points that are not taken are due.
    pub(super) fn splits(&self, depth: usize) -> Vec<Split> {
        let mut count = 0usize;
        let mut entry = |cell: Cell| {
            let (area, corners, values) =
                (self.area(&cell), cell.corners(), cell.values.as_flattened());
            // No result will replace a failed run's stand-in, so there the bound's own limits count.
            let [least, most] = match corners.iter().any(|corner| self.shape.dead.contains(corner))
            {
                true => self.limits(&cell),
                false => [f64::min, f64::max].map(|of| values.iter().copied().fold(f64::NAN, of)),
            };
            let rise = (most - least).abs();
            let priority = self.shape.priority(
                area * rise / 2.0,
                area / self.shape.volume(),
                &corners.each_ref(),
                &self.centre(&cell),
            );
            count += 1;
            ((priority, Reverse(count)), (cell, area * rise / 2.0))
        };
        let (mut cells, mut seen, mut splits) =
            (BTreeMap::from([entry(self.whole.clone())]), HashSet::new(), Vec::new());
        let mut due: Vec<_> =
            self.whole.corners().into_iter().map(|corner| (corner, 0.0)).collect();
        loop {
            splits
                .extend(due.drain(..).filter(|(point, _)| {
                    !self.shape.is_taken(point) && seen.insert(point.clone())
                }));
            let Some((_, (cell, error))) = cells.pop_last().filter(|_| splits.len() < depth) else {
                break;
            };
            let quarters = self.quarters(&cell);
            let centre = quarters.first().map(|_| self.centre(&cell));
            due.extend(
                centre
                    .into_iter()
                    .chain(quarters.iter().flat_map(Cell::corners))
                    .map(|point| (point, error)),
            );
            cells.extend(quarters.into_iter().map(&mut entry));
        }
        splits.truncate(depth);
        splits
    }

    /// Leaves out the rectangles at whose every corner the run has failed.
    pub(super) fn bound(&self) -> Option<f64> {
        let mut cells = vec![self.whole.clone()];
        let mut bound = 0.0;
        while let Some(cell) = cells.pop() {
            let (quarters, corners) = (self.quarters(&cell), cell.corners());
            let is_exact =
                quarters.is_empty() && corners.iter().all(|corner| self.shape.is_settled(corner));
            if !quarters.is_empty() && self.shape.is_settled(&self.centre(&cell)) {
                cells.extend(quarters);
            } else if !is_exact && !corners.iter().all(|corner| self.shape.dead.contains(corner)) {
                let [least, most] = self.limits(&cell);
                bound += self.area(&cell) * (most - least).abs() / 2.0;
            }
        }
        self.whole.corners().iter().all(|corner| self.shape.is_settled(corner)).then_some(bound)
    }

    pub(super) fn fit(&self, point: &Point) -> f64 {
        let mut cell = self.whole.clone();
        let holds =
            |cell: &Cell| self.shares(cell, point).iter().all(|share| (0.0..=1.0).contains(share));
        while self.shape.is_settled(&self.centre(&cell))
            && let Some(quarter) = self.quarters(&cell).into_iter().find(holds)
        {
            cell = quarter;
        }
        let ([least, most], [first, second]) = (self.limits(&cell), self.lower);
        let third = self
            .shape
            .values
            .get(&cell.corner(1 - first, second))
            .copied()
            .unwrap_or(least.midpoint(most));
        let shares = self.shares(&cell, point);
        let [along, across] =
            [0, 1].map(|axis| (self.lower[axis] as f64 - shares[axis].clamp(0.0, 1.0)).abs());
        self.shape
            .values
            .get(point)
            .copied()
            .unwrap_or(least + (third - least) * along + (most - third) * across)
    }

    /// The result that is farthest below one that should be no higher, by how much, and the two.
    pub(super) fn contradiction(&self) -> Option<(f64, Vec<Point>)> {
        let pairs = self.results.iter().enumerate().flat_map(|(index, upper)| {
            let before = self.results[index.saturating_sub(MOST_COMPARED)..index].iter();
            before
                .filter(|lower| lower.0[1] <= upper.0[1])
                .filter(|lower| {
                    self.is_oriented || (0..2).any(|axis| lower.0[axis] == upper.0[axis])
                })
                .map(move |lower| (lower.1 - upper.1, [lower.2, upper.2]))
        });
        pairs
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(excess, pair)| (excess, pair.map(Point::clone).into()))
    }

    /// The least and the most that the output can be in a cell. For a corner with no result, the results
    /// beyond it say; if there are none, the most extreme of all stands in.
    fn limits(&self, cell: &Cell) -> [f64; 2] {
        let [first, second] = self.lower;
        let limit = |corner: Point, sign: f64| {
            self.shape.values.get(&corner).copied().unwrap_or_else(|| {
                let (place, (least, most)) = (self.turned(&corner), self.shape.extremes());
                let beyond = self
                    .results
                    .iter()
                    .filter(|(at, ..)| (0..2).all(|axis| sign * (at[axis] - place[axis]) >= 0.0));
                sign * beyond
                    .map(|(_, value, _)| sign * value)
                    .fold((sign * least).max(sign * most), f64::min)
            })
        };
        [limit(cell.corner(first, second), -1.0), limit(cell.corner(1 - first, 1 - second), 1.0)]
    }

    fn cell(&self, ends: [Point; 2], stand_in: impl Fn(&Point) -> f64) -> Cell {
        let cell = Cell { ends, values: [[0.0; 2]; 2] };
        let value = |corner: Point| {
            self.shape.values.get(&corner).copied().unwrap_or_else(|| stand_in(&corner))
        };
        Cell {
            values: [0, 1].map(|first| [0, 1].map(|second| value(cell.corner(first, second)))),
            ..cell
        }
    }

    fn centre(&self, cell: &Cell) -> Point {
        let [low, high] = cell.ends.each_ref().map(|end| self.shape.space().coordinates(end));
        self.shape.space().point_at(&[low[0].midpoint(high[0]), low[1].midpoint(high[1])])
    }

    /// Two halves or nothing, where discrete inputs have no value between the ends.
    fn quarters(&self, cell: &Cell) -> Vec<Cell> {
        let (centre, [low, high]) = (self.centre(cell), &cell.ends);
        let [firsts, seconds] = [0, 1].map(|axis| {
            let mut values = vec![&low[axis], &centre[axis], &high[axis]];
            values.dedup();
            values
        });
        let spans = seconds
            .windows(2)
            .flat_map(|second| firsts.windows(2).map(move |first| (first, second)));
        let ends = spans.map(|(first, second)| {
            [0, 1].map(|end| Point::from([first[end].clone(), second[end].clone()]))
        });
        let parts = ends.filter(|ends| *ends != cell.ends);
        parts.map(|ends| self.cell(ends, |corner| cell.blend(self.shares(cell, corner)))).collect()
    }

    /// How far along each side of a cell a point is.
    fn shares(&self, cell: &Cell, point: &Point) -> [f64; 2] {
        let [low, high, place] =
            [&cell.ends[0], &cell.ends[1], point].map(|at| self.shape.space().coordinates(at));
        [0, 1].map(|axis| (place[axis] - low[axis]) / (high[axis] - low[axis]))
    }

    fn area(&self, cell: &Cell) -> f64 {
        let [low, high] = cell.ends.each_ref().map(|end| self.shape.space().coordinates(end));
        (high[0] - low[0]) * (high[1] - low[1]) * self.shape.volume()
    }

    fn turned(&self, point: &Point) -> [f64; 2] {
        let place = self.shape.space().coordinates(point);
        [0, 1].map(|axis| (self.lower[axis] as f64 - place[axis]).abs())
    }
}

/// From the first result to the last, summed over the lines on which the other input is fixed.
fn rise_along(shape: &Shape<'_>, axis: usize) -> f64 {
    let placed =
        shape.values.iter().map(|(point, &value)| (shape.space().coordinates(point), value));
    let mut results: Vec<_> = placed.map(|(at, value)| (at[1 - axis], at[axis], value)).collect();
    results.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    results.chunk_by(|a, b| a.0 == b.0).map(|line| line[line.len() - 1].2 - line[0].2).sum()
}
