//! What `[simulator]` says, before the files that it names have been looked for.

use emcee_protocol::{Builtin, Command, UmBridge};

use crate::Error;
use crate::error::Place;

#[derive(Clone, Debug)]
pub(crate) enum DeclaredProgram {
    Builtin(Builtin),
    Command(Box<DeclaredCommand>),
    UmBridge(Box<UmBridge>),
}

#[derive(Clone, Debug)]
pub(crate) struct DeclaredCommand {
    /// All that depends on no other file.
    pub(crate) base: Command,
    pub(crate) words: Vec<(String, Place)>,
    /// The value of each environment variable.
    pub(crate) env: Vec<(String, Place)>,
    /// Why it must not be run, though its campaign can be read.
    pub(crate) refusal: Option<Error>,
    /// A Dakota driver's arguments are not followed by the names of its files.
    pub(crate) verbatim: bool,
    /// Each one's name in a run's folder, and its file.
    pub(crate) templates: Vec<(String, String, Place)>,
    pub(crate) placements: Vec<DeclaredPlacement>,
}

/// One entry of `files` or `links`.
#[derive(Clone, Debug)]
pub(crate) struct DeclaredPlacement {
    /// In a run's folder, if the file says so.
    pub(crate) name: Option<String>,
    pub(crate) source: String,
    pub(crate) linked: bool,
    pub(crate) place: Place,
}
