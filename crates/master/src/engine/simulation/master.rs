//! The real engine, with the history in place of its clock, its channels and its sampler.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, mpsc};

use emcee_campaign::Campaign;
use emcee_dispatch::{LeaseId, RunId, Time};
use emcee_pools::Board;
use emcee_protocol::{Outbox, StateDir};
use emcee_sampler::Unfinished;
use emcee_space::Point;
use emcee_store::Store;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::clock::Clock;
use crate::engine::handle::Request;
use crate::engine::{Engine, Handle, Parts, Rankings};
use crate::findings::Knowledge;
use crate::folder::Ownership;
use crate::notify::Notifier;
use crate::plan;
use crate::refit::{Job, Plan, Ranked};
use crate::results::Update;
use crate::resume::Resumed;

pub(super) struct Master {
    pub(super) engine: Engine,
    jobs: mpsc::Receiver<Job>,
    /// The runs whose results the sampler has been sent.
    fitted: HashSet<u64>,
}

impl Master {
    pub(super) async fn start(
        store: &Store,
        (campaign, state): (&Arc<Campaign>, &StateDir),
        first_lease: LeaseId,
        now: Time,
    ) -> Self {
        let archive = emcee_array::Archive::new(store.folder().join("arrays"));
        let Resumed { mut saved, notes, results } =
            Resumed::read(store, &archive, campaign).await.unwrap();
        plan::initial_design(campaign, &mut campaign.sampler(), &mut saved, &results);
        let ((sender, jobs), (board, events)) = (mpsc::channel(), Board::new());
        let engine = Engine::new(Parts {
            campaign: campaign.clone(),
            dispatcher: plan::dispatcher(
                campaign,
                campaign.stop.runs,
                (saved, notes),
                &results,
                first_lease,
                now,
            ),
            results,
            archive,
            clock: Clock::stopped_at(now),
            store: store.clone(),
            ownership: Ownership::claim(state, false).unwrap(),
            outbox: Outbox::of(state.path()),
            inbox: Handle::new().1,
            rankings: Rankings::new(sender, Vec::new(), Default::default()),
            board,
            events,
            notifier: Notifier::spawn(campaign).0,
            revision: String::new(),
            last_failure: None,
            over: watch::Sender::new(None),
            stopped: CancellationToken::new(),
        });
        Self { engine, jobs, fitted: HashSet::new() }
    }

    /// Those that it has in memory.
    pub(super) fn results(&self) -> HashMap<RunId, f64> {
        let results = self.engine.parts.results.in_use();
        results.map(|of| (RunId(of.run.unwrap()), of.result.outputs[0])).collect()
    }

    /// If it was held up, it finds that it has slept past its deadline.
    pub(super) fn wake_at(&mut self, now: Time, was_held_up: bool) {
        let deadline = self.engine.parts.dispatcher.next_deadline();
        self.engine.parts.clock = Clock::stopped_at(now);
        self.engine.handle(Vec::new(), if was_held_up { deadline } else { now });
    }

    /// Ends the fit that is under way, if any: with a ranking of these points, or in failure.
    pub(super) fn end_fit(&mut self, candidates: Option<Vec<Point>>) {
        let Ok(Job { results, revision, .. }) = self.jobs.try_recv() else { return };
        let Update::Added(results) = results else { unreachable!("no result is ever changed") };
        for run in results.iter().filter_map(|result| result.run) {
            assert!(self.fitted.insert(run), "run {run} counts twice");
        }
        let campaign = &self.engine.parts.campaign;
        let plan = candidates.map(|points| Plan {
            ranking: campaign.ranker().rank_among(&points, &Unfinished::default(), points.len()),
            forecasts: HashMap::new(),
            prices: HashMap::new(),
            known: Knowledge::none(campaign, revision),
        });
        let runs_known = self.engine.parts.dispatcher.runs().len();
        let ranked = Ranked { revision, plan, runs_known, fit: None, models: Vec::new() };
        self.engine.on_request(Request::Ranked(ranked.into()));
    }

    pub(super) async fn settle(&mut self) {
        self.engine.settle(&CancellationToken::new()).await.unwrap();
    }
}
