//! Tells what a run wrote from what its folder was given, where an output's file is among that.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

/// A file as it was before the simulator started.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Placed {
    pub(crate) name: String,
    /// Whether an earlier attempt at the same run wrote all of it.
    #[serde(default)]
    pub(crate) is_own: bool,
    size: u64,
    checksum: u32,
    modified: SystemTime,
}

impl Placed {
    /// `None` if the folder has no such file.
    pub(crate) fn note(folder: &Path, name: &str, is_own: bool) -> Option<Self> {
        /// More than the coarsest clock of a file system, so that the quickest write shows.
        const AGE: Duration = Duration::from_secs(4);

        let file = File::open(folder.join(name)).ok()?;
        let _ = file.set_modified(file.metadata().ok()?.modified().ok()? - AGE);
        let metadata = file.metadata().ok()?;
        Some(Self {
            name: name.to_owned(),
            is_own,
            size: metadata.len(),
            checksum: checksum(file).ok()?,
            modified: metadata.modified().ok()?,
        })
    }

    /// How many of the file's bytes are not the run's own. `None` if the run has left it alone.
    pub(crate) fn old_bytes(&self, folder: &Path) -> io::Result<Option<u64>> {
        let path = folder.join(&self.name);
        let metadata = fs::metadata(&path)?;
        let starts_alike = checksum(File::open(&path)?.take(self.size))? == self.checksum;
        Ok(match starts_alike {
            true if metadata.len() > self.size => Some(self.size),
            true if metadata.modified()? == self.modified => None,
            _ => Some(0),
        })
    }
}

fn checksum(mut content: impl Read) -> io::Result<u32> {
    let (mut hasher, mut chunk) = (crc32fast::Hasher::new(), vec![0; 1 << 16]);
    loop {
        match content.read(&mut chunk)? {
            0 => return Ok(hasher.finalize()),
            read => hasher.update(&chunk[..read]),
        }
    }
}
