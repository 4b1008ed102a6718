//! Workers, a network and a clock that misbehave, and what must hold all the same.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use emcee_campaign::Campaign;
use emcee_dispatch::{
    Dispatcher, Finish, LeaseId, RunId, RunState, Time, UnknownLease, WorkerName,
};
use emcee_pools::Event;
use emcee_protocol::{Assignment, CheckInReply, Report, ReportReply, StateDir, Values};
use emcee_space::Point;
use emcee_store::Store;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;
use tokio::sync::oneshot::{self, Receiver};

use super::master::Master;
use crate::engine::CheckInRequest;
use crate::engine::handle::Request;
use crate::folder;
use crate::recall::Division;

const WORKERS: usize = 4;
const MOST_STEPS: usize = 20_000;

/// On its way to the master. A worker sends a report until it is acknowledged.
#[derive(Clone)]
enum Message {
    CheckIn(usize),
    Heartbeat(Assignment),
    Release(Assignment),
    Report(usize, Assignment, Option<f64>),
}

type Receipt = Receiver<Result<ReportReply, UnknownLease>>;

/// The replies to a batch, which must not come before its commit.
#[derive(Default)]
struct Replies {
    offers: Vec<(usize, Receiver<CheckInReply>)>,
    receipts: Vec<(Assignment, Option<f64>, Receipt)>,
}

impl Replies {
    fn are_all_to_come(&self) -> bool {
        self.offers.iter().all(|(_, offer)| offer.is_empty())
            && self.receipts.iter().all(|(.., receipt)| receipt.is_empty())
    }
}

pub(super) struct World {
    seed: u64,
    rng: ChaCha8Rng,
    campaign: Arc<Campaign>,
    state: StateDir,
    store: Store,
    /// `None` only during a restart.
    master: Option<Master>,
    now: Time,
    failure_rate: f64,
    network: Vec<Message>,
    running: Vec<(usize, Assignment)>,
    outbox: BTreeMap<String, Message>,
    /// The workers whose latest report to this master was of a failure. They may be held back.
    suspects: HashSet<usize>,
    /// The results that were committed as their runs' own.
    results: HashMap<RunId, f64>,
    acknowledged: HashSet<RunId>,
    /// Runs that were given up and then succeeded after all. Their places had gone to others.
    windfalls: HashSet<RunId>,
    recalls: usize,
}

fn name(worker: usize) -> WorkerName {
    worker.to_string().into()
}

impl World {
    pub(super) async fn new(mut campaign: Campaign, state: &StateDir, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        campaign.simulator.retries = rng.random_range(0..3);
        campaign.simulator.failures_in_a_row = rng.random_range(2..8);
        campaign.sampling.max_runs_per_fit = rng.random_bool(0.3).then_some(2);
        let (campaign, state) = (Arc::new(campaign), folder::prepare(state).unwrap());
        let store = Store::open(&folder::database(&state)).await.unwrap();
        crate::resume::adopt(&store, &campaign).await.unwrap();
        let master =
            Some(Master::start(&store, (&campaign, &state), LeaseId(0), None, Time(0)).await);
        Self {
            failure_rate: rng.random_range(0.0..0.5),
            seed,
            rng,
            campaign,
            store,
            master,
            state,
            results: HashMap::new(),
            now: Time(0),
            network: Vec::new(),
            running: Vec::new(),
            outbox: BTreeMap::new(),
            suspects: HashSet::new(),
            acknowledged: HashSet::new(),
            windfalls: HashSet::new(),
            recalls: 0,
        }
    }

