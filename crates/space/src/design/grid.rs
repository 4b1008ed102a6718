//! Full factorial designs, with as nearly the same number of values for each input as can be.

use std::iter::successors;

use crate::{Input, Point, Space, Value};

/// The sizes that a grid can have, rising.
pub fn grid_sizes(space: &Space) -> impl Iterator<Item = usize> {
    shapes(space).map_while(|counts| size(&counts))
}

/// The grid of `count` points, feasible or not, if there is one. The last input changes fastest.
pub fn grid(space: &Space, count: usize) -> Option<Vec<Point>> {
    let counts = shapes(space)
        .nth(grid_sizes(space).take_while(|&size| size <= count).position(|size| size == count)?)?;
    let axes = space.inputs().iter().zip(counts).map(|(input, count)| values(input, count));
    let rows = axes.fold(vec![Vec::new()], |rows, axis| {
        let longer = |row: Vec<Value>| {
            axis.iter().map(move |value| [&row[..], std::slice::from_ref(value)].concat())
        };
        rows.into_iter().flat_map(longer).collect()
    });
    Some(rows.into_iter().map(Point::from).collect())
}

/// How many values each input has. From one grid to the next, the first with the fewest gains one.
fn shapes(space: &Space) -> impl Iterator<Item = Vec<usize>> {
    let least = space.inputs().iter().map(|input| input.stops(2).len());
    successors(Some(least.collect()), |counts: &Vec<usize>| {
        let has_more = |&at: &usize| {
            space.inputs()[at].level_count().is_none_or(|all| (counts[at] as u64) < all)
        };
        let mut next = counts.clone();
        next[(0..counts.len()).filter(has_more).min_by_key(|&at| counts[at])?] += 1;
        Some(next)
    })
}

fn size(counts: &[usize]) -> Option<usize> {
    counts.iter().try_fold(1usize, |size, &count| size.checked_mul(count))
}

/// Evenly spread places can fall on one discrete value, so more are tried until enough differ.
fn values(input: &Input, count: usize) -> Vec<Value> {
    let tried = successors(Some(count), |most| most.checked_add(most.div_ceil(16)));
    let enough =
        tried.map(|most| input.stops(most)).find(|stops| stops.len() >= count).unwrap_or_default();
    (0..count)
        .filter_map(|at| {
            enough.get(at * enough.len().saturating_sub(1) / (count - 1).max(1)).cloned()
        })
        .collect()
}
