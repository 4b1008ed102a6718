//! Starts simulators, and sees that none of their processes outlives its run.

mod family;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{ChildStdin, ExitStatus, Stdio};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use tokio::process::{Child, Command};
use tokio::time::{sleep, timeout};

use self::family::{Family, MARK};
use crate::placement::Share;

/// Remembers the last line of process groups that it was sent. When its input closes it ends them, and
/// every process whose mark starts with `$1`. SIGTERM comes first, on which `srun` and `mpirun` end their ranks.
const WATCHDOG: &str = r#"trap '' HUP INT TERM USR1 USR2
while read -r line; do groups=$line; done
[ "$groups" ] || exit 0
end() {
    for group in $groups; do kill -s "$1" -- "-$group"; done
    for file in $(grep -lsz "^$2" /proc/[0-9]*/environ); do file=${file#/proc/}; kill -s "$1" "${file%/*}"; done
}
end TERM "$1"; sleep 1; end KILL "$1""#;

/// Knows the running simulators. A helper process ends them if the worker is killed outright.
pub(crate) struct Supervisor {
    /// Every run's mark starts with this.
    prefix: String,
    watched: Mutex<Watched>,
}

struct Watched {
    groups: BTreeSet<i32>,
    watchdog: Option<ChildStdin>,
}

impl Supervisor {
    pub(crate) fn new() -> Self {
        let prefix = format!("{:016x}-", rand::random::<u64>());
        let watchdog = std::process::Command::new("/bin/sh")
            .args(["-c", WATCHDOG, "emcee-watchdog", &format!("{MARK}={prefix}")])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .inspect_err(|error| tracing::warn!("simulators may outlive a killed worker: {error}"));
        let watchdog = watchdog.ok().and_then(|child| child.stdin);
        Self { prefix, watched: Mutex::new(Watched { groups: BTreeSet::new(), watchdog }) }
    }

    /// Starts a command on its share. `output` is the file that its standard output goes to.
    pub(crate) async fn spawn(
        &self,
        command: &mut Command,
        share: &Share,
        output: &Path,
    ) -> io::Result<Group<'_>> {
        let mark = format!("{}{:016x}", self.prefix, rand::random::<u64>());
        command.process_group(0).stdin(Stdio::null()).env(MARK, &mark);
        let mut tries = 0..50;
        let child = loop {
            match share.confine(|| command.spawn()) {
                // A program that was just written stays open in any child forked meanwhile.
                Err(error)
                    if error.kind() == io::ErrorKind::ExecutableFileBusy
                        && tries.next().is_some() =>
                {
                    sleep(Duration::from_millis(20)).await;
                }
                spawned => break spawned?,
            }
        };
        let id = child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?));
        let id = id.ok_or_else(|| io::Error::other("the process has no id"))?;
        self.update(|groups| groups.insert(id.as_raw_pid()));
        let family = Family::new(id, &mark, output.canonicalize().ok());
        Ok(Group { child, family, started: Instant::now(), is_over: false, supervisor: self })
    }

    fn update(&self, change: impl FnOnce(&mut BTreeSet<i32>) -> bool) {
        let mut watched = self.watched.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut watched.groups);
        let line: String = watched.groups.iter().map(|group| format!("{group} ")).collect();
        // Without its watchdog a worker still works.
        watched.watchdog.take_if(|input| input.write_all((line + "\n").as_bytes()).is_err());
    }
}

/// A simulator and its descendants. Dropping it kills whatever is left of them.
pub(crate) struct Group<'a> {
    child: Child,
    family: Family,
    started: Instant,
    is_over: bool,
    supervisor: &'a Supervisor,
}

impl Group<'_> {
    /// Waits for the first process to end.
    pub(crate) async fn wait(&mut self) -> io::Result<ExitStatus> {
        self.child.wait().await
    }

    /// Asks the processes that are left to end, and after `grace` makes them. That gives them time to
    /// return a licence or write a checkpoint.
    pub(crate) async fn terminate(mut self, grace: Duration) {
        self.is_over = self.signal(Signal::TERM) == 0;
        let all_ended = async {
            let _ = self.child.wait().await;
            let mut pause = Duration::from_millis(5);
            while !self.is_over {
                sleep(pause).await;
                pause = (2 * pause).min(Duration::from_millis(200));
                self.is_over = self.members().is_empty();
            }
        };
        let _ = timeout(grace, all_ended).await;
    }

    fn members(&mut self) -> Vec<Pid> {
        self.family.members(self.started.elapsed() < Duration::from_millis(500))
    }

    /// Gives how many processes there were.
    fn signal(&mut self, signal: Signal) -> usize {
        let members = self.members();
        for &member in &members {
            let _ = kill_process(member, signal);
        }
        members.len()
    }
}

impl Drop for Group<'_> {
    fn drop(&mut self) {
        /// A process may fork between being found and being killed.
        const ROUNDS: usize = 5;

        if !self.is_over {
            (0..ROUNDS).find(|_| self.signal(Signal::KILL) == 0);
        }
        // In case /proc is hidden. It fails if they have all ended, which is the aim.
        let _ = kill_process_group(self.family.leader, Signal::KILL);
        self.supervisor.update(|groups| groups.remove(&self.family.leader.as_raw_pid()));
    }
}
