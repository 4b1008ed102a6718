//! Keeps workers alive: local processes, SSH hosts and batch jobs.
//!
//! A pool only starts `emcee worker`, and replaces it when it ends. It never handles a run.
//!
//! ```
//! use emcee_pools::Board;
//!
//! // The master says on a board how much work there is, and reads there how its pools are doing.
//! let (board, _events) = Board::new();
//! board.set_demand(10, Default::default());
//! assert!(board.pools().is_empty() && !board.all_gave_up());
//! ```

mod batch;
mod board;
mod local;
mod script;
mod ssh;

use std::io::{Read, Seek, SeekFrom};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

pub use board::{Board, Event};
use emcee_campaign::Pool as Settings;
use emcee_protocol::{PoolMember, PoolStatus, StateDir};
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::board::Demand;

/// What every pool needs to know of its master.
#[derive(Clone, Debug)]
pub struct Site {
    /// The `emcee` binary.
    pub executable: PathBuf,
    /// The state folder, by its absolute path.
    pub state: StateDir,
    /// The campaign file's folder.
    pub folder: PathBuf,
    /// Tells the campaign from all others, and is safe in a file's name.
    pub campaign_id: String,
    /// The cores that one run uses.
    pub cores: usize,
    /// How long a lease lasts.
    pub lease: Duration,
    /// Where tunnels reach the master's TLS listener, if it has one.
    pub tls_address: Option<SocketAddr>,
}

/// Why the pools are closing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Closing {
    /// The master will be back. Local runs end, and remote ones go on.
    Interrupted,
    /// The campaign is over, and nothing is left running.
    Finished,
}

/// One way of keeping workers alive.
trait Pool {
    /// Works until [`Context::closing`] and what that demands are done.
    fn run(self, context: Context) -> impl Future<Output = ()> + Send + 'static;
}

/// A campaign's pools, at work.
pub struct Pools {
    tasks: JoinSet<()>,
    closing: watch::Sender<Option<Closing>>,
}

impl Pools {
    /// Starts them on the current runtime. They show how they are doing on `board`.
    pub fn start(pools: &[Settings], site: Site, board: &Arc<Board>) -> Self {
        Self::start_at_levels(pools.iter().map(|pool| (pool, &[][..])), site, board)
    }

    /// The same of pools that each run only some levels of fidelity. One that names none runs all.
    pub fn start_at_levels<'a>(
        pools: impl IntoIterator<Item = (&'a Settings, &'a [String])>,
        site: Site,
        board: &Arc<Board>,
    ) -> Self {
        let (closing, site, mut tasks) = (watch::Sender::new(None), Arc::new(site), JoinSet::new());
        board.clear_pools();
        for (pool, levels) in pools {
            let context = |kind| {
                let (index, name) = board.add_pool(kind);
                Context {
                    name,
                    index,
                    levels: levels.into(),
                    site: site.clone(),
                    board: board.clone(),
                    closing: closing.subscribe(),
                }
            };
            match pool.clone() {
                Settings::Local(workers) => {
                    tasks.spawn(local::Local { workers }.run(context("local")))
                }
                Settings::Ssh(pool) => tasks.spawn(pool.run(context("ssh"))),
                Settings::Slurm(pool) => {
                    let context = context(pool.system.kind());
                    tasks.spawn(pool.run(context))
                }
            };
        }
        Self { tasks, closing }
    }

    /// Closes them, and waits until they have. The master should serve meanwhile.
    pub async fn close(mut self, why: Closing) {
        self.closing.send_replace(Some(why));
        while self.tasks.join_next().await.is_some() {}
    }
}

/// One pool's view of the master.
#[derive(Clone)]
struct Context {
    name: String,
    index: usize,
    /// The only levels of fidelity that it runs, if it has any.
    levels: Arc<[String]>,
    site: Arc<Site>,
    board: Arc<Board>,
    closing: watch::Receiver<Option<Closing>>,
}

impl Context {
    /// How much work there is for this pool's workers that have none.
    fn demand(&self) -> Demand {
        self.board.demand(&self.levels)
    }

    /// The arguments that keep a worker to the pool's levels.
    fn level_arguments(&self) -> impl Iterator<Item = String> {
        self.levels.iter().map(|level| format!("--level={level}"))
    }

    /// The same for a shell, each behind a blank.
    fn level_words(&self) -> String {
        self.level_arguments().map(|argument| format!(" {}", script::quote(&argument))).collect()
    }

    async fn closing(&self) -> Closing {
        let why = self.closing.clone().wait_for(Option::is_some).await.ok().and_then(|why| *why);
        why.unwrap_or(Closing::Interrupted)
    }

    /// Sleeps, unless the operator resumes the pools. Says whether the pool should go on afterwards.
    async fn wait(&self, duration: Duration) -> bool {
        let mut resumptions = self.board.resumptions();
        tokio::select! {
            _ = self.closing() => false,
            _ = tokio::time::timeout(duration, resumptions.changed()) => true,
        }
    }

    fn show(&self, change: impl FnOnce(&mut PoolStatus)) {
        self.board.update_pool(self.index, change);
    }

    fn show_member(&self, name: &str, state: &str, reason: Option<String>) {
        let member = PoolMember { name: name.to_owned(), state: state.to_owned(), reason };
        self.show(|status| match status.members.iter_mut().find(|old| old.name == name) {
            Some(old) => *old = member,
            None => status.members.push(member),
        });
    }

    /// Tells the operator of something that will not mend by itself.
    fn alert(&self, problem: &str) {
        self.board.send(Event::Alert(format!("pool `{}`: {problem}", self.name)));
    }

    /// Shows the pool as paused for this reason, or with `None` as at work.
    fn show_pause(&self, problem: Option<String>) {
        self.show(|status| (status.paused, status.problem) = (problem.is_some(), problem));
    }

    fn log_file(&self, name: &str) -> PathBuf {
        self.site.state.path().join("logs").join(format!("{name}.log"))
    }
}

/// The pause before attempt number `failures + 1`.
fn backoff(first: Duration, failures: u32) -> Duration {
    const LONGEST: Duration = Duration::from_secs(600);
    first.saturating_mul(1 << failures.saturating_sub(1).min(16)).min(LONGEST.max(first))
}

/// The last lines of a log, to follow a sentence about it.
fn log_excerpt(path: &Path) -> String {
    let read = || {
        let mut file = std::fs::File::open(path)?;
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(4000)))?;
        let mut end = Vec::new();
        file.read_to_end(&mut end).map(|_| end)
    };
    let end = String::from_utf8_lossy(&read().unwrap_or_default()).into_owned();
    let lines: Vec<_> = end.lines().collect();
    match &lines[lines.len().saturating_sub(8)..] {
        [] => format!("It wrote nothing to {}", path.display()),
        last => format!("{} ends:\n    {}", path.display(), last.join("\n    ")),
    }
}
