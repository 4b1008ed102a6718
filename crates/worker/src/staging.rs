//! The campaign's files, for a worker that does not share its file system.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use emcee_protocol::{Command, Program, SharedFile};
use tokio::fs;

use crate::link::Link;
use crate::{Error, cannot};

/// The folder with a program's files: the campaign's own, or else or with `stage`, a copy in `home`.
pub(crate) async fn files(
    program: &Program,
    home: &Path,
    stage: bool,
    link: &Link,
) -> Result<PathBuf, Error> {
    let Program::Command(command) = program else { return Ok(PathBuf::new()) };
    match in_place(command).filter(|_| !stage) {
        Some(folder) => Ok(folder),
        None => fetch(&command.files, home, link).await,
    }
}

/// The campaign's own folder, if this host sees it. A file may have been edited since the master
/// looked, but an older one is someone's stale copy.
fn in_place(command: &Command) -> Option<PathBuf> {
    let is_current = |file: &SharedFile| {
        std::fs::metadata(command.campaign_dir.join(&file.path)).is_ok_and(|found| {
            found.mtime() > file.modified
                || (found.mtime(), found.len()) == (file.modified, file.size)
        })
    };
    (command.campaign_dir.is_dir() && command.files.iter().all(is_current))
        .then(|| command.campaign_dir.clone())
}

/// Fetches the files into a folder under `home`, unless they are there, and gives that folder.
async fn fetch(files: &[SharedFile], home: &Path, link: &Link) -> Result<PathBuf, Error> {
    let mut hasher = DefaultHasher::new();
    files.hash(&mut hasher);
    let stages = home.join("files");
    let folder = stages.join(format!("{:016x}", hasher.finish()));
    if folder.is_dir() {
        return Ok(folder);
    }
    // The folder appears whole or not at all, since other workers may share `home`.
    fs::create_dir_all(&stages).await.map_err(cannot("create", &stages))?;
    let draft = tempfile::tempdir_in(&stages).map_err(cannot("write in", &stages))?;
    for (index, file) in files.iter().enumerate() {
        let path = draft.path().join(&file.path);
        if file.folder {
            fs::create_dir_all(&path).await.map_err(cannot("create", &path))?;
            continue;
        }
        let mut target = create(&path, file.executable).await.map_err(cannot("create", &path))?;
        link.ask(async |client| client.download(index, &mut target).await).await?;
    }
    match fs::rename(draft.path(), &folder).await {
        Err(error) if !folder.is_dir() => Err(cannot("create", &folder)(error)),
        _ => Ok(folder),
    }
}

async fn create(path: &Path, executable: bool) -> std::io::Result<fs::File> {
    fs::create_dir_all(path.parent().unwrap_or(path)).await?;
    let mode = if executable { 0o777 } else { 0o666 };
    fs::OpenOptions::new().write(true).create_new(true).mode(mode).open(path).await
}
