//! A master's start and end.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use emcee_campaign::{Campaign, Pool};
use emcee_dispatch::{Finish, LeaseId};
use emcee_pools::{Board, Closing, Pools, Site};
use emcee_protocol::{ExtendedStatus, MasterAddress, Outbox, Phase, StateDir, Status};
use emcee_sampler::Sampler;
use emcee_store::Store;
use futures_util::FutureExt;
use tokio::sync::watch;
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::actor::Actor;
use crate::analyst::Analyst;
use crate::clock::Clock;
use crate::engine::{Engine, Handle, Monitor, Parts, Rankings};
use crate::findings::Knowledge;
use crate::folder::{self, Ownership};
use crate::listen::Listeners;
use crate::notify::{Notifier, Occasion};
use crate::resume::{self, Resumed};
use crate::snapshot::{Snapshot, keep_snapshot};
use crate::summary::Over;
use crate::surfaces::Surfaces;
use crate::{Error, http, plan, recall, refit, summary, usage};

/// An operator who stops a campaign is kept waiting no longer than this for its last fit.
const LAST_FIT_AFTER_STOP: Duration = Duration::from_secs(30);

/// How a master is started.
#[non_exhaustive]
pub struct Options {
    /// Where the campaign's state is kept.
    pub state: StateDir,
    /// The `emcee` binary that pools start.
    pub executable: PathBuf,
    /// Whether to go on serving when the campaign has finished.
    pub stay: bool,
    /// Whether to claim a state folder that a master on another host has left behind.
    pub take_over: bool,
    /// Whether to stop the campaign at once, and only clear up after an earlier master.
    pub stop: bool,
    /// A sampler in place of the campaign file's.
    pub sampler: Option<Sampler>,
}

impl Options {
    /// Runs the campaign to its end.
    pub fn new(state: StateDir, executable: PathBuf) -> Self {
        Self { state, executable, stay: false, take_over: false, stop: false, sampler: None }
    }
}

/// A master that is serving. [`run`](Self::run) sees it to its end.
pub struct Master {
    address: MasterAddress,
    stay: bool,
    /// Nobody is told again of an end that came before this master.
    was_finished: bool,
    /// Whether the campaign ends with a fit of every result.
    concludes: bool,
    handle: Handle,
    over: watch::Receiver<Option<Over>>,
    stopped: CancellationToken,
    shutdown: CancellationToken,
    engine: JoinHandle<Result<ExtendedStatus, Error>>,
    pools: Pools,
    /// Starts the pools again, for a campaign that the operator has taken up after its end.
    reopen: Box<dyn Fn() -> Pools + Send>,
    api: Arc<http::Api>,
    servers: JoinSet<()>,
    snapshots: JoinHandle<()>,
    notifier: (Notifier, JoinHandle<()>),
}

impl Master {
    /// Starts or resumes a campaign. If the file no longer fits the state, nothing is changed.
    pub async fn start(campaign: Campaign, options: Options) -> Result<Self, Error> {
        let campaign = Arc::new(campaign);
        let mut description = campaign.runnable_description()?;
        let state = folder::prepare(&options.state)?;
        let ownership = Ownership::claim(&state, options.take_over)?;
        let store = Store::open(&folder::database(&state)).await?;
        let archive = folder::archive(&state);
        let resumed = async {
            // Whatever is wrong is told better by the whole check.
            if let Ok(Some(latest)) =
                recall::latest(&store, &archive, &campaign, recall::DIVISION).await
            {
                return Ok(latest);
            }
            store.check(Snapshot::exists(&state)).await?;
            Resumed::read(&store, &archive, &campaign).await
        };
        let Resumed { mut saved, notes, results } = match resumed.await {
            Ok(resumed) => resumed,
            Err(error) => {
                store.close().await;
                return Err(error);
            }
        };
        let header = resume::adopt(&store, &campaign).await?;
        let simulator = &mut description.simulator;
        simulator.campaign_id.clone_from(&header.id);
        // So that a worker notices another campaign, even if its simulator is the same.
        simulator.revision += &header.id;
        let listeners = Listeners::bind(&campaign, &state, header.ports)?;
        store.keep_ports(listeners.ports).await?;
        usage::keep_resources(&store, &campaign).await?;
        folder::logs(&state)?;

        // The last fit would be by the file's model, and not by the caller's.
        let concludes = options.sampler.is_none() && !options.stop;
        let mut sampler = options.sampler.unwrap_or_else(|| campaign.sampler());
        let unread = saved.runs.first().map_or(0, |run| run.id.0 - 1);
        if unread == 0 {
            plan::initial_design(&campaign, &mut sampler, &mut saved, &results);
        }
        let clock = Clock::start();
        let mut dispatcher = plan::dispatcher(
            &campaign,
            header.budget(campaign.stop.runs),
            (saved, notes),
            &results,
            LeaseId(rand::random()),
            clock.now(),
        );
        let known = Knowledge::read(&campaign, &state, results.revision());
        dispatcher.note_accuracy(known.error, known.bound, clock.now());
        let (handle, inbox) = Handle::new();
        let surfaces = Arc::new(Surfaces::new(campaign.clone(), &state));
        let jobs = refit::spawn(
            sampler,
            (campaign.clone(), state.clone()),
            known.clone(),
            handle.clone(),
            surfaces.clone(),
        )?;
        let shutdown = CancellationToken::new();
        let models = if unread == 0 { surfaces.models(results.in_use()) } else { Vec::new() };
        let rankings = Rankings::new(jobs, models, known);
        let recalling = (unread > 0).then(|| {
            let (of, part) =
                ((campaign.clone(), surfaces.clone()), (unread, results.in_use().collect()));
            recall::earlier(store.clone(), archive.clone(), of, part)
        });

        let (board, events) = Board::new();
        let (over, stopped) = (watch::Sender::new(None), CancellationToken::new());
        let notifier = Notifier::spawn(&campaign);
        let mut engine = Engine::new(Parts {
            campaign: campaign.clone(),
            dispatcher,
            results,
            clock,
            store: store.clone(),
            ownership,
            outbox: Outbox::of(state.path()),
            archive: archive.clone(),
            inbox,
            rankings,
            board: board.clone(),
            events,
            notifier: notifier.0.clone(),
            revision: simulator.revision.clone(),
            last_failure: store.last_failure().await?,
            over: over.clone(),
            stopped: stopped.clone(),
        });
        if options.stop {
            engine.stop(Actor::Operator);
        }
        let api = Arc::new(http::Api {
            analyst: Arc::new(Analyst::new(
                campaign.clone(),
                handle.clone(),
                store.clone(),
                surfaces,
            )?),
            campaign: campaign.clone(),
            engine: handle.clone(),
            store: store.clone(),
            archive,
            large_results: tokio::sync::Semaphore::new(1).into(),
            description,
            importing: Default::default(),
            logs: Default::default(),
            keys: http::Keys::load(&state)?,
            cache: http::Cache::new(over.subscribe()),
        });
        folder::write_json(&state.address_file(), &listeners.address)?;

        // A finished campaign needs no workers, but may have jobs left to cancel.
        let was_finished = engine.is_finished();
        let is_needed = |(pool, _): &(&Pool, _)| !was_finished || matches!(pool, Pool::Slurm(_));
        let pools = campaign.pools_with_levels().filter(is_needed);
        let site = Site {
            executable: options.executable,
            state: state.clone(),
            folder: campaign.folder.clone(),
            campaign_id: header.id,
            cores: campaign.simulator.cores,
            lease: campaign.server.lease,
            tls_address: listeners.tls_address,
        };
        if let Some(recalling) = recalling {
            handle.recall(recalling, shutdown.clone());
        }
        Ok(Self {
            address: listeners.address.clone(),
            stay: options.stay,
            was_finished,
            concludes,
            over: over.subscribe(),
            stopped,
            engine: tokio::spawn(engine.run(shutdown.clone())),
            servers: listeners
                .serve(http::Server::new(http::router(api.clone()), shutdown.clone())),
            pools: Pools::start_at_levels(pools, site.clone(), &board),
            reopen: Box::new(move || {
                Pools::start_at_levels(campaign.pools_with_levels(), site.clone(), &board)
            }),
            snapshots: tokio::spawn(keep_snapshot(state, api.analyst.clone(), store)),
            api,
            handle,
            shutdown,
            notifier,
        })
    }

