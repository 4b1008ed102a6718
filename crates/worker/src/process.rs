//! Starts simulators in process groups of their own, and sees that none outlives its run.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::process::{ChildStdin, ExitStatus, Stdio};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};
use tokio::process::{Child, Command};
use tokio::time::{sleep, timeout};

/// The time between asking a simulator to end and making it.
const GRACE: Duration = Duration::from_secs(3);

/// Remembers the last line that it was sent, and kills those groups when its input closes.
const WATCHDOG: &str = r#"trap '' HUP INT TERM USR1
while read -r line; do groups=$line; done
for group in $groups; do kill -s KILL -- "-$group"; done"#;

/// Knows the running simulators. A helper process ends them if the worker is killed outright.
pub(crate) struct Supervisor(Mutex<Watched>);

struct Watched {
    groups: BTreeSet<i32>,
    watchdog: Option<ChildStdin>,
}

impl Supervisor {
    pub(crate) fn new() -> Self {
        let watchdog = std::process::Command::new("/bin/sh")
            .args(["-c", WATCHDOG, "emcee-watchdog"])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .inspect_err(|error| tracing::warn!("simulators may outlive a killed worker: {error}"));
        Self(Mutex::new(Watched {
            groups: BTreeSet::new(),
            watchdog: watchdog.ok().and_then(|child| child.stdin),
        }))
    }

    pub(crate) async fn spawn(&self, command: &mut Command) -> io::Result<Group<'_>> {
        command.process_group(0).stdin(Stdio::null());
        let mut tries = 0..50;
        let child = loop {
            match command.spawn() {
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
        Ok(Group { child, id, supervisor: self })
    }

    fn update(&self, change: impl FnOnce(&mut BTreeSet<i32>) -> bool) {
        let mut watched = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut watched.groups);
        let line: String = watched.groups.iter().map(|group| format!("{group} ")).collect();
        // Without its watchdog a worker still works.
        watched.watchdog.take_if(|input| input.write_all((line + "\n").as_bytes()).is_err());
    }
}

/// A simulator and its descendants. Dropping it kills whatever is left of them.
pub(crate) struct Group<'a> {
    child: Child,
    id: Pid,
    supervisor: &'a Supervisor,
}

impl Group<'_> {
    /// Waits for the first process to end.
    pub(crate) async fn wait(&mut self) -> io::Result<ExitStatus> {
        self.child.wait().await
    }

    /// Gives the processes a moment to clean up, such as to return a licence, and kills the rest.
    pub(crate) async fn terminate(mut self) {
        let _ = kill_process_group(self.id, Signal::TERM);
        let all_ended = async {
            let _ = self.child.wait().await;
            while test_kill_process_group(self.id).is_ok() {
                sleep(Duration::from_millis(20)).await;
            }
        };
        let _ = timeout(GRACE, all_ended).await;
    }
}

impl Drop for Group<'_> {
    fn drop(&mut self) {
        // Fails if they have all ended, which is the aim.
        let _ = kill_process_group(self.id, Signal::KILL);
        self.supervisor.update(|groups| groups.remove(&self.id.as_raw_pid()));
    }
}
