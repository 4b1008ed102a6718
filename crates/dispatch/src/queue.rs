//! Where the next point comes from: a point's replicates, then the queue, then the reserve.

use std::collections::{HashMap, HashSet, VecDeque};
use std::hash::Hash;

use crate::{Candidate, Change, Origin, Run};

/// Space-filling points, which may repeat. When they end, the space has no others.
pub(crate) type Reserve<P> = Box<dyn Iterator<Item = P> + Send>;

pub(crate) struct Queue<P> {
    ranked: VecDeque<Candidate<P>>,
    reserve: Reserve<P>,
    reserve_ended: bool,
    /// How many runs each point has had.
    uses: HashMap<P, u32>,
    replicates: u32,
    /// The last point taken, while it is owed replicates.
    replicating: Option<(P, Origin)>,
}

impl<P: Clone + Eq + Hash> Queue<P> {
    pub(crate) fn new(
        ranked: Vec<Candidate<P>>,
        runs: &[Run<P>],
        replicates: u32,
        reserve: Reserve<P>,
    ) -> Self {
        let mut queue = Self {
            ranked: ranked.into(),
            reserve,
            reserve_ended: false,
            uses: HashMap::new(),
            replicates,
            replicating: None,
        };
        for run in runs {
            queue.count_use(&run.point, run.origin);
        }
        queue
    }

    pub(crate) fn len(&self) -> usize {
        self.ranked.len()
    }

    /// The points of the initial design that are still to run. They lead the queue.
    pub(crate) fn initial(&self) -> impl Iterator<Item = &Candidate<P>> {
        self.ranked.iter().take_while(|candidate| candidate.origin == Origin::Initial)
    }

    /// Whether the next point was settled before any ranking: a replicate, or an initial point.
    pub(crate) fn next_is_planned(&self) -> bool {
        self.replicating.is_some() || self.initial().next().is_some()
    }

    pub(crate) fn is_exhausted(&self) -> bool {
        self.reserve_ended && self.ranked.is_empty() && self.replicating.is_none()
    }

    pub(crate) fn take(&mut self, changes: &mut Vec<Change<P>>) -> Option<(P, Origin)> {
        if let Some((point, origin)) = self.replicating.take() {
            self.count_use(&point, origin);
            return Some((point, origin));
        }
        while let Some(Candidate { point, origin, .. }) = self.ranked.pop_front() {
            changes.push(Change::QueuePopped);
            if !self.uses.contains_key(&point) {
                self.count_use(&point, origin);
                return Some((point, origin));
            }
        }
        self.take_from_reserve()
    }

    pub(crate) fn take_from_reserve(&mut self) -> Option<(P, Origin)> {
        let Some(point) = self.reserve.find(|point| !self.uses.contains_key(point)) else {
            self.reserve_ended = true;
            return None;
        };
        self.count_use(&point, Origin::Reserve);
        Some((point, Origin::Reserve))
    }

    /// Puts `ranking` behind what is left of the initial design, less any point already taken.
    pub(crate) fn replace(&mut self, ranking: Vec<Candidate<P>>, changes: &mut Vec<Change<P>>) {
        let mut queued = HashSet::new();
        let is_new = |candidate: &Candidate<P>| {
            !self.uses.contains_key(&candidate.point) && queued.insert(candidate.point.clone())
        };
        let queue: Vec<_> = self.initial().cloned().chain(ranking).filter(is_new).collect();
        self.ranked = queue.iter().cloned().collect();
        changes.push(Change::QueueReplaced(queue));
    }

    fn count_use(&mut self, point: &P, origin: Origin) {
        let uses = self.uses.entry(point.clone()).or_default();
        *uses += 1;
        self.replicating = (*uses < self.replicates).then(|| (point.clone(), origin));
    }
}
