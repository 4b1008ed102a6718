//! `GET /api/v1/simulator`: what a worker needs to make a run.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A campaign's simulator.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Simulator {
    /// A worker that does not know this [form](Self::FORM) of the description must not run it.
    pub form: u32,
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
    /// What stays of them.
    pub keep: Keep,
}

impl Simulator {
    /// The latest form that this type holds in full. Later ones need a [`Description`](crate::Description).
    /// The form rises with any field that a worker would be wrong to ignore, and a master names the
    /// lowest that its campaign can do with.
    pub const FORM: u32 = 1;

    /// The folder that holds a folder for each run, for a worker whose own folder is `home`.
    pub fn runs_folder(&self, home: &Path) -> PathBuf {
        self.workdir.as_ref().map_or_else(|| home.join("runs"), |at| at.join(&self.campaign_id))
    }
}

/// What stays of a run's folder once the master has its report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Keep {
    /// Everything.
    #[default]
    All,
    /// Of a run that succeeded, only what its outputs were read from.
    Outputs,
    /// Nothing of a run that succeeded.
    Failed,
    /// Nothing.
    None,
}

/// What a run runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum Program {
    /// The user's own.
    Command(Box<Command>),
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
    /// What opens and what closes a placeholder in those.
    #[schema(value_type = Vec<String>)]
    pub delimiters: [String; 2],
    /// The files and folders to copy or link into a run's folder, before its templates.
    pub placements: Vec<Placement>,
    /// Environment variables to set. Each value is a template.
    pub env: IndexMap<String, String>,
    /// The exit codes after which the outputs are read.
    pub exit_codes: Vec<i32>,
    /// How to call it, if it is a Dakota analysis driver.
    pub dakota: Option<Dakota>,
    /// The campaign file's folder on the master's host.
    #[schema(value_type = String)]
    pub campaign_dir: PathBuf,
    /// The files of that folder that a run needs. A worker that does not see them fetches each
    /// from `/api/v1/simulator/files/{index}`.
    pub files: Vec<SharedFile>,
}

/// A file or folder that each run's folder gets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Placement {
    /// Its path in the run's folder.
    #[schema(value_type = String)]
    pub name: PathBuf,
    /// Its path in the campaign's folder, or an absolute one.
    #[schema(value_type = String)]
    pub source: PathBuf,
    /// It gets a symbolic link, and not a copy.
    pub linked: bool,
}

/// The files through which Dakota talks to an analysis driver.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Dakota {
    /// The parameters file is in APREPRO's form, and not the standard one.
    pub aprepro: bool,
    /// Its name, the driver's last argument but one.
    pub parameters_file: String,
    /// The driver's last argument.
    pub results_file: String,
    /// The inputs, in Dakota's order.
    pub variables: Vec<String>,
    /// How many of them, from the first, are continuous.
    pub continuous: usize,
    /// Texts that are passed on to the driver.
    pub analysis_components: Vec<String>,
    /// The command as the user wrote it, which labels those.
    pub driver: String,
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

/// A file or an empty folder in the campaign's folder.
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
    /// It is a folder, and there is nothing to fetch.
    pub folder: bool,
}

impl SharedFile {
    /// Describes the file at `path` that has this metadata.
    pub fn new(path: PathBuf, metadata: &Metadata) -> Self {
        Self {
            path,
            size: metadata.len(),
            modified: metadata.mtime(),
            executable: metadata.mode() & 0o100 != 0,
            folder: metadata.is_dir(),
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
    /// The name of the function that gives a run's cost. That also multiplies its duration.
    pub cost: Option<String>,
    /// With a run's id, decides its noise and duration.
    pub seed: u64,
}

/// An output, and how to find it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Output {
    /// Its name.
    pub name: String,
    /// Where it is.
    #[serde(flatten)]
    pub source: Source,
}

/// Where an output is found. By default it is printed under its own name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Source {
    /// The file in the run's folder that has it, in place of standard output and error.
    pub file: Option<String>,
    /// The name that the simulator gives it.
    pub printed_as: Option<String>,
    /// A regular expression whose first group is the value.
    pub pattern: Option<String>,
    /// A JSON pointer to the value.
    pub pointer: Option<String>,
}
