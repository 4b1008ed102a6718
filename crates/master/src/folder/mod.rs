//! The state folder, but for its database.

mod owner;

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use emcee_array::Archive;
use emcee_protocol::{StateDir, write_atomically};
use serde::Serialize;

pub(crate) use self::owner::{Owner, Ownership};
use crate::Error;
use crate::error::cannot;

pub(crate) fn database(state: &StateDir) -> PathBuf {
    state.path().join("campaign.db")
}

/// Where the results' curves and fields are.
pub(crate) fn archive(state: &StateDir) -> Archive {
    Archive::new(state.path().join("arrays"))
}

/// Makes the folder if need be, private to this user, and gives it by its real path.
pub(crate) fn prepare(state: &StateDir) -> Result<StateDir, Error> {
    let path = state.path();
    fs::create_dir_all(path).map_err(cannot("create", path))?;
    // `--state .` must not lock everyone else out of a project's folder.
    let is_empty = fs::read_dir(path).map_err(cannot("read", path))?.next().is_none();
    if !is_empty && !database(state).exists() && !owner::lock_file(state).exists() {
        return Err(Error::NotAStateFolder(path.to_owned()));
    }
    fs::set_permissions(path, Permissions::from_mode(0o700)).map_err(cannot("protect", path))?;
    Ok(StateDir::new(path.canonicalize().map_err(cannot("find", path))?))
}

/// Makes the folder of the logs, and gives it.
pub(crate) fn logs(state: &StateDir) -> Result<PathBuf, Error> {
    let logs = state.path().join("logs");
    fs::create_dir_all(&logs).map_err(cannot("create", &logs)).map(|()| logs)
}

/// Opens the log for a master that is about to start without a terminal, and gives its path too.
pub fn open_log(state: &StateDir) -> Result<(File, PathBuf), Error> {
    let append = |path: &Path| {
        File::options().create(true).append(true).open(path).map_err(cannot("open", path))
    };
    // The lock file marks the folder as a campaign's, before it has a database.
    append(&owner::lock_file(&prepare(state)?))?;
    let path = logs(state)?.join("master.log");
    Ok((append(&path)?, path))
}

/// The token in this file, which is made if there is none.
pub(crate) fn token(path: &Path) -> Result<String, Error> {
    let kept = fs::read_to_string(path).ok().map(|token| token.trim().to_owned());
    if let Some(token) = kept.filter(|token| !token.is_empty()) {
        return Ok(token);
    }
    let token = format!("{:032x}{:032x}", rand::random::<u128>(), rand::random::<u128>());
    write(path, format!("{token}\n")).map(|()| token)
}

pub(crate) fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Error> {
    write_atomically(path, content.as_ref()).map_err(cannot("write", path))
}

pub(crate) fn write_json(path: &Path, value: &impl Serialize) -> Result<(), Error> {
    let json = serde_json::to_vec(value).map_err(|error| cannot("write", path)(error.into()))?;
    write(path, json)
}
