//! `GET /api/v1/simulator`: what a worker needs to make a run.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A campaign's simulator.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Simulator {
    /// Tells the campaign from all others.
    pub campaign_id: String,
    /// Changes whenever the rest of this may have.
    pub revision: String,
    /// What to run.
    #[serde(flatten)]
    pub program: Program,
    /// What to read from it.
    pub outputs: Vec<Output>,
    /// The seconds after which a run is ended.
    pub timeout: Option<f64>,
    /// The cores that one run uses.
    pub cores: usize,
    /// Where run folders go, if not in the worker's own folder.
    #[schema(value_type = Option<String>)]
    pub workdir: Option<PathBuf>,
}

/// What a run runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum Program {
    /// The user's own.
    Command(Command),
    /// A test problem.
    Builtin(Builtin),
}

/// A program to start, and the files that it needs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Command {
    /// The program and its arguments, each a [template](crate::template).
    pub command: Vec<String>,
    /// The files to render into a run's folder, by their names there.
    pub templates: IndexMap<String, Template>,
    /// The campaign file's folder on the master's host.
    #[schema(value_type = String)]
    pub campaign_dir: PathBuf,
    /// The files of that folder that a run needs. A worker that does not see them fetches each
    /// from `/api/v1/simulator/files/{index}`.
    pub files: Vec<SharedFile>,
}

/// A file with placeholders.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Template {
    /// Its content.
    pub text: String,
    /// The file is not UTF-8, and each character of `text` stands for one of its bytes.
    pub raw: bool,
    /// It may be run.
    pub executable: bool,
}

/// A file in the campaign's folder.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
pub struct SharedFile {
    /// Relative to that folder.
    #[schema(value_type = String)]
    pub path: PathBuf,
    /// In bytes.
    pub size: u64,
    /// When it was last changed, in Unix seconds.
    pub modified: i64,
    /// It may be run.
    pub executable: bool,
    /// Each run's folder gets a copy.
    pub copied: bool,
}

impl SharedFile {
    /// Describes the file at `path` that has this metadata.
    pub fn new(path: PathBuf, metadata: &Metadata, copied: bool) -> Self {
        Self {
            path,
            size: metadata.len(),
            modified: metadata.mtime(),
            executable: metadata.mode() & 0o100 != 0,
            copied,
        }
    }
}

/// A test problem in place of a command.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Builtin {
    /// The problem's name.
    pub builtin: String,
    /// The standard deviation of its noise.
    pub noise: f64,
    /// A run lasts between these many seconds.
    pub delay: (f64, f64),
    /// With a run's id, decides its noise and duration.
    pub seed: u64,
}

/// An output, and how to find it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Output {
    /// Its name.
    pub name: String,
    /// A regular expression whose first group is the value. Without one it is found by name.
    pub pattern: Option<String>,
}
