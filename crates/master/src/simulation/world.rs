//! Workers, a network and a clock that misbehave, and what must hold all the same.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;
use std::time::Duration;

use emcee_campaign::Campaign;
use emcee_dispatch::{Candidate, Finish, Grant, LeaseId, Offer, RunId, RunState, Time, WorkerName};
use emcee_space::Point;
use emcee_store::Store;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::master::Master;

const WORKERS: usize = 4;
const MOST_STEPS: usize = 20_000;

/// On its way to the master. A worker sends a report until it is acknowledged.
#[derive(Clone)]
enum Message {
    CheckIn(usize),
    Heartbeat(Grant<Point>),
    Release(Grant<Point>),
    Report(usize, Grant<Point>, Option<f64>),
}

/// What a batch has to tell, once it is committed.
#[derive(Default)]
struct Replies {
    grants: Vec<(usize, Grant<Point>)>,
    acknowledged: Vec<(Grant<Point>, Option<f64>)>,
    counted: Vec<(RunId, f64)>,
}

pub(super) struct World {
    seed: u64,
    rng: ChaCha8Rng,
    campaign: Campaign,
    store: Store,
    master: Master,
    now: Time,
    failure_rate: f64,
    network: Vec<Message>,
    running: Vec<(usize, Grant<Point>)>,
    outbox: BTreeMap<LeaseId, Message>,
    /// The workers whose latest report to this master was of a failure. They may be held back.
    suspects: HashSet<usize>,
    /// The results that were committed as their runs' own.
    results: HashMap<RunId, f64>,
    acknowledged: HashSet<RunId>,
    /// Runs that were given up and then succeeded after all. Their places had gone to others.
    windfalls: HashSet<RunId>,
}

fn name(worker: usize) -> WorkerName {
    worker.to_string().into()
}

impl World {
    pub(super) async fn new(mut campaign: Campaign, database: &Path, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        campaign.simulator.retries = rng.random_range(0..3);
        campaign.simulator.failures_in_a_row = rng.random_range(2..8);
        campaign.sampling.max_runs_per_fit = rng.random_bool(0.3).then_some(2);
        let store = Store::open(database).await.unwrap();
        crate::resume::adopt(&store, &campaign).await.unwrap();
        let (master, results) = Master::start(&store, &campaign, LeaseId(0), Time(0)).await;
        Self {
            failure_rate: rng.random_range(0.0..0.5),
            seed,
            rng,
            campaign,
            store,
            master,
            results,
            now: Time(0),
            network: Vec::new(),
            running: Vec::new(),
            outbox: BTreeMap::new(),
            suspects: HashSet::new(),
            acknowledged: HashSet::new(),
            windfalls: HashSet::new(),
        }
    }

    pub(super) async fn run(mut self) {
        for _ in 0..MOST_STEPS {
            if self.master.dispatcher.finished().is_some() {
                break;
            }
            match self.rng.random_range(0..20) {
                0..11 => self.move_a_worker(),
                11..19 => self.serve().await,
                _ if self.rng.random_bool(0.3) => self.restart().await,
                _ => self.lose_a_worker(),
            }
        }
        // The loss of a worker may have been the last step.
        self.master.commit(&self.store, &self.campaign, self.now).await;
        self.restart().await;
        assert_eq!(
            self.master.dispatcher.finished(),
            Some(Finish::Runs),
            "seed {}: it has not finished",
            self.seed
        );
        self.store.close().await;
    }

    fn move_a_worker(&mut self) {
        let busy = (!self.running.is_empty()).then(|| self.rng.random_range(0..self.running.len()));
        let message = match (self.rng.random_range(0..12), busy) {
            (0..5, Some(at)) => {
                let (worker, grant) = self.running.swap_remove(at);
                // A set-up that has never worked rightly ends its campaign.
                let fails = !self.results.is_empty() && self.rng.random_bool(self.failure_rate);
                let report =
                    Message::Report(worker, grant.clone(), (!fails).then(|| self.rng.random()));
                self.outbox.insert(grant.lease, report.clone());
                report
            }
            (5, Some(at)) => Message::Heartbeat(self.running[at].1.clone()),
            (6, Some(at)) if self.rng.random_bool(0.3) => {
                Message::Release(self.running.swap_remove(at).1)
            }
            (7, _) if !self.outbox.is_empty() => self.outbox.values().next().cloned().unwrap(),
            _ => Message::CheckIn(self.rng.random_range(0..WORKERS)),
        };
        if self.rng.random_bool(0.9) {
            self.network.push(message);
        }
    }

    /// Its pool may tell the master, or not.
    fn lose_a_worker(&mut self) {
        let lost = self.rng.random_range(0..WORKERS);
        self.running.retain(|&(worker, _)| worker != lost);
        if self.rng.random() {
            self.master.dispatcher.worker_gone(&name(lost), self.now);
        }
    }

