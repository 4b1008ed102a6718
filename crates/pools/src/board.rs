//! What the master and its pools tell each other.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use emcee_protocol::PoolStatus;
use tokio::sync::mpsc;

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
    progress: HashMap<String, Progress>,
    pools: Vec<PoolStatus>,
}

/// Shared by the master and its pools. No call waits.
pub struct Board {
    notes: Mutex<Notes>,
    events: mpsc::UnboundedSender<Event>,
}

impl Board {
    /// An empty board, and where its events arrive.
    pub fn new() -> (Arc<Self>, mpsc::UnboundedReceiver<Event>) {
        let (events, receiver) = mpsc::unbounded_channel();
        (Arc::new(Self { notes: Mutex::default(), events }), receiver)
    }

    /// Says how many more runs could be running, and which workers have one.
    pub fn set_demand(&self, runs_wanted: usize, busy: HashSet<Arc<str>>) {
        self.notes().demand = Demand { runs_wanted, busy: Arc::new(busy) };
    }

    /// Notes that a worker has reached the master.
    pub fn checked_in(&self, worker: &str) {
        self.advance(worker, Progress::CheckedIn);
    }

    /// Notes that a worker has seen a run through.
    pub fn reported(&self, worker: &str) {
        self.advance(worker, Progress::Reported);
    }

    /// How each pool is doing.
    pub fn pools(&self) -> Vec<PoolStatus> {
        self.notes().pools.clone()
    }

    /// Whether there are pools, and none will start another worker.
    pub fn all_gave_up(&self) -> bool {
        let pools = &self.notes().pools;
        !pools.is_empty() && pools.iter().all(|pool| pool.paused)
    }

    pub(crate) fn demand(&self) -> Demand {
        self.notes().demand.clone()
    }

    /// How far a worker had come when it ended. The next of its name starts afresh.
    pub(crate) fn take_progress(&self, worker: &str) -> Progress {
        self.notes().progress.remove(worker).unwrap_or_default()
    }

    pub(crate) fn clear_pools(&self) {
        self.notes().pools.clear();
    }

    /// Gives the new pool's index and name.
    pub(crate) fn add_pool(&self, kind: &str) -> (usize, String) {
        let pools = &mut self.notes().pools;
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

    pub(crate) fn send(&self, event: Event) {
        // A master that has stopped listening has no use for it.
        let _ = self.events.send(event);
    }

    fn advance(&self, worker: &str, to: Progress) {
        let progress = &mut self.notes().progress;
        if progress.get(worker).is_none_or(|&so_far| so_far < to) {
            progress.insert(worker.to_owned(), to);
        }
    }

    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
