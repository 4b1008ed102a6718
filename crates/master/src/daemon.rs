//! A master's start and end.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use emcee_campaign::{Campaign, Pool};
use emcee_dispatch::{Dispatcher, Finish, LeaseId};
use emcee_pools::{Board, Closing, Pools, Site};
use emcee_protocol::{MasterAddress, Outbox, Output, Phase, Program, Simulator, StateDir, Status};
use emcee_sampler::Sampler;
use tokio::sync::watch;
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::engine::{Clock, Engine, Handle, Monitor, Over, Parts, Rankings};
use crate::folder::{self, Ownership, Snapshot};
use crate::listen::Listeners;
use crate::notify::{Notifier, Occasion};
use crate::store::Store;
use crate::{Error, http, plan, refit, summary};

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
    handle: Handle,
    over: watch::Receiver<Option<Over>>,
    stopped: CancellationToken,
    shutdown: CancellationToken,
    engine: JoinHandle<Result<Status, Error>>,
    pools: Pools,
    servers: JoinSet<io::Result<()>>,
    snapshots: JoinHandle<()>,
    notifier: (Notifier, JoinHandle<()>),
}

impl Master {
    /// Starts or resumes a campaign. If the file no longer fits the state, nothing is changed.
    pub async fn start(campaign: Campaign, options: Options) -> Result<Self, Error> {
        let campaign = Arc::new(campaign);
        let program = campaign.program()?;
        let builtin = match &program {
            Program::Builtin(problem) => Some(problem.builtin.clone()),
            Program::Command(_) => None,
        };
        let state = folder::prepare(&options.state)?;
        let ownership = Ownership::claim(&state, options.take_over)?;
        let store = Store::open(&folder::database(&state)).await?;
        let (mut saved, results) = match store.resume(&campaign, builtin.as_deref()).await {
            Ok(resumed) => resumed,
            Err(error) => {
                store.close().await;
                return Err(error);
            }
        };
        let (id, last_ports) = match store.header().await? {
            Some(header) => (header.id, header.ports),
            None => (new_id(&campaign.name), Default::default()),
        };
        let listeners = Listeners::bind(&campaign, &state, last_ports).await?;
        store.begin(&id, builtin.as_deref(), listeners.ports).await?;
        folder::logs(&state)?;

        let mut sampler = options.sampler.unwrap_or_else(|| campaign.sampler());
        plan::initial_design(&campaign, &mut sampler, &mut saved);
        let clock = Clock::start();
        let first_lease = LeaseId(rand::random());
        let dispatcher = Dispatcher::new(
            plan::settings(&campaign),
            saved,
            sampler.reserve(),
            first_lease,
            clock.now(),
        );
        let (handle, inbox) = Handle::new();
        let jobs = refit::spawn(sampler, campaign.sampling.threads, handle.clone())
            .map_err(|source| Error::Io { action: "start the sampler's threads".into(), source })?;

        let simulator = describe(&campaign, program, &id);
        let (board, events) = Board::new();
        let (over, stopped) = (watch::Sender::new(None), CancellationToken::new());
        let notifier = Notifier::spawn(&campaign);
        let mut engine = Engine::new(Parts {
            campaign: campaign.clone(),
            dispatcher,
            clock,
            store: store.clone(),
            ownership,
            outbox: Outbox::of(state.path()),
            inbox,
            rankings: Rankings::new(jobs, results),
            board: board.clone(),
            events,
            notifier: notifier.0.clone(),
            revision: simulator.revision.clone(),
            last_failure: store.last_failure().await?,
            over: over.clone(),
            stopped: stopped.clone(),
        });
        if options.stop {
            engine.stop();
        }
        let router = http::router(http::Api {
            engine: handle.clone(),
            store: store.clone(),
            simulator,
            worker_token: folder::token(&state.worker_token())?,
            operator_token: folder::token(&state.operator_token())?,
        });
        folder::write_json(&state.address_file(), &listeners.address)?;

        // A finished campaign needs no workers, but may have jobs left to cancel.
        let was_finished = engine.is_finished();
        let mut pools = campaign.pools.clone();
        pools.retain(|pool| !was_finished || matches!(pool, Pool::Slurm(_)));
        let site = Site {
            executable: options.executable,
            state: state.clone(),
            folder: campaign.folder.clone(),
            campaign_id: id,
            cores: campaign.simulator.cores,
            lease: campaign.server.lease,
            tls_address: listeners.tls_address,
        };
        let shutdown = CancellationToken::new();
        Ok(Self {
            address: listeners.address.clone(),
            stay: options.stay,
            was_finished,
            over: over.subscribe(),
            stopped,
            engine: tokio::spawn(engine.run(shutdown.clone())),
            servers: listeners.serve(router, &shutdown),
            pools: Pools::start(&pools, site, &board),
            snapshots: tokio::spawn(keep_snapshot(state, handle.clone(), store)),
            handle,
            shutdown,
            notifier,
        })
    }

