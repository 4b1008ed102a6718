//! Lets a criterion that scores a point by itself score the same point at a lower level of fidelity.
//!
//! A run there settles some share of the top level's variance at that point: their squared correlation. It is
//! worth that share of a run at the top.

use super::Scorer;
use crate::belief::{Belief, pooled};

pub(super) struct AnyLevel<'a> {
    pub(super) of_top: Box<dyn Scorer + 'a>,
    /// For each place, that of its point at the top level. A running point at a lower level has none.
    pub(super) tops: &'a [Option<usize>],
}

impl Scorer for AnyLevel<'_> {
    fn ln_score(&self, beliefs: &[Belief], at: usize) -> f64 {
        match self.tops[at] {
            Some(top) if top != at => {
                let settled = pooled(beliefs, |belief| belief.variance_fall(at, top));
                let share = settled / pooled(beliefs, |belief| belief.variance(top));
                self.of_top.ln_score_of_share(beliefs, top, share.clamp(0.0, 1.0))
            }
            _ => self.of_top.ln_score(beliefs, at),
        }
    }

    fn stand_in(&mut self, beliefs: &[Belief], at: usize) {
        if self.tops[at] == Some(at) {
            self.of_top.stand_in(beliefs, at);
        }
    }

    fn prepare(&mut self, beliefs: &[Belief]) {
        self.of_top.prepare(beliefs);
    }
}
