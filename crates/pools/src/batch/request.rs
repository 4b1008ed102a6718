//! What a pilot job asks for, and what it runs.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::time::Duration;
use std::{fs, io};

use emcee_campaign::{BatchPool, BatchSystem};

use crate::Context;
use crate::script::{self, quote_path};

/// Every job of a pool asks for the same: `nodes` nodes, with an equal part of each of its runs on each.
pub(super) struct Request<'a> {
    pub(super) pool: &'a BatchPool,
    /// No other jobs have this name.
    pub(super) name: String,
    /// Kept where the user can read it.
    pub(super) script: PathBuf,
    /// The job's log is this, then its id and `.log`.
    pub(super) log_stem: PathBuf,
    pub(super) nodes: usize,
    pub(super) cores_per_node: usize,
    pub(super) gpus_per_node: usize,
    pub(super) megabytes_per_node: Option<u64>,
    pub(super) minutes: Option<u64>,
}

impl<'a> Request<'a> {
    pub(super) fn new(pool: &'a BatchPool, context: &Context) -> Self {
        let (needs, runs, state) = (&pool.resources, pool.workers, context.site.state.path());
        let extension = if pool.system == BatchSystem::Slurm { "sbatch" } else { "sh" };
        Self {
            pool,
            name: job_name(pool.system, context),
            script: state.join(format!("{}.{extension}", context.name)),
            log_stem: context.log_file(&format!("{}-", context.name)).with_extension(""),
            nodes: needs.nodes,
            cores_per_node: runs * needs.cores_per_node(),
            gpus_per_node: runs * needs.gpus_per_node(),
            megabytes_per_node: needs
                .memory_per_node()
                .map(|bytes| runs as u64 * bytes.div_ceil(1 << 20)),
            minutes: pool.time.map(|time| time.as_secs().div_ceil(60).max(1)),
        }
    }

    pub(super) fn cores(&self) -> usize {
        self.nodes * self.cores_per_node
    }

    /// The user's own arguments, which go last so that they override.
    pub(super) fn own_arguments(&self) -> &'a [String] {
        &self.pool.sbatch_args
    }

    /// Whether any of those has one of these texts in it.
    pub(super) fn user_sets(&self, texts: &[&str]) -> bool {
        self.own_arguments().iter().any(|argument| texts.iter().any(|text| argument.contains(text)))
    }

    /// `ours`, the user's own arguments, and the script's path.
    pub(super) fn command_line(&self, ours: Vec<String>) -> Vec<std::ffi::OsString> {
        let arguments = ours.into_iter().chain(self.own_arguments().iter().cloned());
        arguments.map(Into::into).chain([self.script.clone().into()]).collect()
    }

    /// How many seconds before its limit a job is told to give its runs back.
    pub(super) fn warning(&self) -> u64 {
        self.minutes.map_or(0, |minutes| (3 * minutes).min(30))
    }

    /// `own_id` is a bash word that gives the job's id.
    pub(super) fn write_script(&self, own_id: &str, context: &Context) -> io::Result<()> {
        let (pool, site) = (self.pool, &context.site);
        // Long enough for a restart of the master, and short enough not to burn an allocation.
        let patience = (5 * site.lease).max(Duration::from_secs(60)).as_secs();
        let mut options = format!("--slots {} --patience {patience}s", pool.workers);
        options += &context.level_words();
        if let Some(runs) = pool.runs_per_job {
            options += &format!(" --max-runs {runs}");
        }
        if let Some(minutes) = self.minutes {
            let usable = 60 * minutes - self.warning();
            options +=
                &format!(r#" --time-limit "$((SECONDS < {usable} ? {usable} - SECONDS : 1))s""#);
        }
        // The others spool a job's output until it ends, and cannot be given every path.
        let preamble = match pool.system {
            BatchSystem::Slurm => String::new(),
            _ => format!(
                "exec >>{}\"$emcee_job.log\" 2>&1\ncd {} || exit\n",
                quote_path(&self.log_stem),
                quote_path(&site.folder)
            ),
        };
        // `exec`, since the warning may go to this shell alone.
        let script = format!(
            "#!/bin/bash\nemcee_job={own_id}\n{preamble}{}exec {} worker --state {} --name \"{}-$emcee_job\" {options}\n",
            script::setup(&pool.setup),
            quote_path(&site.executable),
            quote_path(site.state.path()),
            context.name,
        );
        fs::write(&self.script, script)?;
        fs::set_permissions(&self.script, fs::Permissions::from_mode(0o700))
    }
}

/// As `1:30:00`.
pub(super) fn clock(seconds: u64) -> String {
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// A copy of a state folder has the same campaign id, but must not adopt the original's jobs.
fn job_name(system: BatchSystem, context: &Context) -> String {
    // FNV-1a, since the standard hasher may change between the versions around a restart.
    let hash = |bytes: &[u8]| {
        bytes
            .iter()
            .fold(0x811c_9dc5_u32, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
    };
    let folder = hash(context.site.state.path().as_os_str().as_bytes());
    let name = format!("emcee-{}-{}-{folder:08x}", context.site.campaign_id, context.name);
    // Old releases of PBS and Torque allow 15 characters.
    if system == BatchSystem::Slurm { name } else { format!("emcee-{:08x}", hash(name.as_bytes())) }
}
