//! Cuts many results into neighbourhoods, so that the cost of a fit grows linearly.

use super::structure::Structure;
use crate::numeric::covariance::FIRST_COORDINATE;
use crate::numeric::strips::Strips;

/// A tree of halvings, in the coordinates in which a kernel measures distance.
#[derive(Debug)]
pub(super) enum Blocks {
    /// The index of a block.
    Leaf(usize),
    Split {
        channel: usize,
        threshold: f64,
        halves: Box<[Blocks; 2]>,
    },
}

/// The points as the term on all inputs sees them.
pub(super) fn places(structure: &Structure, parameters: &[f64], points: &[Vec<f64>]) -> Strips {
    structure.terms[structure.terms.len() - 1].embed(&structure.sites(points), parameters)
}

impl Blocks {
    /// Gives the tree, and the rows of each block: `most` at most.
    pub(super) fn new(places: &Strips, most: usize) -> (Self, Vec<Vec<usize>>) {
        let mut members = Vec::new();
        (Self::halve(places, (0..places.rows()).collect(), most, &mut members), members)
    }

    fn halve(
        places: &Strips,
        mut rows: Vec<usize>,
        most: usize,
        members: &mut Vec<Vec<usize>>,
    ) -> Self {
        if rows.len() <= most {
            members.push(rows);
            return Self::Leaf(members.len() - 1);
        }
        let spread = |&channel: &usize| {
            let mean =
                rows.iter().map(|&row| places[(row, channel)]).sum::<f64>() / rows.len() as f64;
            rows.iter().map(|&row| (places[(row, channel)] - mean).abs()).sum::<f64>()
        };
        let widest =
            (FIRST_COORDINATE..places.columns()).max_by(|a, b| spread(a).total_cmp(&spread(b)));
        let channel = widest.unwrap_or(0);
        rows.sort_by(|&a, &b| places[(a, channel)].total_cmp(&places[(b, channel)]));
        let upper = rows.split_off(rows.len() / 2);
        let threshold = places[(upper[0], channel)];
        let halves = Box::new([rows, upper].map(|half| Self::halve(places, half, most, members)));
        Self::Split { channel, threshold, halves }
    }

    pub(super) fn find(&self, places: &Strips, row: usize) -> usize {
        match self {
            Self::Leaf(block) => *block,
            Self::Split { channel, threshold, halves } => {
                halves[usize::from(places[(row, *channel)] >= *threshold)].find(places, row)
            }
        }
    }
}

/// The rows of a block and of those nearest to its bounding box, `most` in all.
pub(super) fn with_halo(places: &Strips, block: &[usize], most: usize) -> Vec<usize> {
    let bounds = |channel| {
        let along = || block.iter().map(|&row| places[(row, channel)]);
        (channel, along().fold(f64::INFINITY, f64::min), along().fold(f64::NEG_INFINITY, f64::max))
    };
    let bounds: Vec<_> = (FIRST_COORDINATE..places.columns()).map(bounds).collect();
    let mut distances = vec![0.0; places.rows()];
    for (row, distance) in distances.iter_mut().enumerate() {
        let gap = |&(channel, low, high): &(usize, f64, f64)| {
            (low - places[(row, channel)]).max(places[(row, channel)] - high).max(0.0)
        };
        *distance = bounds.iter().map(gap).map(|gap| gap * gap).sum();
    }
    block.iter().for_each(|&row| distances[row] = -1.0);
    let mut rows: Vec<_> = (0..places.rows()).collect();
    let nearer = |a: &usize, b: &usize| distances[*a].total_cmp(&distances[*b]).then(a.cmp(b));
    if rows.len() > most {
        rows.select_nth_unstable_by(most, nearer);
        rows.truncate(most);
    }
    rows.sort_unstable_by(nearer);
    rows
}
