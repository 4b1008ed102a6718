//! Torque: `qsub`, `qstat` and `qdel`. PBS has the same roots, and shares the parts that are not private.

use std::collections::HashMap;

use crate::batch::request::{Request, clock};
use crate::batch::shell::{Failure, Shell, is_number, job_id};
use crate::batch::system::{End, Listing, Query, State, System};

pub(crate) struct Torque;

impl System for Torque {
    const OWN_ID: &str = "${PBS_JOBID%%.*}";

    fn misleads(variable: &str) -> bool {
        const OF_A_JOB: [&str; 7] = [
            "PBS_JOB",
            "PBS_O_",
            "PBS_NODE",
            "PBS_GPUFILE",
            "PBS_N",
            "PBS_TASKNUM",
            "PBS_ENVIRONMENT",
        ];
        OF_A_JOB.iter().any(|prefix| variable.starts_with(prefix))
    }

    async fn submit(&self, shell: &Shell, job: &Request<'_>) -> Result<String, Failure> {
        let gpus = if job.gpus_per_node > 0 {
            format!(":gpus={}", job.gpus_per_node)
        } else {
            String::new()
        };
        let shape = format!("nodes={}:ppn={}{gpus}", job.nodes, job.cores_per_node);
        let memory =
            job.megabytes_per_node.map(|each| format!("mem={}mb", each * job.nodes as u64));
        let shape = (!job.user_sets(&["nodes=", "procs="])).then_some(shape);
        qsub(shell, job, shape.into_iter().chain(memory)).await
    }

    async fn list(&self, shell: &Shell, wanted: &Query<'_>) -> Result<Vec<Listing>, Failure> {
        // One job that has been forgotten fails the command, so only the whole list is then sure.
        if let Some(ids) = &wanted.ids
            && let Ok(printed) = shell.run("qstat", &[&["-f", "-1"], &ids[..]].concat()).await
        {
            return Ok(full_display(&printed, wanted.name));
        }
        Ok(full_display(&shell.run("qstat", &["-f", "-1"]).await?, wanted.name))
    }

    async fn cancel(&self, shell: &Shell, ids: &[String]) -> Result<(), Failure> {
        shell.run("qdel", ids).await.map(drop)
    }
}

/// Submits with these items of `-l`, and the time.
pub(super) async fn qsub(
    shell: &Shell,
    job: &Request<'_>,
    resources: impl Iterator<Item = String>,
) -> Result<String, Failure> {
    let mut options = Vec::from(
        ["-N", &job.name, "-S", "/bin/bash", "-V", "-j", "oe", "-o", "/dev/null", "-m", "n"]
            .map(String::from),
    );
    let time = job.minutes.map(|minutes| format!("walltime={}", clock(60 * minutes)));
    options.extend(resources.chain(time).flat_map(|item| ["-l".into(), item]));
    let printed = shell.run("qsub", &job.command_line(options)).await?;
    job_id(&printed, |line| {
        Some(line).filter(|id| id.split('.').next().is_some_and(is_number) && !id.contains(' '))
    })
}

/// The jobs of this name in what `qstat -f` prints.
pub(super) fn full_display(printed: &str, name: &str) -> Vec<Listing> {
    // A long value goes on after a tab.
    let printed = printed.replace("\n\t", "");
    let job = |text: &str| {
        let (id, attributes) = text.split_once('\n')?;
        let attributes: HashMap<_, _> =
            attributes.lines().filter_map(|line| line.trim().split_once(" = ")).collect();
        let exit =
            ["exit_status", "Exit_status"].iter().find_map(|key| attributes.get(key)?.parse().ok());
        let state = attributes.get("job_state").copied().unwrap_or_default();
        (attributes.get("Job_Name") == Some(&name))
            .then(|| listing(id.trim(), state, exit, attributes.get("comment").copied()))
    };
    printed.split("Job Id:").filter_map(job).collect()
}

pub(super) fn listing(id: &str, letter: &str, exit: Option<i64>, comment: Option<&str>) -> Listing {
    /// What the servers give a job that passed its time, one that passed its memory, and one that got SIGTERM.
    const OUT_OF_TIME: [i64; 2] = [-11, -29];
    const OUT_OF_MEMORY: [i64; 3] = [-10, -26, -27];
    const DELETED: i64 = 271;

    let state = match (letter, exit) {
        ("Q", _) if comment.is_some_and(|why| why.starts_with("Can Never Run")) => State::Stuck,
        ("Q" | "H" | "W" | "T", _) => State::Waiting,
        ("E", _) => State::Ending,
        ("C" | "F" | "X", Some(0)) => State::Ended(End::Completed),
        ("C" | "F" | "X", Some(code)) if OUT_OF_TIME.contains(&code) => {
            State::Ended(End::OutOfTime)
        }
        ("C" | "F" | "X", Some(code))
            if OUT_OF_MEMORY.contains(&code) || (code > 0 && code != DELETED) =>
        {
            State::Ended(End::Crashed)
        }
        ("C" | "F" | "X", _) => State::Ended(End::ByOthers),
        _ => State::Running,
    };
    Listing::new(id, state, letter, comment)
}
