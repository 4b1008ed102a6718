//! The abscissae on which all runs' curves are put.

use std::fmt;
use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Fault, MOST_VALUES};

/// Two or more ascending abscissae. Cloning is cheap.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Grid {
    points: Arc<[f64]>,
    /// Whether curves are interpolated in the logarithm of the abscissa.
    log: bool,
}

#[derive(Deserialize)]
struct Unchecked {
    points: Vec<f64>,
    log: bool,
}

impl TryFrom<Unchecked> for Grid {
    type Error = Fault;

    fn try_from(Unchecked { points, log }: Unchecked) -> Result<Self, Fault> {
        Self::new(points, log)
    }
}

impl Grid {
    /// These very abscissae.
    pub fn new(points: Vec<f64>, log: bool) -> Result<Self, Fault> {
        let fault = if !(2..=MOST_VALUES).contains(&points.len()) {
            format!("must have a grid of 2 to {MOST_VALUES} points")
        } else if log && points[0] <= 0.0 {
            "has a grid on a log scale, which must start above 0".into()
        } else if !points.is_sorted_by(|a, b| a < b && (b - a).is_finite()) {
            "must have a grid that rises from each point to the next".into()
        } else {
            return Ok(Self { points: points.into(), log });
        };
        Err(Fault(fault))
    }

    /// `count` abscissae from `min` to `max`, evenly on their scale.
    pub fn even(min: f64, max: f64, count: usize, log: bool) -> Result<Self, Fault> {
        let point = |index: usize| {
            let share = index as f64 / (count - 1) as f64;
            match index {
                0 => min,
                _ if index == count - 1 => max,
                _ if log => rounded(min * (max / min).powf(share)),
                _ => {
                    let at = min + (max - min) * share;
                    if at.abs() < 1e-13 * (max - min) { 0.0 } else { rounded(at) }
                }
            }
        };
        Self::new((0..count.min(MOST_VALUES + 1)).map(point).collect(), log)
    }

    /// The abscissae.
    pub fn points(&self) -> &[f64] {
        &self.points
    }

    /// Whether it is best drawn on a log scale: it is declared so, or its points grow by a ratio.
    pub fn looks_logarithmic(&self) -> bool {
        let ((first, last), middle) = (self.ends(), self.points[self.points.len() / 2]);
        let is_geometric = (0.5..2.0).contains(&(middle / (first * last).sqrt()));
        self.log || (first > 0.0 && last > 50.0 * first && is_geometric)
    }

    /// The first and the last abscissa.
    pub fn ends(&self) -> (f64, f64) {
        (self.points[0], self.points[self.points.len() - 1])
    }

    /// Where an abscissa lies, counted in points from the first. `None` beyond the ends.
    pub fn position(&self, at: f64) -> Option<f64> {
        let (first, last) = self.ends();
        let above =
            self.points.partition_point(|&point| point < at).clamp(1, self.points.len() - 1);
        let [from, to] = [above - 1, above].map(|index| self.scaled(self.points[index]));
        (first..=last)
            .contains(&at)
            .then(|| (above - 1) as f64 + (self.scaled(at) - from) / (to - from))
    }

    /// How far a curve with these ascending abscissae may be continued at each end. Cells' centres
    /// stop half a step short of a wall, and an airfoil's nodes just short of its nose.
    fn reach(&self, along: &[f64]) -> (f64, f64) {
        let (first, last) = self.ends();
        let range = self.scaled(last) - self.scaled(first);
        let beyond = |end: f64, next: f64| {
            let step = (self.scaled(end) - self.scaled(next)).abs();
            (0.501 * step).min(0.05 * range).max(1e-3 * range)
        };
        let ([low, second], [last_but_one, high]) =
            ([along[0], along[1]], [along[along.len() - 2], along[along.len() - 1]]);
        let unscaled = |at: f64| if self.log { at.exp() } else { at };
        (
            unscaled(self.scaled(low) - beyond(low, second)),
            unscaled(self.scaled(high) + beyond(high, last_but_one)),
        )
    }

    /// A curve's values at some of its positions, by linear interpolation. `along` ascends.
    pub(crate) fn resample(
        &self,
        (along, values): (&[f64], &[f64]),
        positions: Range<usize>,
    ) -> Result<Vec<f64>, Fault> {
        let ((first, last), (low, high)) = (self.ends(), self.reach(along));
        if first < low || last > high {
            return Err(Fault(format!(
                "runs from {:?} to {:?}, which does not cover its grid from {first:?} to {last:?}",
                along[0],
                along[along.len() - 1]
            )));
        }
        let value = |&at: &f64| {
            let (start, end) =
                (along.partition_point(|&x| x < at), along.partition_point(|&x| x <= at));
            if start < end {
                return values[start].midpoint(values[end - 1]);
            }
            let right = start.clamp(1, along.len() - 1);
            let [a, b, x] = [along[right - 1], along[right], at].map(|at| self.scaled(at));
            // A line is continued for half a step at most, and from 0 there is no logarithm.
            let share = match along[right - 1] {
                _ if a == b => f64::from(x > a),
                left if self.log && left <= 0.0 => (at - left) / (along[right] - left),
                _ => ((x - a) / (b - a)).clamp(-0.501, 1.501),
            };
            values[right - 1] + share * (values[right] - values[right - 1])
        };
        Ok(self.points[positions].iter().map(value).collect())
    }

    fn scaled(&self, at: f64) -> f64 {
        if self.log { at.max(f64::MIN_POSITIVE).ln() } else { at }
    }
}

/// To 14 digits, so that a point reads 0.07 and not 0.07000000000000001.
fn rounded(at: f64) -> f64 {
    format!("{at:.13e}").parse().unwrap_or(at)
}

/// Short, however many points it has.
impl fmt::Debug for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut hasher = DefaultHasher::new();
        self.points.iter().for_each(|at| hasher.write_u64(at.to_bits()));
        write!(f, "Grid({:?}, log: {}, {:016x})", self.ends(), self.log, hasher.finish())
    }
}
