//! Why a database cannot be used.

use std::io;
use std::path::PathBuf;

/// What went wrong, with the database's path.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error("{} was written by a newer emcee", .0.display())]
    Newer(PathBuf),
    #[error("cannot use {}: {source}", path.display())]
    Database { path: PathBuf, source: sqlx::Error },
    #[error("cannot use {}: {what} is damaged", path.display())]
    Damaged { path: PathBuf, what: String },
    #[error("cannot open {}: {source}", path.display())]
    Open { path: PathBuf, source: io::Error },
}