    /// Where it listens.
    pub fn address(&self) -> &MasterAddress {
        &self.address
    }

    /// A link that signs a browser in to the dashboard, for the next hour.
    pub fn dashboard_link(&self) -> String {
        self.api.keys.issue_ticket().link(&self.address.url)
    }

    /// Watches it while it runs.
    pub fn monitor(&self) -> Monitor {
        Monitor(self.handle.clone())
    }

    /// Serves until the campaign is over or `interrupt` completes, and gives the last status.
    pub async fn run(mut self, interrupt: impl Future<Output = ()>) -> Result<Status, Error> {
        let interrupt = interrupt.shared();
        let (notifier, notifications) = self.notifier;
        let is_end =
            |over: &Option<Over>| over.is_some_and(|over| over != Over::Stranded || !self.stay);
        loop {
            // The wait also ends if the engine does, which closes the channel.
            let over = tokio::select! {
                over = self.over.wait_for(is_end) => over.ok().and_then(|over| *over),
                () = interrupt.clone() => None,
            };
            let status = self.handle.status().await;
            self.pools
                .close(if over.is_some() { Closing::Finished } else { Closing::Interrupted })
                .await;
            if self.concludes && matches!(over, Some(Over::Finished(_))) {
                tokio::select! {
                    () = self.api.analyst.conclude() => self.api.cache.clear(),
                    _ = self.over.wait_for(|now| *now != over) => {}
                    () = self.stopped.cancelled().then(|()| sleep(LAST_FIT_AFTER_STOP)) => {}
                    () = interrupt.clone() => {}
                }
            }
            // Only now, so that whatever the notice sets off finds the surface.
            let is_news = !std::mem::take(&mut self.was_finished);
            if let Some((over, status)) = over.filter(|_| is_news).zip(status) {
                let (occasion, message) = summary::ending(over, &status);
                notifier.send(occasion, message);
            }
            let Some(Over::Finished(finish)) = over else { break };
            let is_taken_up = tokio::select! {
                biased;
                taken_up = self.over.wait_for(|now| *now != over) => taken_up.is_ok(),
                () = self.stopped.cancelled() => false,
                () = interrupt.clone() => false,
                () = async {}, if !self.stay || finish == Finish::Broken => false,
            };
            if !is_taken_up {
                self.handle.farewell().await;
                break;
            }
            self.pools = (self.reopen)();
        }

        // The best run must not be an outlier.
        let screened = self.api.analyst.status().await;
        self.snapshots.abort();
        self.shutdown.cancel();
        let ended =
            self.engine.await.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()));
        let _ = timeout(Duration::from_secs(1), self.servers.join_all()).await;
        if let Err(error) = &ended {
            notifier.send(Occasion::Failed, error.to_string());
        }
        drop(notifier);
        let _ = notifications.await;
        let mut status = ended?.status;
        if let Some(screened) = screened.filter(|screened| !screened.outliers.is_empty()) {
            status.best = screened.status.best;
        }
        Ok(match status.phase {
            Phase::Finished => status,
            _ => Status { phase: Phase::Interrupted, seconds_left: None, ..status },
        })
    }
}
