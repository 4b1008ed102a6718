//! Which results lie on which side of a jump.

use crate::Data;

const LEAST_ON_A_SIDE: usize = 3;

/// Whether each is on the first side. `None` if there are too few results for two sides.
pub(super) fn part(data: Data<'_>) -> Option<Vec<bool>> {
    plateau(data.values).or_else(|| by_linkage(data))
}

/// Which results have the commonest value, if so many have it that it is a plateau.
pub(crate) fn plateau(values: &[f64]) -> Option<Vec<bool>> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let equals = sorted.chunk_by(|a, b| a == b).max_by_key(|equals| equals.len())?;
    let suits = equals.len() >= LEAST_ON_A_SIDE.max(values.len() / 10)
        && equals.len() + LEAST_ON_A_SIDE <= values.len();
    suits.then(|| values.iter().map(|&value| value == equals[0]).collect())
}

/// Parts the results by single linkage: at the longest step of the shortest tree that joins them,
/// where a step is long if its ends are far apart or differ in their outputs.
fn by_linkage(data: Data<'_>) -> Option<Vec<bool>> {
    let count = data.values.len();
    let mean = data.values.iter().map(|value| (value - data.values[0]) / count as f64).sum::<f64>()
        + data.values[0];
    let unit = data.values.iter().map(|value| (value - mean).abs() / count as f64).sum::<f64>();
    let step = |a: usize, b: usize| {
        let squares: f64 =
            data.points[a].iter().zip(&data.points[b]).map(|(a, b)| (a - b).powi(2)).sum();
        (data.values[a] - data.values[b]).abs() / unit + (squares / data.axes.len() as f64).sqrt()
    };

    // Prim's algorithm. Each link is a result, the one that it hangs from, and the step between them.
    let mut waiting: Vec<_> =
        (1..count).filter(|_| unit.is_normal()).map(|row| (row, 0, step(row, 0))).collect();
    let mut links = Vec::new();
    while let Some(nearest) =
        (0..waiting.len()).min_by(|&a, &b| waiting[a].2.total_cmp(&waiting[b].2))
    {
        let link @ (joined, ..) = waiting.swap_remove(nearest);
        links.push(link);
        for (row, parent, length) in &mut waiting {
            let shortcut = step(*row, joined);
            if shortcut < *length {
                (*parent, *length) = (joined, shortcut);
            }
        }
    }

    let mut sizes = vec![1; count];
    links.iter().rev().for_each(|&(row, parent, _)| sizes[parent] += sizes[row]);
    let is_even =
        |link: &&(usize, usize, f64)| sizes[link.0].min(count - sizes[link.0]) >= LEAST_ON_A_SIDE;
    let (cut, ..) = *links.iter().filter(is_even).max_by(|a, b| a.2.total_cmp(&b.2))?;
    let mut is_below = vec![false; count];
    links.iter().for_each(|&(row, parent, _)| is_below[row] = row == cut || is_below[parent]);
    Some(is_below)
}
