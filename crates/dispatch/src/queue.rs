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

    /// The points that no ranking replaces: the operator's, then the initial design's. They lead.
    pub(crate) fn planned(&self) -> impl Iterator<Item = &Candidate<P>> {
        let is_planned = |origin| matches!(origin, Origin::Operator | Origin::Initial);
        self.ranked.iter().take_while(move |candidate| is_planned(candidate.origin))
    }

    /// How many of the operator's points are still to run.
    pub(crate) fn added(&self) -> usize {
        self.ranked.iter().take_while(|candidate| candidate.origin == Origin::Operator).count()
    }

    /// Puts a point of the operator's at the head, behind the operator's earlier ones.
    pub(crate) fn add(&mut self, point: P, changes: &mut Vec<Change<P>>) {
        self.ranked
            .insert(self.added(), Candidate { point, origin: Origin::Operator, score: None });
        changes.push(Change::QueueReplaced(self.ranked.iter().cloned().collect()));
    }

    /// Whether the next point was settled before any ranking: a replicate, or a planned point.
    pub(crate) fn next_is_planned(&self) -> bool {
        self.replicating.is_some() || self.planned().next().is_some()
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
            if origin == Origin::Operator || !self.uses.contains_key(&point) {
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

    /// Puts `ranking` behind the planned points, less any point already taken.
    pub(crate) fn replace(&mut self, ranking: Vec<Candidate<P>>, changes: &mut Vec<Change<P>>) {
        let mut queued = HashSet::new();
        let is_new = |candidate: &Candidate<P>| {
            let is_first = queued.insert(candidate.point.clone());
            candidate.origin == Origin::Operator
                || (is_first && !self.uses.contains_key(&candidate.point))
        };
        let queue: Vec<_> = self.planned().cloned().chain(ranking).filter(is_new).collect();
        self.ranked = queue.iter().cloned().collect();
        changes.push(Change::QueueReplaced(queue));
    }

    /// Makes no more replicates of a point that `is_unwanted`.
    pub(crate) fn retire(&mut self, is_unwanted: impl Fn(&P) -> bool) {
        self.replicating.take_if(|(point, _)| is_unwanted(point));
    }

    pub(crate) fn count_use(&mut self, point: &P, origin: Origin) {
        let uses = self.uses.entry(point.clone()).or_default();
        *uses += 1;
        if origin != Origin::Import {
            self.replicating = (*uses < self.replicates).then(|| (point.clone(), origin));
        }
    }
}
