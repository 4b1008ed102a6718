//! A worker's start and end, and what its slots share.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::path::{self, Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use emcee_protocol::{Client, ClientError, Description, Outbox, Values};
use futures_util::future::join_all;
use tokio::sync::Mutex;
use tokio::time::{Instant, timeout};
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use crate::blocking::blocking;
use crate::link::Link;
use crate::placement::Allocation;
use crate::process::Supervisor;
use crate::runner::Runner;
use crate::runners::Runners;
use crate::sender::ResultSender;
use crate::{Control, Error, Master, Options, cannot, staging};

/// A master that does not answer a new worker in this time is probably out of its reach.
const FIRST_CONTACT: Duration = Duration::from_secs(30);
/// Long enough for a predecessor's next heartbeat to learn that its run is cancelled.
const PREDECESSOR_GRACE: Duration = Duration::from_secs(15);

pub(crate) struct Worker<'a> {
    pub(crate) options: &'a Options,
    pub(crate) control: &'a Control,
    /// Cancelled when the worker drains, or any of its slots hears that the campaign is over.
    pub(crate) leaving: CancellationToken,
    pub(crate) link: &'a Link,
    pub(crate) sender: ResultSender<'a>,
    pub(crate) supervisor: Supervisor,
    pub(crate) home: PathBuf,
    pub(crate) slots: usize,
    /// When it must end, unless runs can be resumed and so need not fit.
    pub(crate) deadline: Option<Instant>,
    pub(crate) runs_left: Cell<usize>,
    /// Whether its slots may take several runs at a time.
    pub(crate) may_bundle: Cell<bool>,
    /// The simulators that are running.
    pub(crate) busy: Cell<usize>,
    /// The runs that a full disk has spoilt.
    pub(crate) spoilt: RefCell<HashSet<u64>>,
    runners: Mutex<Runners>,
}

/// Works until the campaign is over, a limit is reached, or `control` says so.
pub async fn run(options: &Options, control: &Control) -> Result<(), Error> {
    let link = Link::new(options.master.clone(), options.levels.clone());
    let Some(worker) =
        control.draining.run_until_cancelled(Worker::new(options, control, &link)).await
    else {
        return Ok(());
    };
    let worker = worker?;
    worker.sender.sweep().await;
    let slots = join_all((0..worker.slots).map(|slot| worker.serve(slot)));
    let endings = tokio::select! {
        endings = slots => endings,
        () = worker.sender.keep_sweeping() => Vec::new(),
    };
    if options.successor && !control.draining.is_cancelled() {
        // The way to the master may close with this worker, and the earlier one needs it too.
        let vacated = join_all((0..worker.slots).map(|slot| worker.occupy(slot)));
        let _ = timeout(PREDECESSOR_GRACE, vacated).await;
        worker.sender.sweep().await;
    }
    endings.into_iter().collect()
}

impl<'a> Worker<'a> {
    async fn new(
        options: &'a Options,
        control: &'a Control,
        link: &'a Link,
    ) -> Result<Self, Error> {
        let deadline = options.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let give_up = |error: &ClientError, away| {
            link.is_misdirected(error) || away >= FIRST_CONTACT.min(options.patience)
        };
        let description = link.insist(Client::description, give_up).await?;
        let simulator = &description.simulator;
        let home = match (&options.home, &options.master) {
            (Some(home), _) => home.clone(),
            (None, Master::State(state)) => state.path().to_owned(),
            (None, Master::Url { .. }) => format!("emcee-{}", simulator.campaign_id).into(),
        };
        let home = path::absolute(&home).map_err(cannot("find", &home))?;
        info!(
            "{} joined {}, and keeps its files in {}",
            options.name,
            simulator.campaign_id,
            home.display()
        );
        let runners = set_up(description, &home, options, link).await?;
        Ok(Self {
            slots: slots(options, &runners.roomiest.allocation),
            deadline: deadline.filter(|_| !runners.roomiest.resumes()),
            runners: Mutex::new(runners),
            sender: ResultSender { link, outbox: Outbox::of(&home) },
            supervisor: Supervisor::new(),
            runs_left: Cell::new(options.max_runs.unwrap_or(usize::MAX)),
            may_bundle: Cell::new(options.max_runs.is_none()),
            busy: Cell::new(0),
            leaving: control.draining.child_token(),
            spoilt: RefCell::default(),
            options,
            control,
            link,
            home,
        })
    }

    /// What makes a run with these inputs at `revision`, which a master that was restarted may have changed.
    pub(crate) async fn runner(
        &self,
        revision: &str,
        inputs: &Values,
    ) -> Result<Arc<Runner>, Error> {
        let mut runners = self.runners.lock().await;
        if runners.roomiest.simulator().revision != revision {
            let description = self.link.ask(Client::description).await?;
            let simulator = &description.simulator;
            if simulator.campaign_id != runners.roomiest.simulator().campaign_id {
                return Err(Error::OtherCampaign(simulator.campaign_id.clone()));
            }
            *runners = set_up(description, &self.home, self.options, self.link).await?;
        }
        Ok(runners.of(inputs))
    }

    pub(crate) async fn current_runner(&self) -> Arc<Runner> {
        self.runners.lock().await.roomiest.clone()
    }

    /// While any simulator runs, the host is taken anyway, so waiting costs nothing.
    pub(crate) fn is_out_of_patience(&self, master_away: Duration) -> bool {
        self.busy.get() == 0 && master_away >= self.options.patience
    }
}

async fn set_up(
    description: Description,
    home: &Path,
    options: &Options,
    link: &Link,
) -> Result<Runners, Error> {
    let simulator = &description.simulator;
    let files = staging::files(&simulator.program, home, options.stage, link).await?;
    let runs = simulator.runs_folder(home);
    let (levels, executable) = (options.levels.clone(), options.executable.clone());
    blocking(move || Runners::new(description, &levels, [files, runs], executable)).await
}

fn slots(options: &Options, allocation: &Allocation) -> usize {
    let wanted = if options.packs { allocation.capacity() } else { options.slots };
    let slots = allocation.most_runs().map_or(wanted, |most| wanted.min(most));
    if slots < wanted {
        warn!("there are GPUs for only {slots} of the {wanted} runs at once");
    }
    slots
}
