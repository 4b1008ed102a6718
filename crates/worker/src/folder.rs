//! A run's folder: what is put in it, and what stays.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{OpenOptionsExt, symlink};
use std::path::{Path, PathBuf};

use emcee_protocol::{Keep, Placement};
use serde::{Deserialize, Serialize};

use crate::placed::Placed;
use crate::{Error, cannot};

pub(crate) const INPUTS: &str = "inputs.json";
/// The files that take the simulator's standard output and error.
pub(crate) const STDOUT: &str = "stdout.txt";
pub(crate) const STDERR: &str = "stderr.txt";
const RECEIPT: &str = ".emcee-run.json";

/// What it takes to read a run's folder again.
#[derive(Serialize, Deserialize)]
pub(crate) struct Receipt {
    pub(crate) run: u64,
    pub(crate) lease: String,
    pub(crate) exit_code: i32,
    /// The outputs' files that were there before the run.
    #[serde(default)]
    pub(crate) placed: Vec<Placed>,
}

#[derive(Clone)]
pub(crate) struct Folder(pub(crate) PathBuf);

impl Folder {
    /// `17` for a run's first attempt, then `17.2` and so on.
    pub(crate) fn attempts(runs: &Path, id: u64) -> impl Iterator<Item = Self> {
        let later = (2u64..).map(move |attempt| format!("{id}.{attempt}"));
        [id.to_string()].into_iter().chain(later).map(|name| Self(runs.join(name)))
    }

    /// The first of those that does not exist, since an earlier attempt may still be running.
    pub(crate) fn create(runs: &Path, id: u64) -> Result<Self, Error> {
        let create = |path: &Path| {
            fs::create_dir(path)
                .or_else(|_| fs::create_dir_all(runs).and_then(|()| fs::create_dir(path)))
        };
        let made = |folder: Self| match create(&folder.0) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists && runs.is_dir() => None,
            made => Some(made.map(|()| folder)),
        };
        let folder = Self::attempts(runs, id).find_map(made);
        folder
            .unwrap_or(Err(io::ErrorKind::AlreadyExists.into()))
            .map_err(cannot("make a folder in", runs))
    }

    /// Keeps what an interrupted attempt printed as `stdout.1.txt` and so on, where no output is read from.
    pub(crate) fn set_logs_aside(&self) {
        for log in [STDOUT, STDERR].map(|name| self.0.join(name)) {
            let mut names = (1u64..).map(|part| log.with_extension(format!("{part}.txt")));
            let _ = names.find(|name| !name.exists()).map(|name| fs::rename(&log, name));
        }
        let _ = fs::remove_file(self.0.join(RECEIPT));
    }

    /// Copies or links something from `files`, the campaign's folder.
    pub(crate) fn place(&self, placement: &Placement, files: &Path) -> Result<(), Error> {
        let source = files.join(&placement.source);
        let place = |target: PathBuf| match placement.linked {
            true => fs::metadata(&source).and_then(|_| symlink(&source, target)),
            false => copy_tree(&source, &target),
        };
        let action = if placement.linked { "link to" } else { "copy" };
        self.vacate(&placement.name).and_then(place).map_err(cannot(action, &source))
    }

    pub(crate) fn write(&self, name: &str, content: &[u8], executable: bool) -> Result<(), Error> {
        let written = self.new_file(name, executable)?.write_all(content);
        written.map_err(cannot("write", &self.0.join(name)))
    }

    pub(crate) fn new_file(&self, name: &str, executable: bool) -> Result<File, Error> {
        let mode = if executable { 0o777 } else { 0o666 };
        let create = |path| File::options().write(true).create_new(true).mode(mode).open(path);
        let path = self.0.join(name);
        let created = create(path.clone()).or_else(|_| self.vacate(name.as_ref()).and_then(create));
        created.map_err(cannot("write", &path))
    }

    /// Makes way for a new file. An old one may be a link, whose target must not be written to.
    pub(crate) fn vacate(&self, name: &Path) -> io::Result<PathBuf> {
        let path = self.0.join(name);
        if name.components().count() > 1 {
            fs::create_dir_all(path.parent().unwrap_or(&self.0))?;
        }
        // Whatever stays in the way is reported by the attempt to replace it.
        let _ = fs::remove_file(&path);
        Ok(path)
    }

    pub(crate) fn keep_receipt(&self, receipt: &Receipt) {
        // The run's result matters more than the chance to read it again.
        let _ = serde_json::to_vec(receipt).map(|json| self.write(RECEIPT, &json, false));
    }

    pub(crate) fn receipt(&self) -> Option<Receipt> {
        serde_json::from_slice(&fs::read(self.0.join(RECEIPT)).ok()?).ok()
    }

    /// Whether a file is no newer than `inputs.json`, the last that a folder is given.
    pub(crate) fn predates_run(&self, name: &str) -> bool {
        let modified = |name| fs::metadata(self.0.join(name)).and_then(|of| of.modified()).ok();
        modified(name).is_some_and(|file| Some(file) <= modified(INPUTS))
    }

    /// Removes what is not to be kept. `sources` are the files that outputs are read from.
    pub(crate) fn tidy(&self, keep: Keep, succeeded: bool, sources: &[&str]) -> io::Result<()> {
        match (keep, succeeded) {
            (Keep::All, _) | (Keep::Outputs | Keep::Failed, false) => Ok(()),
            (Keep::None, _) | (Keep::Failed, true) => fs::remove_dir_all(&self.0),
            (Keep::Outputs, true) => {
                let kept = [INPUTS, STDOUT, STDERR, RECEIPT].iter().chain(sources);
                prune(&self.0, &kept.map(|name| self.0.join(name)).collect::<Vec<_>>())
            }
        }
    }
}

/// Follows links, so that a copy never leads back to the user's own files.
fn copy_tree(source: &Path, target: &Path) -> io::Result<()> {
    if !source.is_dir() {
        return fs::copy(source, target).map(drop);
    }
    fs::create_dir_all(target)?;
    fs::read_dir(source)?.try_for_each(|entry| {
        let name = entry?.file_name();
        copy_tree(&source.join(&name), &target.join(name))
    })
}

/// Never follows a link.
fn prune(folder: &Path, kept: &[PathBuf]) -> io::Result<()> {
    fs::read_dir(folder)?.try_for_each(|entry| {
        let entry = entry?;
        let path = entry.path();
        match (kept.iter().any(|kept| kept.starts_with(&path)), entry.file_type()?.is_dir()) {
            (true, true) => prune(&path, kept),
            (true, false) => Ok(()),
            (false, true) => fs::remove_dir_all(path),
            (false, false) => fs::remove_file(path),
        }
    })
}
