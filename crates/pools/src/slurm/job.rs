//! What a pilot job asks Slurm for, and what it runs.

use std::ffi::OsString;
use std::time::Duration;
use std::{fs, io};

use emcee_campaign::SlurmPool;

use crate::Context;
use crate::script::{self, quote_path};

/// Writes the job script where the user can read it, and gives the arguments that submit it.
pub(super) fn prepare(pool: &SlurmPool, context: &Context) -> io::Result<Vec<OsString>> {
    let script_file = context.site.state.path().join(format!("{}.sbatch", context.name));
    fs::write(&script_file, job_script(pool, context))?;

    let log = context.log_file(&format!("{}-\0", context.name));
    let log = log.to_string_lossy().replace('%', "%%").replace('\0', "%j");
    // A task for each core suits both threads and `mpirun`. Later arguments override these.
    let mut arguments = vec![
        format!("--ntasks={}", pool.workers * context.site.cores),
        "--nodes=1".to_owned(),
        format!("--output={log}"),
        "--open-mode=append".to_owned(),
    ];
    if let Some(minutes) = minutes(pool) {
        arguments.push(format!("--time={minutes}"));
        arguments.push(format!("--signal=B:USR1@{}", warning_seconds(minutes)));
    }
    let arguments = arguments.into_iter().chain(pool.sbatch_args.iter().cloned());
    Ok(arguments.map(OsString::from).chain([script_file.into()]).collect())
}

fn job_script(pool: &SlurmPool, context: &Context) -> String {
    let site = &context.site;
    // Long enough for a restart of the master, and short enough not to burn an allocation.
    let patience = (5 * site.lease).max(Duration::from_secs(60)).as_secs();
    let mut options = format!("--slots {} --patience {patience}s", pool.workers);
    if let Some(runs) = pool.runs_per_job {
        options += &format!(" --max-runs {runs}");
    }
    if let Some(minutes) = minutes(pool) {
        let usable = 60 * minutes - warning_seconds(minutes);
        options += &format!(r#" --time-limit "$((SECONDS < {usable} ? {usable} - SECONDS : 1))s""#);
    }
    // `exec`, since Slurm's warning goes to this shell alone.
    format!(
        "#!/bin/bash\n{}exec {} worker --state {} --name \"{}-$SLURM_JOB_ID\" {options}\n",
        script::setup(&pool.setup),
        quote_path(&site.executable),
        quote_path(site.state.path()),
        context.name,
    )
}

fn minutes(pool: &SlurmPool) -> Option<u64> {
    pool.time.map(|time| time.as_secs().div_ceil(60).max(1))
}

/// How long before its limit a job is told to give its runs back.
fn warning_seconds(minutes: u64) -> u64 {
    (3 * minutes).min(30)
}
