//! The real engine, with the history in place of its clock, its channels and its sampler.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, mpsc};

use emcee_campaign::Campaign;
use emcee_dispatch::{LeaseId, Run, RunId, Time};
use emcee_pools::Board;
use emcee_protocol::{Outbox, StateDir};
use emcee_sampler::Unfinished;
use emcee_space::Point;
use emcee_store::Store;
use emcee_surface::Record;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::clock::Clock;
use crate::engine::handle::Request;
use crate::engine::{Engine, Handle, Parts, Rankings};
use crate::findings::Knowledge;
use crate::folder::Ownership;
use crate::notify::Notifier;
use crate::recall::{self, Division, Earlier};
use crate::refit::{Job, Plan, Ranked};
use crate::results::Update;
use crate::resume::Resumed;
use crate::surfaces::Surfaces;
use crate::{folder, plan};

pub(super) struct Master {
    pub(super) engine: Engine,
    jobs: mpsc::Receiver<Job>,
    /// The runs whose results the sampler has been sent.
    fitted: HashSet<u64>,
    /// The runs that it has started without.
    earlier: Option<Earlier>,
}

impl Master {
    /// With a `division` it may start from the latest runs alone.
    pub(super) async fn start(
        store: &Store,
        (campaign, state): (&Arc<Campaign>, &StateDir),
        first_lease: LeaseId,
        division: Option<Division>,
        now: Time,
    ) -> Self {
        let archive = folder::archive(state);
        let mut whole = Resumed::read(store, &archive, campaign).await.unwrap();
        plan::initial_design(campaign, &mut campaign.sampler(), &mut whole.saved, &whole.results);
        let (mut latest, mut earlier) = (None, None);
        if let Some(division) = division {
            latest = recall::latest(store, &archive, campaign, division).await.unwrap();
        }
        if let Some(Resumed { saved, .. }) = &latest {
            assert!(
                (saved.spent.total - whole.saved.spent.total).abs() <= 1e-9 * saved.spent.total
            );
            let of = (campaign.clone(), Surfaces::new(campaign.clone(), state).into());
            let part = (saved.runs[0].id.0 - 1, Vec::new());
            earlier =
                Some(recall::earlier(store.clone(), archive.clone(), of, part).await.unwrap());
        }
        let Resumed { saved, notes, results } = latest.unwrap_or(whole);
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
        Self { engine, jobs, fitted: HashSet::new(), earlier }
    }

    /// Those that it has in memory, or is about to.
    pub(super) fn runs(&self) -> Vec<&Run<Point>> {
        let earlier = self.earlier.iter().flat_map(|earlier| earlier.dispatcher.runs());
        earlier.chain(self.engine.parts.dispatcher.runs()).collect()
    }

    /// The same for their results. A curve or a field must still be what came with its number.
    pub(super) fn results(&self) -> HashMap<RunId, f64> {
        let earlier = self.earlier.iter().flat_map(|earlier| earlier.results.in_use());
        let number = |record: Record| {
            let y = record.result.outputs[0];
            for output in 1..self.engine.parts.campaign.outputs.len() {
                assert_eq!(record.array(output).unwrap().values().unwrap(), [y, output as f64]);
            }
            (RunId(record.run.unwrap()), y)
        };
        earlier.chain(self.engine.parts.results.in_use()).map(number).collect()
    }

    /// Has it take in the earlier runs, if it has yet to. Says whether it had.
    pub(super) fn recall(&mut self) -> bool {
        let recalled = self.earlier.take().map(|earlier| Request::Recalled(Ok(earlier).into()));
        recalled.map(|request| self.engine.on_request(request)).is_some()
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
