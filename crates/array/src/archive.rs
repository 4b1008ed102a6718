//! A folder in which arrays are kept for good.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::array::Content;
use crate::{Array, Summary, files};

/// A folder with a NumPy file for each distinct array. Any number of threads may add to it at once.
#[derive(Clone, Debug)]
pub struct Archive(PathBuf);

impl Archive {
    /// The one in this folder, which is made when the first array comes.
    pub fn new(folder: PathBuf) -> Self {
        Self(folder)
    }

    /// Its folder.
    pub fn folder(&self) -> &Path {
        &self.0
    }

    /// Puts an array on disk, where it outlasts a crash, and gives it without its values in memory.
    pub fn keep(&self, array: &Array) -> io::Result<Array> {
        let summary = array.summary();
        let numbers = array.numbers().map_err(io::Error::other)?;
        let content = files::of_numbers(&summary.stored_shape(), &numbers);
        self.write(&files::numbers_path(&self.0, &summary.digest), &content)?;
        if let Some((digest, names)) =
            summary.names.as_ref().zip(array.names().map_err(io::Error::other)?)
        {
            self.write(&files::names_path(&self.0, digest), &files::of_names(&names))?;
        }
        Ok(self.get(summary.clone()))
    }

    /// An array that was kept. Nothing is read until its values are asked for.
    pub fn get(&self, summary: Summary) -> Array {
        Array::new(summary, Content::Archived { folder: self.0.clone(), is_sound: OnceLock::new() })
    }

    /// Copies all that it has to another archive, and fails if any of that is damaged.
    pub fn copy_to(&self, other: &Self) -> io::Result<()> {
        for entry in
            self.0.is_dir().then(|| fs::read_dir(&self.0)).transpose()?.into_iter().flatten()
        {
            let (name, path) = entry.map(|entry| (entry.file_name(), entry.path()))?;
            // Any other file is still being written.
            if let Some((digest, "npy" | "json")) =
                name.to_str().and_then(|name| name.split_once('.'))
            {
                let content = files::read_whole(&path, digest)
                    .map_err(|fault| io::Error::other(format!("an array {fault}")))?;
                other.write(&other.0.join(&name), &content)?;
            }
        }
        Ok(())
    }

    fn write(&self, path: &Path, content: &[u8]) -> io::Result<()> {
        if !fs::read(path).is_ok_and(|kept| kept == content) {
            let is_new = !self.0.is_dir();
            fs::create_dir_all(&self.0)?;
            self.0.parent().filter(|_| is_new).into_iter().for_each(sync);
            let mut draft = tempfile::NamedTempFile::new_in(&self.0)?;
            draft.write_all(content)?;
            draft.as_file().sync_all()?;
            draft.persist(path)?;
        }
        sync(&self.0);
        Ok(())
    }
}

/// Some network file systems cannot sync a folder, and commit a rename by themselves.
fn sync(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}
