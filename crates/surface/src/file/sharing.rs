//! Outputs that share fits, as a surface file holds them.

use std::sync::Arc;

use emcee_surrogate::{PointTable, Posterior, SavedModel};
use serde::{Deserialize, Serialize};

use crate::sharing::{Follower, Leader};

#[derive(Serialize, Deserialize)]
pub(super) struct SavedFollower {
    /// Each one's index among the file's `leaders`, with its multiple.
    leaders: Vec<(usize, f64)>,
    overlap: f64,
    remainder: SavedModel,
}

impl SavedFollower {
    /// Adds its leaders to `all`, unless they are there.
    pub(super) fn of(
        follower: &Follower,
        all: &mut Vec<Arc<Leader>>,
        points: &mut PointTable,
    ) -> Option<Self> {
        let listed = |(multiple, leader): &(f64, Arc<Leader>)| {
            let index =
                all.iter().position(|known| Arc::ptr_eq(known, leader)).unwrap_or_else(|| {
                    all.push(leader.clone());
                    all.len() - 1
                });
            (index, *multiple)
        };
        Some(Self {
            leaders: follower.leaders.iter().map(listed).collect(),
            overlap: follower.overlap,
            remainder: follower.remainder.save(points)?,
        })
    }

    pub(super) fn restore(
        self,
        all: &[Arc<Leader>],
        model: impl Fn(SavedModel) -> Result<Arc<dyn Posterior>, String>,
    ) -> Result<Arc<Follower>, String> {
        let leader = |&(index, multiple): &(usize, f64)| Some((multiple, all.get(index)?.clone()));
        let leaders = self.leaders.iter().map(leader).collect::<Option<_>>();
        let leaders = leaders.ok_or("an output follows a model that is not there")?;
        Ok(Arc::new(Follower { leaders, overlap: self.overlap, remainder: model(self.remainder)? }))
    }
}