    /// Where it listens.
    pub fn address(&self) -> &MasterAddress {
        &self.address
    }

    /// Watches it while it runs.
    pub fn monitor(&self) -> Monitor {
        Monitor(self.handle.clone())
    }

    /// Serves until the campaign is over or `interrupt` completes, and gives the last status.
    pub async fn run(mut self, interrupt: impl Future<Output = ()>) -> Result<Status, Error> {
        let mut interrupt = pin!(interrupt);
        let is_end =
            |over: &Option<Over>| over.is_some_and(|over| over != Over::Stranded || !self.stay);
        // The wait also ends if the engine does, which closes the channel.
        let over = tokio::select! {
            over = self.over.wait_for(is_end) => over.ok().and_then(|over| *over),
            () = &mut interrupt => None,
        };
        let (notifier, notifications) = self.notifier;
        if let Some((over, status)) =
            over.filter(|_| !self.was_finished).zip(self.handle.status().await)
        {
            let (occasion, message) = summary::ending(over, &status);
            notifier.send(occasion, message);
        }
        self.pools
            .close(if over.is_some() { Closing::Finished } else { Closing::Interrupted })
            .await;
        if let Some(Over::Finished(finish)) = over {
            if self.stay && finish != Finish::Broken {
                tokio::select! { () = self.stopped.cancelled() => {}, () = interrupt => {} }
            }
            self.handle.farewell().await;
        }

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
        ended.map(|status| match status.phase {
            Phase::Finished => status,
            _ => Status { phase: Phase::Interrupted, seconds_left: None, ..status },
        })
    }
}

/// The campaign's name, made safe for files and Slurm jobs, and unique.
fn new_id(name: &str) -> String {
    let safe = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
    format!("{}-{:08x}", safe.take(24).collect::<String>(), rand::random::<u32>())
}

fn describe(campaign: &Campaign, program: Program, id: &str) -> Simulator {
    let output = |output: &emcee_campaign::Output| Output {
        name: output.name.clone(),
        pattern: output.pattern.clone(),
    };
    let simulator = Simulator {
        campaign_id: id.to_owned(),
        revision: String::new(),
        program,
        outputs: campaign.outputs.iter().map(output).collect(),
        timeout: campaign.simulator.timeout.map(|timeout| timeout.as_secs_f64()),
        cores: campaign.simulator.cores,
        workdir: campaign.simulator.workdir.clone(),
    };
    let mut hasher = DefaultHasher::new();
    format!("{simulator:?}").hash(&mut hasher);
    Simulator { revision: format!("{:016x}", hasher.finish()), ..simulator }
}

/// Rewrites the snapshot when runs change, but spends no more than a fiftieth of the time on it.
async fn keep_snapshot(state: StateDir, engine: Handle, store: Store) {
    const LEAST_PAUSE: Duration = Duration::from_secs(2);
    const MOST_AGE: Duration = Duration::from_secs(60);

    let mut written: Option<(Status, Instant)> = None;
    while let Some(status) = engine.status().await {
        let started = Instant::now();
        let is_current = written.as_ref().is_some_and(|(last, at)| {
            (last.runs, last.phase, &last.pools) == (status.runs, status.phase, &status.pools)
                && at.elapsed() < MOST_AGE
        });
        if !is_current && let Ok(runs) = store.runs().await {
            written = Some((status.clone(), started));
            let file = Snapshot::file(&state);
            // The engine reports a full disk; readers are told how old their snapshot is.
            let _ = tokio::task::spawn_blocking(move || {
                folder::write_json(&file, &Snapshot { status, runs })
            })
            .await;
        }
        sleep(LEAST_PAUSE.max(50 * started.elapsed())).await;
    }
}
