//! PBS Professional and OpenPBS: `qsub`, `qstat` and `qdel`.

use serde_json::Value;

use super::torque::{Torque, full_display, listing, qsub};
use crate::batch::request::Request;
use crate::batch::shell::{Failure, Shell};
use crate::batch::system::{Listing, Query, System};

pub(crate) struct Pbs;

impl System for Pbs {
    const OWN_ID: &str = Torque::OWN_ID;

    fn misleads(variable: &str) -> bool {
        Torque::misleads(variable)
    }

    async fn submit(&self, shell: &Shell, job: &Request<'_>) -> Result<String, Failure> {
        let mut chunks = format!("select={}:ncpus={1}:mpiprocs={1}", job.nodes, job.cores_per_node);
        chunks.extend((job.gpus_per_node > 0).then(|| format!(":ngpus={}", job.gpus_per_node)));
        chunks.extend(job.megabytes_per_node.map(|megabytes| format!(":mem={megabytes}mb")));
        // PBS would otherwise make a run's threads as many as its share of the ranks, which is one.
        chunks += &format!(
            ":ompthreads={}",
            if job.pool.resources.mpi { 1 } else { job.pool.resources.cores_per_node() }
        );
        let chunks = (!job.user_sets(&["select=", "nodes=", "ncpus="])).then_some(chunks);
        let spread = (job.nodes > 1 && !job.user_sets(&["place="])).then(|| "place=scatter".into());
        qsub(shell, job, chunks.into_iter().chain(spread)).await
    }

    async fn list(&self, shell: &Shell, wanted: &Query<'_>) -> Result<Vec<Listing>, Failure> {
        // `-x` adds jobs that have ended. Where the server keeps no history, it lists none and still succeeds.
        for history in [&["-x"][..], &[]] {
            if let Some(ids) = &wanted.ids
                && let Ok(printed) =
                    shell.run("qstat", &[history, &["-f", "-F", "json"], ids].concat()).await
                && let Some(jobs) = from_json(&printed, wanted.name).filter(|jobs| !jobs.is_empty())
            {
                return Ok(jobs);
            }
        }
        // Some releases write JSON that is not valid, if any job's environment has odd characters.
        match from_json(&shell.run("qstat", &["-f", "-F", "json"]).await?, wanted.name) {
            Some(jobs) => Ok(jobs),
            None => Ok(full_display(&shell.run("qstat", &["-f"]).await?, wanted.name)),
        }
    }

    async fn cancel(&self, shell: &Shell, ids: &[String]) -> Result<(), Failure> {
        Torque.cancel(shell, ids).await
    }
}

fn from_json(printed: &str, name: &str) -> Option<Vec<Listing>> {
    let document: Value = serde_json::from_str(printed).ok()?;
    let jobs = document["Jobs"]
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(_, job)| job["Job_Name"] == name);
    let job = |(id, job): (&String, &Value)| {
        listing(
            id,
            job["job_state"].as_str().unwrap_or_default(),
            job["Exit_status"].as_i64(),
            job["comment"].as_str(),
        )
    };
    Some(jobs.map(job).collect())
}
