//! What the master and its pools tell each other.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use emcee_protocol::PoolStatus;
use tokio::sync::{mpsc, watch};

/// Something that the master should act on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// This worker has ended, so its leases need not run out first.
    WorkerGone(String),
    /// The operator is needed.
    Alert(String),
}

/// How far a worker has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Progress {
    #[default]
    Unheard,
    CheckedIn,
    /// It was given a run that may have killed an earlier worker.
    Endangered,
    Reported,
}

/// How much work there is for workers that have none.
#[derive(Clone, Default)]
pub(crate) struct Demand {
    pub(crate) runs_wanted: usize,
    pub(crate) busy: Arc<HashSet<Arc<str>>>,
}

#[derive(Default)]
struct Notes {
    demand: Demand,
    /// The runs wanted at each level of fidelity, by its name.
    by_level: HashMap<String, usize>,
    progress: HashMap<String, Progress>,
    pools: Vec<PoolStatus>,
    /// For each pool, the workers that it has failed to start and has not heard from since.
    unstartable: Vec<HashSet<String>>,
    /// The workers whose [`Event::WorkerGone`] is for a crash.
    crashed: HashSet<String>,
}

/// Shared by the master and its pools. No call waits.
pub struct Board {
    notes: Mutex<Notes>,
    events: mpsc::UnboundedSender<Event>,
    resumed: watch::Sender<()>,
}

impl Board {
    /// An empty board, and where its events arrive.
    pub fn new() -> (Arc<Self>, mpsc::UnboundedReceiver<Event>) {
        let (events, receiver) = mpsc::unbounded_channel();
        (
            Arc::new(Self { notes: Mutex::default(), events, resumed: watch::Sender::new(()) }),
            receiver,
        )
    }

    /// Says how many more runs could be running, and which workers have one.
    pub fn set_demand(&self, runs_wanted: usize, busy: HashSet<Arc<str>>) {
        self.notes().demand = Demand { runs_wanted, busy: Arc::new(busy) };
    }

    /// Says how many of those runs are at each level of fidelity.
    pub fn set_demand_by_level(&self, runs_wanted: impl IntoIterator<Item = (String, usize)>) {
        self.notes().by_level = runs_wanted.into_iter().collect();
    }

    /// Notes that a worker has reached the master.
    pub fn checked_in(&self, worker: &str) {
        self.advance(worker, Progress::CheckedIn);
    }

    /// Notes that a worker has seen a run through.
    pub fn reported(&self, worker: &str) {
        self.advance(worker, Progress::Reported);
    }

    /// Notes that a worker has a run that may kill it, which would be no fault of its pool.
    pub fn endangered(&self, worker: &str) {
        self.advance(worker, Progress::Endangered);
    }

    /// Whether a worker that is [gone](Event::WorkerGone) died in a way that one of its runs may
    /// have caused. Ask once for each event.
    pub fn has_crashed(&self, worker: &str) -> bool {
        self.notes().crashed.remove(worker)
    }

    /// Has every pool that is waiting to try again do so now.
    pub fn resume_pools(&self) {
        self.resumed.send_replace(());
    }

    /// How each pool is doing.
    pub fn pools(&self) -> Vec<PoolStatus> {
        self.notes().pools.clone()
    }

    /// Whether there are pools, and all are paused.
    pub fn all_gave_up(&self) -> bool {
        let pools = &self.notes().pools;
        !pools.is_empty() && pools.iter().all(|pool| pool.paused)
    }

    /// At these levels of fidelity or, with none, at any.
    pub(crate) fn demand(&self, levels: &[String]) -> Demand {
        let Notes { demand, by_level, .. } = &*self.notes();
        let own = levels.iter().map(|level| by_level.get(level).copied().unwrap_or(0));
        let own = own.reduce(usize::saturating_add).unwrap_or(usize::MAX);
        Demand { runs_wanted: demand.runs_wanted.min(own), ..demand.clone() }
    }

    /// How far a worker had come when it ended. The next of its name starts afresh.
    pub(crate) fn take_progress(&self, worker: &str) -> Progress {
        self.notes().progress.remove(worker).unwrap_or_default()
    }

    pub(crate) fn clear_pools(&self) {
        let mut notes = self.notes();
        notes.pools.clear();
        notes.unstartable.clear();
    }

    /// Gives the new pool's index and name.
    pub(crate) fn add_pool(&self, kind: &str) -> (usize, String) {
        let Notes { pools, unstartable, .. } = &mut *self.notes();
        unstartable.push(HashSet::new());
        let name = match pools.iter().filter(|pool| pool.name.starts_with(kind)).count() {
            0 => kind.to_owned(),
            others => format!("{kind}{}", others + 1),
        };
        pools.push(PoolStatus { name: name.clone(), ..PoolStatus::default() });
        (pools.len() - 1, name)
    }

    pub(crate) fn update_pool(&self, index: usize, change: impl FnOnce(&mut PoolStatus)) {
        change(&mut self.notes().pools[index]);
    }

    /// Notes that a pool cannot start one of its `size` workers, and pauses it if that holds for
    /// all. Says whether it has just been paused.
    pub(crate) fn cannot_start(
        &self,
        index: usize,
        worker: &str,
        size: usize,
        problem: &str,
    ) -> bool {
        let Notes { pools, unstartable, .. } = &mut *self.notes();
        let is_news = unstartable[index].insert(worker.to_owned());
        let is_paused = unstartable[index].len() >= size;
        if is_paused {
            (pools[index].paused, pools[index].problem) = (true, Some(problem.to_owned()));
        }
        is_news && is_paused
    }

    /// Changes whenever the operator resumes the pools.
    pub(crate) fn resumptions(&self) -> watch::Receiver<()> {
        self.resumed.subscribe()
    }

    pub(crate) fn crashed(&self, worker: String) {
        self.notes().crashed.insert(worker.clone());
        self.send(Event::WorkerGone(worker));
    }

    pub(crate) fn send(&self, event: Event) {
        // A master that has stopped listening has no use for it.
        let _ = self.events.send(event);
    }

    fn advance(&self, worker: &str, to: Progress) {
        let Notes { progress, pools, unstartable, .. } = &mut *self.notes();
        for (pool, unstartable) in pools.iter_mut().zip(unstartable) {
            if unstartable.remove(worker) {
                (pool.paused, pool.problem) = (false, None);
            }
        }
        if progress.get(worker).is_none_or(|&so_far| so_far < to) {
            progress.insert(worker.to_owned(), to);
        }
    }

    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
