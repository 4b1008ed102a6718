//! Why a master cannot start or go on, or its state cannot be read.

use std::io;
use std::path::{Path, PathBuf};

use emcee_protocol::ClientError;
use emcee_store::Store;

/// What went wrong. [`help`](Self::help) says what to do.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error(transparent)]
    Campaign(#[from] emcee_campaign::Error),
    #[error("the campaign file no longer fits the runs in {}: {reason}", state.display())]
    Misfit { state: PathBuf, reason: String, remedy: Remedy },
    #[error(
        "not every result can be read as the file now says, such as {example}. In all: {count}"
    )]
    Unread { count: usize, example: String, can_keep: bool },
    /// The master's own report on a table that it was sent.
    #[error("{}", .0.trim_start_matches("error: "))]
    Table(String),
    #[error("the campaign has not been run: {} holds no state", .0.display())]
    NoState(PathBuf),
    #[error("{} holds other files than a campaign's state", .0.display())]
    NotAStateFolder(PathBuf),
    #[error("a master is already running this campaign, as process {pid} on {host}")]
    Owned { host: String, pid: u32 },
    #[error(
        "the last master, process {pid} on {host}, did not end cleanly and has been silent for {silence}"
    )]
    Abandoned { host: String, pid: u32, silence: humantime::Duration },
    #[error(
        "a master is running this campaign, as process {pid} on {host}, with the file as it was"
    )]
    InUse { host: String, pid: u32 },
    #[error("another master has taken the campaign over")]
    TakenOver,
    #[error("the master runs on {host}, and does not answer here: {cause}")]
    OutOfReach { host: String, cause: ClientError },
    #[error("{} was written by a newer emcee", .0.display())]
    Newer(PathBuf),
    #[error("cannot use {}: {source}", path.display())]
    Database { path: PathBuf, source: sqlx::Error },
    #[error("cannot use {}: {what} is damaged", path.display())]
    Damaged { path: PathBuf, what: String },
    #[error("{} exists already", .0.display())]
    Exists(PathBuf),
    #[error("cannot fit the results: {0}")]
    Fit(String),
    #[error("no master is running this campaign")]
    NoMaster,
    #[error("cannot {action}: {source}")]
    Io { action: String, source: io::Error },
}

/// The way forward for a campaign file that no longer fits its runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Their folders may give what the file asks for.
    Reread,
    /// They can be exported, edited, and imported into a new campaign.
    Convert,
    /// They have nothing to do with it.
    Afresh,
    /// The file can say with `previously` what value a new input had in them.
    GiveEarlierValue,
}

impl From<emcee_store::Error> for Error {
    fn from(error: emcee_store::Error) -> Self {
        match error {
            emcee_store::Error::Newer(path) => Self::Newer(path),
            emcee_store::Error::Database { path, source } => Self::Database { path, source },
            emcee_store::Error::Damaged { path, what } => Self::Damaged { path, what },
            emcee_store::Error::Open { path, source } => cannot("open", &path)(source),
            other => {
                Self::Io { action: "use the database".into(), source: io::Error::other(other) }
            }
        }
    }
}

impl Error {
    pub(crate) fn misfit(store: &Store, reason: String, remedy: Remedy) -> Self {
        Self::Misfit { state: store.folder().to_owned(), reason, remedy }
    }

    /// Whether the user's own files or arguments are at fault.
    pub fn is_bad_input(&self) -> bool {
        matches!(
            self,
            Self::Campaign(_)
                | Self::Misfit { .. }
                | Self::Unread { .. }
                | Self::Table(_)
                | Self::NoState(_)
                | Self::Exists(_)
                | Self::NotAStateFolder(_)
        )
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&'static str> {
        Some(match self {
            Self::Misfit { remedy: Remedy::Reread, .. } => {
                "nothing was changed. `emcee reread` reads the runs' folders as the file now says; or undo the edit"
            }
            Self::Misfit { remedy: Remedy::Convert, .. } => {
                "nothing was changed. Undo the edit, or carry the runs over: `emcee export` them, bring the table \
                 into line with the file, and `emcee import` it into a new `--state DIR`"
            }
            Self::Misfit { remedy: Remedy::GiveEarlierValue, .. } => {
                "nothing was changed. If the input is new, add `previously = VALUE` to it, with the value that it \
                 had in the runs so far. If it was renamed, `emcee export` the runs, rename the column, and \
                 `emcee import` it into a new `--state DIR`"
            }
            Self::Unread { can_keep: true, .. } => {
                "nothing was changed. Name more folders with `--runs DIR`, or say what becomes of those results: \
                 `--unread keep` if their values are right, `--unread discard` if not"
            }
            Self::Unread { .. } => {
                "nothing was changed. Name more folders with `--runs DIR`, or go on without those results: \
                 `emcee export` to keep a copy, then `--unread discard`"
            }
            Self::Misfit { .. } => {
                "nothing was changed. Undo the edit, or start afresh in another folder with `--state DIR`"
            }
            Self::NoState(_) => {
                "start it with `emcee run`, or say where its state is with `--state DIR`"
            }
            Self::NotAStateFolder(_) => "give `--state` a folder that is new or empty",
            Self::Owned { .. } => "`emcee status` shows how it is going, and `emcee stop` ends it",
            Self::InUse { .. } => {
                "interrupt it with Ctrl-C or `kill`, which lets remote runs go on, and try again"
            }
            Self::Abandoned { .. } => "make sure that it is gone, then add `--take-over`",
            Self::OutOfReach { .. } => "run this command on that host",
            Self::NoMaster => {
                "`emcee run --stay` serves the dashboard, also of a campaign that has ended"
            }
            Self::Newer(_) => "upgrade emcee; the state was not changed",
            Self::Database { .. } => {
                "check the disk and its quota; if the file is damaged, put back a copy from `emcee backup`"
            }
            Self::Damaged { .. } => {
                "move the state folder aside, and put back a copy from `emcee backup`"
            }
            Self::Exists(_) => "name a new folder; a backup never replaces anything",
            _ => return None,
        })
    }
}

/// For `map_err`: says what could not be done to `path`.
pub(crate) fn cannot(action: &str, path: &Path) -> impl FnOnce(io::Error) -> Error + use<> {
    let action = format!("{action} {}", path.display());
    |source| Error::Io { action, source }
}
