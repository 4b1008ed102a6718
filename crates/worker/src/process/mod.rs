//! Starts simulators, and sees that none of their processes outlives its run.

mod family;

use std::collections::BTreeSet;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{ChildStdin, ExitStatus, Stdio};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rustix::fs::{MemfdFlags, memfd_create};
use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use tokio::process::{Child, Command};
use tokio::time::{sleep, timeout};

use self::family::{Family, MARK};
use crate::placement::Share;

/// Sleeps until its input closes. Then it ends the process groups in the first line of the file that is its output,
/// and every process whose mark starts with `$1`. SIGTERM comes first, on which `srun` and `mpirun` end their ranks.
const WATCHDOG: &str = r#"trap '' HUP INT TERM USR1 USR2
read -r _
read -r groups <&1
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
    groups: Mutex<BTreeSet<i32>>,
    watchdog: Option<Watchdog>,
}

struct Watchdog {
    _input: Option<ChildStdin>,
    /// A pipe would wake it twice in every run.
    list: File,
}

impl Watchdog {
    fn start(prefix: &str) -> io::Result<Self> {
        let in_memory = memfd_create("emcee-runs", MemfdFlags::CLOEXEC).map(File::from);
        let list = in_memory.or_else(|_| tempfile::tempfile())?;
        let child = std::process::Command::new("/bin/sh")
            .args(["-c", WATCHDOG, "emcee-watchdog", &format!("{MARK}={prefix}")])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(list.try_clone()?)
            .stderr(Stdio::null())
            .spawn()?;
        Ok(Self { _input: child.stdin, list })
    }
}

impl Supervisor {
    pub(crate) fn new() -> Self {
        let prefix = format!("{:016x}-", rand::random::<u64>());
        let watchdog = Watchdog::start(&prefix)
            .inspect_err(|error| tracing::warn!("simulators may outlive a killed worker: {error}"));
        Self { prefix, groups: Mutex::default(), watchdog: watchdog.ok() }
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
        let family = Family::new(id, &mark, output.to_owned());
        Ok(Group { child, family, started: Instant::now(), is_over: false, supervisor: self })
    }

    fn update(&self, change: impl FnOnce(&mut BTreeSet<i32>) -> bool) {
        let mut groups = self.groups.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut groups);
        let line: String = groups.iter().map(|group| format!("{group} ")).collect();
        if let Some(Watchdog { list, .. }) = &self.watchdog {
            // Without its watchdog a worker still works.
            let _ = list.write_all_at((line + "\n").as_bytes(), 0);
        }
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