    /// One batch of messages, in any order and perhaps not for the last time.
    async fn serve(&mut self) {
        let mut replies = Replies::default();
        for _ in 0..self.rng.random_range(1..4).min(self.network.len()) {
            let message = self.network.swap_remove(self.rng.random_range(0..self.network.len()));
            self.network.extend(self.rng.random_bool(0.15).then(|| message.clone()));
            self.handle(message, &mut replies);
        }
        let seconds = if self.rng.random_bool(0.03) { 1_000_000 } else { 25 };
        self.now = self.now + Duration::from_secs(self.rng.random_range(0..seconds));
        self.master.dispatcher.tick(self.now);
        self.rank();
        if self.rng.random_bool(0.02) {
            return self.restart().await;
        }
        self.master.commit(&self.store, &self.campaign, self.now).await;
        for (run, value) in replies.counted {
            assert!(
                self.results.insert(run, value).is_none(),
                "seed {}: run {run} counts twice",
                self.seed
            );
        }
        if self.rng.random_bool(0.9) {
            self.running.extend(replies.grants);
            for (grant, value) in replies.acknowledged {
                self.outbox.remove(&grant.lease);
                self.acknowledged.extend(value.map(|_| grant.run));
            }
        }
        self.check();
    }

    fn handle(&mut self, message: Message, replies: &mut Replies) {
        let (dispatcher, now) = (&mut self.master.dispatcher, self.now);
        match message {
            Message::CheckIn(worker) => {
                let Offer::Runs(grants) = dispatcher.check_in(&name(worker), 1, None, now) else {
                    unreachable!("it has no time limit")
                };
                let [done, running, waiting] =
                    [RunState::Done, RunState::Running, RunState::Waiting]
                        .map(|state| dispatcher.counts().of(state));
                let is_unpaced = self.campaign.sampling.max_runs_per_fit.is_none();
                let has_work =
                    waiting > 0 || (is_unpaced && Some(done + running) < self.campaign.stop.runs);
                assert!(
                    !grants.is_empty() || !has_work || self.suspects.contains(&worker),
                    "seed {}: a free worker waits",
                    self.seed
                );
                replies.grants.extend(grants.into_iter().map(|grant| (worker, grant)));
            }
            Message::Heartbeat(grant) => {
                _ = dispatcher.heartbeat(grant.run, grant.lease, now).unwrap()
            }
            Message::Release(grant) => dispatcher.release(grant.run, grant.lease, now).unwrap(),
            Message::Report(worker, grant, value) => {
                let state = dispatcher.run(grant.run).map(|run| run.state);
                if self.master.report(&self.campaign, &grant, value, now) {
                    let had_place = matches!(state, Some(RunState::Running | RunState::Waiting));
                    self.windfalls.extend((!had_place).then_some(grant.run));
                    replies.counted.extend(value.map(|value| (grant.run, value)));
                    self.suspects.remove(&worker);
                }
                self.suspects.extend(value.is_none().then_some(worker));
                replies.acknowledged.push((grant, value));
            }
        }
    }

    /// A fit ends or fails after a while, and may offer points that have been run.
    fn rank(&mut self) {
        let dispatcher = &mut self.master.dispatcher;
        if dispatcher.is_ranking() && self.rng.random_bool(0.4) {
            let pick = |_| {
                let place = f64::from(self.rng.random_range(0..=32)) / 32.0;
                Candidate::ranked(self.campaign.space.point_at(&[place]), None)
            };
            let ranking = (0..4).map(pick).collect();
            dispatcher.end_ranking(self.rng.random_bool(0.7).then_some(ranking));
        }
        dispatcher.begin_ranking();
    }

    /// What was not committed is gone, and the clock may have been set either way.
    async fn restart(&mut self) {
        self.now =
            Time(self.now.0 + self.rng.random_range(-1..2) * self.rng.random_range(0..100_000_000));
        let first_lease = LeaseId(self.rng.random());
        let (master, stored) =
            Master::start(&self.store, &self.campaign, first_lease, self.now).await;
        assert_eq!(stored, self.results, "seed {}: the store has other results", self.seed);
        self.master = master;
        self.suspects.clear();
        self.check();
    }

    fn check(&self) {
        let (dispatcher, seed) = (&self.master.dispatcher, self.seed);
        let runs = dispatcher.runs();
        let done: HashSet<_> =
            runs.iter().filter(|run| run.state == RunState::Done).map(|run| run.id).collect();
        assert!(self.acknowledged.is_subset(&done), "seed {seed}: an acknowledged result is lost");
        assert_eq!(done, self.results.keys().copied().collect(), "seed {seed}: the results differ");
        assert_eq!(
            dispatcher.counts(),
            runs.iter().map(|run| run.state).collect(),
            "seed {seed}: the counts are off"
        );
        let points: HashSet<_> = runs.iter().map(|run| &run.point).collect();
        assert_eq!(points.len(), runs.len(), "seed {seed}: a point is run twice");
        let promised =
            done.difference(&self.windfalls).count() + dispatcher.counts().of(RunState::Running);
        assert!(Some(promised) <= self.campaign.stop.runs, "seed {seed}: the budget is passed");
    }
}
