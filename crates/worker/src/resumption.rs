//! Lets an interrupted run go on in its old folder, but never while an earlier attempt still works there.
//!
//! The folder has a note for as long as its run has not come to an end of its own. The attempt that is
//! at work holds a lock on the note, and since locks may not reach other nodes, also keeps rewriting it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::Duration;

use emcee_protocol::{Assignment, Values, host_name};
use serde::{Deserialize, Serialize};

use crate::folder::Folder;

const NOTE: &str = ".emcee-resume.json";
pub(crate) const RENEWAL: Duration = Duration::from_secs(4);
/// Longer than the watchdog of a killed worker takes to end its simulators.
const CLEARING: Duration = Duration::from_secs(2);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Note {
    inputs: Values,
    /// The host and the lease of the attempt that is at work.
    holder: Option<(String, String)>,
    /// How long all attempts in this folder have worked.
    worked: Duration,
}

/// An attempt's hold on its folder.
pub(crate) struct Tenancy {
    file: File,
    path: PathBuf,
    note: Note,
}

impl Tenancy {
    /// Of a new folder.
    pub(crate) fn begin(folder: &Folder, run: &Assignment) -> io::Result<Self> {
        let path = folder.0.join(NOTE);
        let file = File::create(&path)?;
        let _ = file.try_lock();
        Self::hold(file, path, run, Duration::ZERO)
    }

    /// The latest folder in which this run was interrupted, if it is free. This may wait for some seconds.
    pub(crate) fn take_over(runs: &Path, run: &Assignment) -> Option<(Folder, Self)> {
        let folder =
            Folder::attempts(runs, run.id).take_while(|folder| folder.0.exists()).last()?;
        let path = folder.0.join(NOTE);
        let file = File::options().write(true).open(&path).ok()?;
        let note = read(&path).filter(|note| note.inputs == run.inputs)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return None;
        }
        if let Some((host, _)) = &note.holder {
            sleep(if *host == host_name() { CLEARING } else { 3 * RENEWAL });
            read(&path).filter(|now| *now == note)?;
        }
        Some((folder, Self::hold(file, path, run, note.worked).ok()?))
    }

    pub(crate) fn worked(&self) -> Duration {
        self.note.worked
    }

    /// Shows that the attempt lives. `false` if it was taken for dead, and another has the folder.
    pub(crate) fn renew(&mut self, worked: Duration) -> bool {
        let is_ours = self.is_ours();
        if is_ours {
            self.note.worked = worked;
            // A full disk is the simulator's to find.
            let _ = self.write();
        }
        is_ours
    }

    /// Leaves the folder to the next attempt.
    pub(crate) fn interrupt(mut self) {
        if self.is_ours() {
            self.note.holder = None;
            let _ = self.write();
        }
    }

    /// The run has a result or has failed, so another attempt must start afresh.
    pub(crate) fn conclude(self) {
        let _ = fs::remove_file(&self.path);
    }

    fn hold(file: File, path: PathBuf, run: &Assignment, worked: Duration) -> io::Result<Self> {
        let note = Note {
            inputs: run.inputs.clone(),
            holder: Some((host_name(), run.lease.clone())),
            worked,
        };
        let this = Self { file, path, note };
        this.write().map(|()| this)
    }

    fn is_ours(&self) -> bool {
        read(&self.path).is_none_or(|note| note.holder == self.note.holder)
    }

    /// In place, which keeps the lock.
    fn write(&self) -> io::Result<()> {
        let json = serde_json::to_vec(&self.note)?;
        self.file.write_all_at(&json, 0)?;
        self.file.set_len(json.len() as u64)?;
        self.file.sync_data()
    }
}

fn read(path: &Path) -> Option<Note> {
    // A write that was cut short may have left the end of a longer note.
    serde_json::Deserializer::from_slice(&fs::read(path).ok()?).into_iter().next()?.ok()
}
