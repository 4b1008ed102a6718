//! One master owns a state folder at a time.
//!
//! On one host a lock settles it. Across hosts, locks on NFS and Lustre cannot be trusted, so the
//! owner also names itself in a file, and keeps that file's time fresh.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use emcee_protocol::{StateDir, host_name};
use rustix::fs::{Timespec, Timestamps, UTIME_NOW, futimens};
use rustix::process::{Pid, test_kill_process};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::cannot;

const REFRESH_INTERVAL: Duration = Duration::from_secs(3);
const STALE_AFTER: Duration = Duration::from_secs(30);

pub(super) fn lock_file(state: &StateDir) -> PathBuf {
    state.path().join("owner.lock")
}

fn owner_file(state: &StateDir) -> PathBuf {
    state.path().join("owner.json")
}

/// A master's process.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Owner {
    pub(crate) host: String,
    pub(crate) pid: u32,
}

impl Owner {
    /// The master that seems to be running, on this host or another.
    pub(crate) fn living(state: &StateDir) -> Option<Self> {
        let (owner, silence) = Self::read(state, SystemTime::now())?;
        let is_alive = match owner.is_here() {
            true => owner.process_exists(),
            false => silence < STALE_AFTER || is_refreshed(state),
        };
        is_alive.then_some(owner)
    }

    pub(crate) fn is_here(&self) -> bool {
        self.host == host_name()
    }

    /// The last owner, and how long before `now` it gave a sign of life.
    fn read(state: &StateDir, now: SystemTime) -> Option<(Self, Duration)> {
        // Opening the file makes NFS fetch its time afresh.
        let file = File::open(owner_file(state)).ok()?;
        let silence =
            now.duration_since(file.metadata().ok()?.modified().ok()?).unwrap_or_default();
        Some((serde_json::from_reader(io::BufReader::new(file)).ok()?, silence))
    }

    fn process_exists(&self) -> bool {
        let pid = self.pid.try_into().ok().and_then(Pid::from_raw);
        pid.is_some_and(|pid| test_kill_process(pid).is_ok())
    }
}

/// This process's hold on a state folder, until it is dropped.
pub(crate) struct Ownership {
    state: StateDir,
    me: Owner,
    refreshed: Instant,
    _lock: File,
}

impl Ownership {
    pub(crate) fn claim(state: &StateDir, take_over: bool) -> Result<Self, Error> {
        let path = lock_file(state);
        let lock =
            File::options().create(true).append(true).open(&path).map_err(cannot("open", &path))?;
        let locked = lock.try_lock();
        // The file server's clock, which also dates the other owner's file.
        let now = touch(&lock)
            .and_then(|()| lock.metadata()?.modified())
            .map_err(cannot("write", &path))?;
        let last = Owner::read(state, now);
        let is_running = match (&last, &locked) {
            (Some((owner, silence)), _) if !owner.is_here() => {
                *silence < STALE_AFTER || is_refreshed(state)
            }
            (_, Err(TryLockError::WouldBlock)) => true,
            (Some((owner, silence)), Err(_)) => owner.process_exists() && *silence < STALE_AFTER,
            _ => false,
        };
        match last {
            Some((Owner { host, pid }, _)) if is_running => return Err(Error::Owned { host, pid }),
            None if is_running => {
                return Err(cannot("lock", &path)(io::Error::other("another master is starting")));
            }
            Some((owner, silence)) if !owner.is_here() && !take_over => {
                let silence = Duration::from_secs(silence.as_secs()).into();
                return Err(Error::Abandoned { host: owner.host, pid: owner.pid, silence });
            }
            _ => {}
        }

        let (path, me) = (owner_file(state), Owner { host: host_name(), pid: std::process::id() });
        let _ = fs::remove_file(&path);
        // Of two hosts that get this far at once, one fails here or at its first refresh.
        let sign = || File::create_new(&path)?.write_all(&serde_json::to_vec(&me)?);
        sign().map_err(cannot("create", &path))?;
        Ok(Self { state: state.clone(), me, refreshed: Instant::now(), _lock: lock })
    }

    /// Shows that this master lives, if that is due. Call it before every write to the database:
    /// it fails if the folder was taken over while the master was frozen.
    pub(crate) fn refresh(&mut self) -> Result<(), Error> {
        if self.refreshed.elapsed() >= REFRESH_INTERVAL {
            if self.is_lost() {
                return Err(Error::TakenOver);
            }
            // A file system that is in trouble shows in the commit that follows.
            let _ = File::options()
                .append(true)
                .open(owner_file(&self.state))
                .and_then(|file| touch(&file));
            self.refreshed = Instant::now();
        }
        Ok(())
    }

    fn is_lost(&self) -> bool {
        match fs::read(owner_file(&self.state)) {
            Ok(json) => serde_json::from_slice::<Owner>(&json).ok().as_ref() != Some(&self.me),
            Err(error) => error.kind() == io::ErrorKind::NotFound,
        }
    }
}

impl Drop for Ownership {
    fn drop(&mut self) {
        if !self.is_lost() {
            // What stays behind is recognised as stale.
            let _ = fs::remove_file(self.state.address_file());
            let _ = fs::remove_file(owner_file(&self.state));
        }
    }
}

/// Watches for a sign of life, since a file's age means nothing between hosts whose clocks differ.
fn is_refreshed(state: &StateDir) -> bool {
    /// A command asks several times, and should wait only once.
    static VERDICT: Mutex<Option<(PathBuf, Instant, bool)>> = Mutex::new(None);

    let (path, mut verdict) =
        (owner_file(state), VERDICT.lock().unwrap_or_else(PoisonError::into_inner));
    if let Some((_, _, lives)) =
        verdict.as_ref().filter(|(of, at, _)| *of == path && at.elapsed() < STALE_AFTER)
    {
        return *lives;
    }
    let time = || File::open(&path).and_then(|file| file.metadata()?.modified()).ok();
    let (before, started) = (time(), Instant::now());
    while time() == before && started.elapsed() < 2 * REFRESH_INTERVAL {
        std::thread::sleep(Duration::from_millis(200));
    }
    let lives = time().is_some_and(|now| Some(now) != before);
    *verdict = Some((path, Instant::now(), lives));
    lives
}

/// Sets the file's time by its server's clock, and needs no free space.
fn touch(file: &File) -> io::Result<()> {
    let now = Timespec { tv_sec: 0, tv_nsec: UTIME_NOW };
    Ok(futimens(file, &Timestamps { last_access: now, last_modification: now })?)
}
