//! The files in a state folder through which clients find a master.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::{ClientError, Endpoint};

/// `master.json`: where a running master listens.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MasterAddress {
    /// Plain HTTP, on the master's loopback interface.
    pub url: String,
    /// HTTPS, for other hosts.
    pub public_url: Option<String>,
    /// The master's host.
    pub host: String,
    /// The master's process.
    pub pid: u32,
}

/// A campaign's state folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StateDir(PathBuf);

impl StateDir {
    /// The folder at `path`, which need not exist.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(path.into())
    }

    /// The folder itself.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Holds the [`MasterAddress`].
    pub fn address_file(&self) -> PathBuf {
        self.0.join("master.json")
    }

    /// Holds the token that opens the workers' routes.
    pub fn worker_token(&self) -> PathBuf {
        self.0.join("worker.token")
    }

    /// Holds the token that opens every route.
    pub fn operator_token(&self) -> PathBuf {
        self.0.join("operator.token")
    }

    /// Holds the certificate of the master's TLS listener.
    pub fn certificate(&self) -> PathBuf {
        self.0.join("master.crt")
    }

    /// Where the master listens, or last did.
    pub fn address(&self) -> Result<MasterAddress, ClientError> {
        let path = self.address_file();
        let read = || Ok(serde_json::from_slice(&fs::read(&path)?)?);
        read().map_err(|source| ClientError::File { path, source })
    }

    /// How to reach the master from this host, with the token in `token_file`.
    ///
    /// A container or a network namespace may have the master's host name but not its loopback
    /// interface, so attempts with an odd number go to the public address if there is one.
    pub fn endpoint(&self, token_file: &Path, attempt: usize) -> Result<Endpoint, ClientError> {
        let MasterAddress { url, public_url, host, .. } = self.address()?;
        let is_here = host == host_name();
        match public_url {
            Some(url) if !is_here || attempt % 2 == 1 => {
                Endpoint::load(&url, token_file, Some(&self.certificate()))
            }
            _ if is_here => Endpoint::load(&url, token_file, None),
            _ => Err(ClientError::LoopbackOnly { host }),
        }
    }
}

/// This host's name.
pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// Replaces a file with one that only its owner may read. After a crash it is the old or the
/// new one, whole.
pub fn write_atomically(path: &Path, content: &[u8]) -> io::Result<()> {
    let draft = path.with_added_extension(format!("{}.tmp", std::process::id()));
    let write = || {
        let mut file =
            OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
        file.write_all(content)?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))?;
    // Some network file systems cannot sync a folder, and commit a rename by themselves.
    let _ = path.parent().map(|folder| File::open(folder)?.sync_all());
    Ok(())
}
