//! Reports that wait on disk for the master to acknowledge them.

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use crate::{Report, write_atomically};

/// A report, with its run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Letter {
    /// The run's number.
    pub run: u64,
    /// How it went.
    pub report: Report,
}

/// A folder of letters. Any number of workers, and the master, may deliver from one at once,
/// since a report that is repeated changes nothing.
#[derive(Clone, Debug)]
pub struct Outbox(PathBuf);

impl Outbox {
    /// The outbox of the workers whose folder is `home`.
    pub fn of(home: &Path) -> Self {
        Self(home.join("outbox"))
    }

    /// Puts a letter on disk, and gives its path.
    pub fn keep(&self, letter: &Letter) -> io::Result<PathBuf> {
        fs::create_dir_all(&self.0)?;
        let path = self.path(letter);
        write_atomically(&path, &serde_json::to_vec(letter)?).map(|()| path)
    }

    /// The letters that can be read now.
    pub fn letters(&self) -> Vec<Letter> {
        let paths = fs::read_dir(&self.0).into_iter().flatten().flatten().map(|entry| entry.path());
        paths
            .filter(|path| path.extension().is_some_and(|extension| extension == "json"))
            .filter_map(|path| serde_json::from_slice(&fs::read(path).ok()?).ok())
            .collect()
    }

    /// Removes a letter that was acknowledged.
    pub fn delivered(&self, letter: &Letter) {
        // Someone else may have been first, and a letter that stays is only sent again.
        let _ = fs::remove_file(self.path(letter));
    }

    /// Keeps a letter that the master will never accept, but does not offer it again.
    pub fn rejected(&self, letter: &Letter) {
        let path = self.path(letter);
        let _ = fs::rename(&path, path.with_extension("rejected"));
    }

    fn path(&self, Letter { run, report }: &Letter) -> PathBuf {
        let lease: String = report.lease.chars().filter(char::is_ascii_alphanumeric).collect();
        self.0.join(format!("{run}-{lease}.json"))
    }
}
