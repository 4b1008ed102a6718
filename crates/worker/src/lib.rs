//! Takes runs from a master, runs the simulator, and reports what it wrote.
//!
//! A worker outlives its master: runs go on, and a result that is not acknowledged waits on disk
//! until someone can deliver it.
//!
//! [`run`] serves a master. [`try_run`] makes one run without one:
//!
//! ```
//! use emcee_campaign::Campaign;
//! use emcee_worker::{Control, try_run};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let folder = tempfile::tempdir()?;
//! let file = folder.path().join("echo.toml");
//! let text = r#"
//!     inputs.x = { min = 0, max = 1 }
//!     outputs.y = {}
//!     simulator.command = ["echo", "y = {x}"]
//! "#;
//! std::fs::write(&file, text)?;
//!
//! let simulator = Campaign::load(&file)?.describe_simulator()?;
//! let point = [("x".to_owned(), 0.25.into())].into_iter().collect();
//! let report = try_run(simulator, point, folder.path(), &Control::default(), |_| {}).await?;
//! assert_eq!(report.and_then(|report| report.outputs).unwrap()["y"], 0.25);
//! # Ok(())
//! # }
//! ```

mod alone;
mod attempt;
mod blocking;
mod builtin;
mod bundles;
mod dakota;
mod folder;
mod heartbeat;
mod launch;
mod link;
mod output;
mod placed;
mod placement;
mod printed;
mod process;
mod resumption;
mod room;
mod runner;
mod runners;
mod sender;
mod slot;
mod staging;
mod stopwatch;
mod umbridge;
mod wording;
mod worker;

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use emcee_protocol::{ClientError, StateDir};
use tokio_util::sync::CancellationToken;

pub use crate::alone::{reread, reread_described, try_described, try_run};
pub use crate::launch::Launch;
pub use crate::worker::run;

/// How a worker finds its master.
#[derive(Clone, Debug)]
pub enum Master {
    /// By a state folder, which it reads again whenever the master does not answer.
    State(StateDir),
    /// By its address.
    Url {
        /// Where it listens.
        url: String,
        /// Holds the workers' token.
        token_file: PathBuf,
        /// Holds the certificate that an `https` master must present.
        ca_file: Option<PathBuf>,
    },
}

/// How a worker goes about its job.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Whom it works for.
    pub master: Master,
    /// What it calls itself.
    pub name: String,
    /// How many runs it makes at once.
    pub slots: usize,
    /// Where it keeps runs, staged files and undelivered results. By default the state folder,
    /// or without one, a folder for the campaign in the current one.
    pub home: Option<PathBuf>,
    /// It takes no run that it cannot expect to finish within this time of its start.
    pub time_limit: Option<Duration>,
    /// It ends after this many runs.
    pub max_runs: Option<usize>,
    /// It ends when it has had neither a master nor a run for this long.
    pub patience: Duration,
    /// It fetches the simulator's files even if it sees the campaign's folder.
    pub stage: bool,
    /// It leaves alone the slots that an earlier worker of its name is still using.
    pub successor: bool,
    /// It makes as many runs at once as its cores, GPUs and memory have room for, in place of `slots`.
    pub packs: bool,
    /// If it is one of several like workers that share a host or a job: its index, and their number.
    pub sibling: (usize, usize),
    /// The `emcee` binary, through which MPI ranks on other nodes claim their cores.
    pub executable: Option<PathBuf>,
    /// The only levels of fidelity that it runs. With none, it runs all.
    pub levels: Vec<String>,
}

impl Options {
    /// One slot, and no limit but an hour's patience.
    pub fn new(master: Master, name: String) -> Self {
        Self {
            master,
            name,
            slots: 1,
            home: None,
            time_limit: None,
            max_runs: None,
            patience: Duration::from_secs(3600),
            stage: false,
            successor: false,
            packs: false,
            sibling: (0, 1),
            executable: None,
            levels: Vec::new(),
        }
    }
}

/// Ends a worker early. Clones control the same worker.
#[derive(Clone, Debug, Default)]
pub struct Control {
    draining: CancellationToken,
    stopping: CancellationToken,
}

impl Control {
    /// The worker finishes its runs, takes no more, and does not wait for an absent master.
    pub fn drain(&self) {
        self.draining.cancel();
    }

    /// The worker ends its runs and gives them back.
    pub fn stop(&self) {
        self.stopping.cancel();
        self.drain();
    }
}

/// Why a worker gave up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error(transparent)]
    Master(#[from] ClientError),
    #[error("cannot {action}: {source}")]
    Io { action: String, source: io::Error },
    #[error("cannot look for an output: {0}")]
    Pattern(#[from] regex::Error),
    #[error("{0}")]
    Format(String),
    #[error("the master now runs another campaign, {0}")]
    OtherCampaign(String),
    #[error("{0}")]
    Resources(String),
    #[error("{0}")]
    Level(String),
}

/// For `map_err`: says what could not be done to `path`.
fn cannot(action: &str, path: &std::path::Path) -> impl FnOnce(io::Error) -> Error {
    let action = format!("{action} {}", path.display());
    |source| Error::Io { action, source }
}
