//! Makes a function of the points that a solver wrote, or says why they are none.

use std::ops::Range;

use crate::Fault;

/// An abscissa and its value.
type Point = (f64, f64);

/// The points in ascending order. Of a curve that turns back, such as one round an airfoil, only the
/// `branch` that is asked for, counted from 1. An abscissa that stands twice marks a jump.
pub(crate) fn ascending(
    mut points: Vec<Point>,
    branch: Option<usize>,
) -> Result<Vec<Point>, Fault> {
    if let Some(row) = points.iter().position(|(at, _)| !at.is_finite()) {
        return Err(Fault(format!("has the abscissa {} in row {}", points[row].0, row + 1)));
    }
    let branches = branches(&points);
    match (branch, &branches[..]) {
        (Some(branch), all) => {
            let (chosen, count) = (all.get(branch.wrapping_sub(1)), all.len());
            let lack = || Fault(format!("has no branch {branch}: its abscissae make {count}"));
            points = points[chosen.ok_or_else(lack)?.clone()].to_vec();
        }
        (None, [first, _, ..]) => {
            let (row, turn) = (first.end, points[first.end - 1].0);
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            if !is_merely_unsorted(&points, branches.len()) {
                return Err(Fault(format!(
                    "turns back at {turn}, in row {row}, so it has two values at some abscissae; \
                     take the part before the turn with `branch = 1`, or the next with `branch = 2`"
                )));
            }
        }
        (None, _) => {}
    }
    if let Some((at, value)) = points.iter().find(|(_, value)| !value.is_finite()) {
        return Err(Fault(format!("is {value} at {at}")));
    }
    if points.first().map(|first| first.0) > points.last().map(|last| last.0) {
        points.reverse();
    }
    points.dedup();
    check_repeats(&points).map(|()| points)
}

/// The stretches over which the abscissa keeps its direction. Neighbours share their turning point.
fn branches(points: &[Point]) -> Vec<Range<usize>> {
    let (mut branches, mut start, mut direction, mut last_move) = (Vec::new(), 0, 0.0, 0);
    for (row, pair) in points.windows(2).enumerate().filter(|(_, pair)| pair[0].0 != pair[1].0) {
        let step = (pair[1].0 - pair[0].0).signum();
        if step == -direction {
            branches.push(start..last_move + 1);
            start = row;
        }
        (direction, last_move) = (step, row + 1);
    }
    branches.push(start..points.len());
    branches
}

/// Points in a mesh's order turn all the time. Once sorted they make one line, unless they are of
/// two sides of a body, between which the line then zigzags.
fn is_merely_unsorted(sorted: &[Point], branches: usize) -> bool {
    let zigzags = sorted.windows(3).filter(|at| (at[1].1 - at[0].1) * (at[2].1 - at[1].1) < 0.0);
    branches > (sorted.len() / 4).max(3) && zigzags.count() <= sorted.len() / 8
}

fn check_repeats(points: &[Point]) -> Result<(), Fault> {
    /// A smaller difference, as a share of the range, comes of abscissae that were rounded.
    const LEAST_JUMP: f64 = 0.02;

    if points.first().map(|first| first.0) == points.last().map(|last| last.0) {
        return Err(Fault::new("has one abscissa only, and a curve takes two or more"));
    }
    let extreme =
        |of: fn(f64, f64) -> f64| points.iter().map(|&(_, value)| value).reduce(of).unwrap_or(0.0);
    let least = LEAST_JUMP * (extreme(f64::max) - extreme(f64::min));
    let is_jump = |pair: &&[Point]| pair[0].0 == pair[1].0 && (pair[0].1 - pair[1].1).abs() > least;
    let jumps: Vec<_> = points.windows(2).filter(is_jump).collect();
    match jumps.first() {
        Some([(at, first), (_, second)]) if jumps.len() > (points.len() / 20).max(3) => {
            Err(Fault(format!(
                "has two values at each of {} abscissae, such as {first} and {second} at {at}; \
                 write each side as a curve of its own, or the abscissae with more digits",
                jumps.len()
            )))
        }
        _ => Ok(()),
    }
}
