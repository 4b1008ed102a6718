//! What this host and its batch job have, and how a run gets a share that no other run has.
//!
//! ```
//! use emcee_machine::{Cores, physical_cores};
//!
//! assert!(Cores::claim(physical_cores() + 1).is_none());
//! if let Some(core) = Cores::claim(1) {
//!     // The child keeps to that core, and no other claim on this host gets it meanwhile.
//!     core.confine(|| std::process::Command::new("true").status())?;
//! }
//! # Ok::<(), std::io::Error>(())
//! ```

mod claim;
mod cores;
mod gpus;
mod hostlist;
mod job;

use std::fs;

pub use cores::{Cores, physical_cores};
pub use gpus::{GpuShare, Gpus};
pub use job::{BatchSystem, Host, Job};

/// How many runs fit on this host if each takes so many physical cores, GPUs and bytes. At least one.
pub fn runs_that_fit(cores: usize, gpus: usize, memory: Option<u64>) -> usize {
    let by_cores = physical_cores().checked_div(cores);
    let by_gpus = (gpus > 0).then(|| Gpus::find().count() / gpus);
    let by_memory =
        memory.and_then(|each| total_memory()?.checked_div(each)).map(|runs| runs as usize);
    [by_cores, by_gpus, by_memory].into_iter().flatten().min().unwrap_or(1).max(1)
}

/// In bytes: the job's on this node if Slurm names that, or else the host's.
fn total_memory() -> Option<u64> {
    let of_host = || {
        let facts = fs::read_to_string("/proc/meminfo").ok()?;
        let total = facts.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
        Some(total.trim_end_matches("kB").trim().parse::<u64>().ok()? << 10)
    };
    Job::current().and_then(|job| job.memory).or_else(of_host)
}