    /// Gives how often a master took in runs that it had started without.
    pub(super) async fn run(mut self) -> usize {
        for _ in 0..MOST_STEPS {
            if self.dispatcher().finished().is_some() {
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
        self.master().settle().await;
        self.restart().await;
        assert_eq!(
            self.dispatcher().finished(),
            Some(Finish::Runs),
            "seed {}: it has not finished",
            self.seed
        );
        self.store.close().await;
        self.recalls
    }

    fn master(&mut self) -> &mut Master {
        self.master.as_mut().unwrap()
    }

    fn dispatcher(&self) -> &Dispatcher<Point> {
        &self.master.as_ref().unwrap().engine.parts.dispatcher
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
                self.outbox.insert(grant.lease.clone(), report.clone());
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
            self.master().engine.on_event(Event::WorkerGone(lost.to_string()));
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
        let (now, was_held_up) = (self.now, self.rng.random_bool(0.1));
        self.master().wake_at(now, was_held_up);
        self.rank();
        if self.rng.random_bool(0.2) {
            self.recalls += usize::from(self.master().recall());
        }
        assert!(replies.are_all_to_come(), "seed {}: a reply comes before its commit", self.seed);
        if self.rng.random_bool(0.02) {
            return self.restart().await;
        }
        self.master().settle().await;
        let results = self.master().results();
        let stands = |(run, value)| results.get(run) == Some(value);
        assert!(self.results.iter().all(stands), "seed {}: a result has changed", self.seed);
        self.results = results;
        if self.rng.random_bool(0.9) {
            self.deliver(replies);
        }
        self.check();
    }

    fn deliver(&mut self, replies: Replies) {
        for (worker, mut offer) in replies.offers {
            self.running
                .extend(offer.try_recv().unwrap().runs.into_iter().map(|run| (worker, run)));
        }
        for (grant, value, mut receipt) in replies.receipts {
            receipt.try_recv().unwrap().expect("a lease that a worker was given is known");
            self.outbox.remove(&grant.lease);
            self.acknowledged.extend(value.map(|_| RunId(grant.id)));
        }
    }

    fn handle(&mut self, message: Message, replies: &mut Replies) {
        let request = match message {
            Message::CheckIn(worker) => {
                return replies.offers.push((worker, self.check_in(worker)));
            }
            Message::Report(worker, grant, value) => {
                let is_refused = self.dispatcher().is_unread(RunId(grant.id));
                let receipt = self.report(worker, &grant, value);
                return replies.receipts.extend((!is_refused).then_some((grant, value, receipt)));
            }
            Message::Heartbeat(grant) => {
                Request::Heartbeat(RunId(grant.id), grant.lease, oneshot::channel().0)
            }
            Message::Release(grant) => {
                Request::Release(RunId(grant.id), grant.lease, oneshot::channel().0)
            }
        };
        self.master().engine.on_request(request);
    }

    fn check_in(&mut self, worker: usize) -> Receiver<CheckInReply> {
        let (reply, offer) = oneshot::channel();
        let request = CheckInRequest {
            worker: name(worker),
            slots: 1,
            levels: emcee_dispatch::Levels::ALL,
            time_left: None,
            wait: Duration::ZERO,
        };
        let engine = &mut self.master().engine;
        engine.on_request(Request::CheckIn(request, reply));
        let has_run =
            engine.uncommitted.offers.last().is_some_and(|(_, offer)| !offer.runs.is_empty());
        let [done, running, waiting] = [RunState::Done, RunState::Running, RunState::Waiting]
            .map(|state| self.dispatcher().counts().of(state));
        let is_unpaced = self.campaign.sampling.max_runs_per_fit.is_none();
        let has_work =
            waiting > 0 || (is_unpaced && Some(done + running) < self.campaign.stop.runs);
        // A run that keeps being lost is given no company, even by a lease whose offer never arrived.
        let dispatcher = self.dispatcher();
        let is_isolating = dispatcher.busy_workers().any(|busy| *busy == name(worker))
            && dispatcher.runs().iter().any(|run| dispatcher.is_suspect(run.id));
        assert!(
            has_run || !has_work || self.suspects.contains(&worker) || is_isolating,
            "seed {}: a free worker waits",
            self.seed
        );
        offer
    }

    /// Of a result, or with `None` a failure.
    fn report(&mut self, worker: usize, grant: &Assignment, value: Option<f64>) -> Receipt {
        let (run, (reply, receipt)) = (RunId(grant.id), oneshot::channel());
        let report = Report {
            lease: grant.lease.clone(),
            outputs: value.map(|value| self.outputs(value)),
            error: value.is_none().then(|| "it has diverged".into()),
            ..Report::default()
        };
        let state = |world: &Self| world.dispatcher().run(run).map(|run| run.state);
        let before = state(self);
        self.master().engine.on_request(Request::Report(run, report, reply));
        if before != Some(RunState::Done) && state(self) == Some(RunState::Done) {
            let had_place = matches!(before, Some(RunState::Running | RunState::Waiting));
            self.windfalls.extend((!had_place).then_some(run));
            self.suspects.remove(&worker);
        }
        self.suspects.extend(value.is_none().then_some(worker));
        receipt
    }

    /// As they reach the engine, with any curve and field in the archive.
    fn outputs(&self, y: f64) -> Values {
        let mut outputs = Values::from_iter([("y".into(), y.into())]);
        if self.campaign.has_arrays() {
            outputs.insert("curve".into(), json!({ "along": [0, 1], "values": [y, 1] }));
            outputs.insert("field".into(), json!([y, 2]));
            self.campaign.summarise(&mut outputs, Some(&folder::archive(&self.state))).unwrap();
        }
        outputs
    }

    /// A fit ends or fails after a while, and may offer points that have been run.
    fn rank(&mut self) {
        if self.rng.random_bool(0.4) {
            let pick = |_| {
                self.campaign.space.point_at(&[f64::from(self.rng.random_range(0..=32)) / 32.0])
            };
            let candidates = Some((0..4).map(pick).collect()).filter(|_| self.rng.random_bool(0.7));
            self.master().end_fit(candidates);
        }
    }

    /// What was not committed is gone, and the clock may have been set either way.
    async fn restart(&mut self) {
        self.now =
            Time(self.now.0 + self.rng.random_range(-1..2) * self.rng.random_range(0..100_000_000));
        self.master = None;
        let (first_lease, place) = (LeaseId(self.rng.random()), (&self.campaign, &self.state));
        let division = Division { latest: self.rng.random_range(1..4), earlier: 1 };
        let division = self.rng.random_bool(0.7).then_some(division);
        let master = Master::start(&self.store, place, first_lease, division, self.now).await;
        assert_eq!(
            master.results(),
            self.results,
            "seed {}: the store has other results",
            self.seed
        );
        self.master = Some(master);
        self.suspects.clear();
        self.check();
    }

    fn check(&self) {
        let (dispatcher, seed) = (self.dispatcher(), self.seed);
        let runs = self.master.as_ref().unwrap().runs();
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
