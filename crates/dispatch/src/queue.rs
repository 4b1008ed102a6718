//! Where the next point comes from: a point's replicates, then the queue, then the reserve.

use std::collections::{HashMap, HashSet, VecDeque};
use std::hash::Hash;
use std::iter::Peekable;

use crate::{Candidate, Change, Origin, Run};

/// Space-filling points, which may repeat. When they end, the space has no others.
pub(crate) type Reserve<P> = Box<dyn Iterator<Item = P> + Send>;

/// If the head is too dear or too slow, this many points are tried.
pub(crate) const LOOKAHEAD: usize = 64;

/// Where a point that could run next is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Next {
    Replicate,
    /// At this index.
    Queued(usize),
    Reserve,
}

pub(crate) struct Queue<P> {
    ranked: VecDeque<Candidate<P>>,
    reserve: Peekable<Reserve<P>>,
    reserve_ended: bool,
    /// How many runs each point has had.
    uses: HashMap<P, u32>,
    replicates: u32,
    /// The last point taken, while it is owed replicates.
    replicating: Option<(P, Origin)>,
    /// The points that the ranking wants once more, although they have been run.
    repeats: HashSet<P>,
}

impl<P: Clone + Eq + Hash> Queue<P> {
    pub(crate) fn new<'a>(
        ranked: Vec<Candidate<P>>,
        runs: impl Iterator<Item = &'a Run<P>>,
        replicates: u32,
        reserve: Reserve<P>,
    ) -> Self
    where
        P: 'a,
    {
        let mut queue = Self {
            ranked: ranked.into(),
            reserve: reserve.peekable(),
            reserve_ended: false,
            uses: HashMap::new(),
            replicates,
            replicating: None,
            repeats: HashSet::new(),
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
        self.ranked.iter().take_while(|candidate| is_planned(candidate.origin))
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

    /// Whether a point was settled before any ranking: a replicate, or a planned point.
    pub(crate) fn is_planned(&self, next: Next) -> bool {
        match next {
            Next::Replicate => true,
            Next::Queued(index) => is_planned(self.ranked[index].origin),
            Next::Reserve => false,
        }
    }

    /// The points that are due, in order, less the reserve's.
    pub(crate) fn upcoming(&self) -> impl Iterator<Item = &P> {
        self.due().map(|(_, point)| point)
    }

    /// Of the next few points that are `wanted`, the first that `suits`. That is given `None` for the reserve's.
    pub(crate) fn next(
        &self,
        wanted: impl Fn(&P) -> bool,
        suits: impl Fn(Option<&P>) -> bool,
    ) -> Option<Next> {
        if self.due().next().is_none() {
            return (!self.is_exhausted() && suits(None)).then_some(Next::Reserve);
        }
        let due = self.due().filter(|(_, point)| wanted(point));
        due.take(LOOKAHEAD).find(|(_, point)| suits(Some(point))).map(|(next, _)| next)
    }

    fn due(&self) -> impl Iterator<Item = (Next, &P)> {
        let queued =
            self.ranked.iter().enumerate().filter(|(_, candidate)| !self.is_spent(candidate));
        let replicate = self.replicating.iter().map(|(point, _)| (Next::Replicate, point));
        replicate.chain(queued.map(|(index, candidate)| (Next::Queued(index), &candidate.point)))
    }

    /// An import or the reserve may have taken a point since it was queued.
    fn is_spent(&self, candidate: &Candidate<P>) -> bool {
        candidate.origin != Origin::Operator && self.is_taken(&candidate.point)
    }

    fn is_taken(&self, point: &P) -> bool {
        self.uses.contains_key(point) && !self.repeats.contains(point)
    }

    pub(crate) fn is_exhausted(&self) -> bool {
        self.reserve_ended && self.ranked.is_empty() && self.replicating.is_none()
    }

    pub(crate) fn take(&mut self, next: Next, changes: &mut Vec<Change<P>>) -> Option<(P, Origin)> {
        let spent = self.ranked.iter().take_while(|candidate| self.is_spent(candidate)).count();
        changes.extend(self.ranked.drain(..spent).map(|_| Change::QueuePopped));
        let (point, origin) = match next {
            Next::Reserve => return self.take_from_reserve(),
            Next::Replicate => self.replicating.take()?,
            Next::Queued(index) => {
                let Candidate { point, origin, .. } = self.ranked.remove(index - spent)?;
                changes.push(match index == spent {
                    true => Change::QueuePopped,
                    false => Change::QueueReplaced(self.ranked.iter().cloned().collect()),
                });
                (point, origin)
            }
        };
        self.count_use(&point, origin);
        Some((point, origin))
    }

    /// The point that the reserve would give.
    pub(crate) fn next_of_reserve(&mut self) -> Option<&P> {
        while self.reserve.next_if(|point| self.uses.contains_key(point)).is_some() {}
        let next = self.reserve.peek();
        self.reserve_ended = next.is_none();
        next
    }

    pub(crate) fn take_from_reserve(&mut self) -> Option<(P, Origin)> {
        self.next_of_reserve()?;
        let point = self.reserve.next()?;
        self.count_use(&point, Origin::Reserve);
        Some((point, Origin::Reserve))
    }

    /// Puts `ranking` behind the planned points, less any point already taken that is not among `repeats`.
    pub(crate) fn replace(
        &mut self,
        ranking: Vec<Candidate<P>>,
        repeats: HashSet<P>,
        changes: &mut Vec<Change<P>>,
    ) {
        self.repeats = repeats;
        let mut queued = HashSet::new();
        let is_new = |candidate: &Candidate<P>| {
            let is_first = queued.insert(candidate.point.clone());
            candidate.origin == Origin::Operator || (is_first && !self.is_taken(&candidate.point))
        };
        let queue: Vec<_> = self.planned().cloned().chain(ranking).filter(is_new).collect();
        self.ranked = queue.iter().cloned().collect();
        changes.push(Change::QueueReplaced(queue));
    }

    /// Makes no more replicates of a point that `is_unwanted`.
    pub(crate) fn retire(&mut self, is_unwanted: impl Fn(&P) -> bool) {
        self.replicating.take_if(|(point, _)| is_unwanted(point));
    }

    pub(crate) fn restart_reserve(&mut self, reserve: Reserve<P>) {
        (self.reserve, self.reserve_ended) = (reserve.peekable(), false);
    }

    /// Counts the uses of the `earlier` queue too, and goes on with its reserve.
    pub(crate) fn recall(&mut self, earlier: Self) {
        for (point, uses) in std::mem::replace(&mut self.uses, earlier.uses) {
            *self.uses.entry(point).or_default() += uses;
        }
        (self.reserve, self.reserve_ended) = (earlier.reserve, earlier.reserve_ended);
    }

    pub(crate) fn forget_use(&mut self, point: &P) {
        match self.uses.get_mut(point) {
            Some(uses @ 2..) => *uses -= 1,
            _ => drop(self.uses.remove(point)),
        }
    }

    pub(crate) fn count_use(&mut self, point: &P, origin: Origin) {
        self.repeats.remove(point);
        let uses = self.uses.entry(point.clone()).or_default();
        *uses += 1;
        if origin != Origin::Import {
            self.replicating = (*uses < self.replicates).then(|| (point.clone(), origin));
        }
    }
}

fn is_planned(origin: Origin) -> bool {
    matches!(origin, Origin::Operator | Origin::Initial)
}
