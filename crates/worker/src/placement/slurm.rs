//! What a run's own `srun` must be told, and what Slurm does to it behind the worker's back.

use std::env;
use std::process::Stdio;
use std::time::Duration;

use emcee_machine::{BatchSystem, Job};
use emcee_protocol::{Report, Resources};
use tokio::time::{sleep, timeout};

use super::hosts::Spot;

/// By default a step takes all of the job's CPUs, memory and GPUs, so that the next has to wait.
pub(super) fn limit_steps(
    job: &Job,
    spot: &Spot,
    needs: &Resources,
    command: &mut std::process::Command,
) {
    let has_all = spot.seat.among == 1 && spot.hosts.len() == job.hosts.len();
    if has_all && !job.is_step {
        return;
    }
    let cpus_per_task = env::var("SLURM_CPUS_PER_TASK").ok().and_then(|cpus| cpus.parse().ok());
    let cpus_per_task: usize = cpus_per_task.filter(|&cpus| cpus > 0 && !needs.mpi).unwrap_or(1);
    let (tasks, nodes) = (needs.cores.unwrap_or(1).div_ceil(cpus_per_task), spot.hosts.len());
    let mut set = |name: &str, value: &dyn ToString| {
        command.env(name, value.to_string());
    };
    set("SLURM_EXACT", &1);
    set("SRUN_CPUS_PER_TASK", &cpus_per_task);
    ["SLURM_NTASKS", "SLURM_NPROCS"].into_iter().for_each(|name| set(name, &tasks));
    ["SLURM_NNODES", "SLURM_JOB_NUM_NODES"].into_iter().for_each(|name| set(name, &nodes));
    if env::var_os("SLURM_MEM_PER_CPU").is_none() {
        // 0 lets a step use the job's memory without withholding any.
        let share =
            job.memory.filter(|_| !job.is_step).map_or(0, |bytes| bytes / spot.seat.among as u64);
        set("SLURM_MEM_PER_NODE", &(share >> 20));
    }
    if needs.gpus > 0 && env::var_os("SLURM_GRES").is_none() {
        // A job that asked for a type of GPU must name it in its steps too.
        let asked =
            env::var("SLURM_GPUS_PER_NODE").or_else(|_| env::var("SLURM_GPUS")).unwrap_or_default();
        let kind = asked.split_once(':').map(|(kind, _)| format!("{kind}:")).unwrap_or_default();
        set("SLURM_GRES", &format!("gpu:{kind}{}", needs.gpus_per_node()));
        command.env_remove("SLURM_GPUS").env_remove("SLURM_GPUS_PER_NODE");
    }
    command.env_remove("SLURM_NTASKS_PER_NODE");
    if job.is_step {
        // The worker's own step holds the CPUs, and its binding would not suit another.
        command.env("SLURM_OVERLAP", "1");
        for name in ["", "_LIST", "_TYPE", "_VERBOSE"] {
            command.env_remove(format!("SLURM_CPU_BIND{name}"));
        }
    }
}

/// Whether Slurm may have cut short a run that took so long, and that now seems to have this to report.
///
/// Preemption with a grace time signals a job's steps, and not the worker. A solver may then print what
/// it has so far and exit with 0, so only the controller knows.
pub(crate) async fn is_job_ending(report: &Report, took: Duration) -> bool {
    /// So that quick runs do not flood the controller, it is asked of them only on some sign of trouble.
    const QUICK: Duration = Duration::from_secs(5);

    let Some(job) = Job::current().filter(|job| job.system == BatchSystem::Slurm) else {
        return false;
    };
    let log = report.log.as_deref().unwrap_or_default();
    if took < QUICK
        && report.error.is_none()
        && !log.contains("slurmstepd")
        && !log.contains("srun:")
    {
        return false;
    }
    for pause in [1, 5, 0].map(Duration::from_secs) {
        let mut squeue = tokio::process::Command::new("squeue");
        squeue.args([
            "--noheader",
            "--states=all",
            "--Format=State,PreemptTime",
            "--jobs",
            &job.id,
        ]);
        for (name, _) in
            env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("SQUEUE_"))
        {
            squeue.env_remove(name);
        }
        squeue.env_remove("SLURM_TIME_FORMAT").stdin(Stdio::null()).kill_on_drop(true);
        match timeout(Duration::from_secs(30), squeue.output()).await {
            Ok(Ok(output)) if output.status.success() => {
                return says_ending(&String::from_utf8_lossy(&output.stdout));
            }
            Ok(Err(_)) => break,
            _ => sleep(pause).await,
        }
    }
    log.contains("CANCELLED AT") && log.contains("DUE TO")
}

fn says_ending(listing: &str) -> bool {
    let mut fields = listing.split_whitespace();
    let is_over = fields.next().is_some_and(|state| {
        ["COMPLETING", "CANCELLED", "PREEMPTED", "TIMEOUT", "PENDING"].contains(&state)
    });
    is_over || fields.next().is_some_and(|time| time.starts_with(|c: char| c.is_ascii_digit()))
}
