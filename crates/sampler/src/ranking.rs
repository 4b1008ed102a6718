//! What the sampler gives: points in the order that they should run.

use emcee_space::{Point, Space};

use crate::neighbours::Neighbours;

/// One point of a [`Ranking`].
#[derive(Clone, Debug, PartialEq)]
pub struct Pick {
    /// Where to run.
    pub point: Point,
    /// The criterion's value given the picks before it; a variance is a share of the outputs' own.
    /// `None` if no model ranked it.
    pub score: Option<f64>,
    /// The squared distance to the nearest point that the ranking knew of.
    pub(crate) clearance: f64,
    pub(crate) is_repeat: bool,
}

impl Pick {
    /// Whether its point has a result already, and is worth another.
    pub fn is_repeat(&self) -> bool {
        self.is_repeat
    }
}

/// Points, best first, of which every prefix is a good batch.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ranking {
    pub(crate) picks: Vec<Pick>,
    pub(crate) batch: Option<usize>,
}

impl Ranking {
    /// The points, best first.
    pub fn picks(&self) -> &[Pick] {
        &self.picks
    }

    /// How many of them bring the variance down to `variance_ratio`, if that is set and they do.
    pub fn batch(&self) -> Option<usize> {
        self.batch
    }

    /// Takes account of points that were handed out while the ranking was being made. A pick
    /// whose nearest neighbour is now one of them goes to the back: its score no longer holds.
    pub fn reconcile<'a>(
        &mut self,
        space: &Space,
        handed_out: impl IntoIterator<Item = &'a Point>,
    ) {
        let newcomers: Vec<_> =
            handed_out.into_iter().map(|point| space.coordinates(point)).collect();
        let newcomers = Neighbours::new(space, &newcomers);
        self.picks.sort_by_cached_key(|pick| {
            newcomers.gap(&space.coordinates(&pick.point)) < pick.clearance
        });
    }
}
