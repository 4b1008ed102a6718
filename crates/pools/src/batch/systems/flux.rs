//! Flux: `flux batch`, `flux jobs` and `flux cancel`.

use crate::batch::request::Request;
use crate::batch::shell::{Failure, Shell, job_id};
use crate::batch::system::{End, Listing, Query, State, System};

pub(crate) struct Flux;

impl System for Flux {
    /// Ids are kept in ASCII, in which they start with `f`.
    const OWN_ID: &str = r#"$(id=${FLUX_ENCLOSING_ID:-$(flux getattr jobid)}; echo "${id/ƒ/f}")"#;

    fn misleads(variable: &str) -> bool {
        ["FLUX_ENCLOSING_ID", "FLUX_JOB_ID", "FLUX_JOBS_FORMAT_DEFAULT"].contains(&variable)
    }

    async fn submit(&self, shell: &Shell, job: &Request<'_>) -> Result<String, Failure> {
        // One slot on each node holds all that the job has there.
        let mut options = vec![
            "batch".to_owned(),
            format!("--job-name={}", job.name),
            "--output=/dev/null".into(),
        ];
        let mut add = |option: &str, value: String| options.extend([option.into(), value]);
        add("-N", job.nodes.to_string());
        add("-n", job.nodes.to_string());
        add("-c", job.cores_per_node.to_string());
        if job.gpus_per_node > 0 {
            add("-g", job.gpus_per_node.to_string());
        }
        if let Some(minutes) = job.minutes {
            add("-t", format!("{minutes}m"));
            options.push(format!("--signal=USR1@{}s", job.warning()));
        }
        let printed = shell.run("flux", &job.command_line(options)).await?;
        let is_id = |line: &&str| {
            line.strip_prefix(['ƒ', 'f'])
                .is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_alphanumeric()))
        };
        Ok(job_id(&printed, |line| Some(line).filter(is_id))?.replace('ƒ', "f"))
    }

    async fn list(&self, shell: &Shell, wanted: &Query<'_>) -> Result<Vec<Listing>, Failure> {
        const FORMAT: &str = "{id.f58plain} {status} {annotations.sched.reason_pending}";

        let name = format!("--name={}", wanted.name);
        let printed =
            shell.run("flux", &["jobs", "-a", "-n", "-c", "0", &name, "-o", FORMAT]).await?;
        Ok(printed.lines().filter_map(listing).collect())
    }

    async fn cancel(&self, shell: &Shell, ids: &[String]) -> Result<(), Failure> {
        shell.run("flux", &[&["cancel".to_owned()], ids].concat()).await.map(drop)
    }
}

fn listing(line: &str) -> Option<Listing> {
    let mut fields = line.trim().splitn(3, ' ');
    let (id, word) = (fields.next().filter(|id| id.starts_with('f'))?, fields.next()?);
    let state = match word {
        "NEW" | "DEPEND" | "PRIORITY" | "SCHED" => State::Waiting,
        "CLEANUP" => State::Ending,
        "COMPLETED" => State::Ended(End::Completed),
        "FAILED" => State::Ended(End::Crashed),
        "TIMEOUT" => State::Ended(End::OutOfTime),
        "CANCELED" => State::Ended(End::ByOthers),
        _ => State::Running,
    };
    Some(Listing::new(id, state, word, fields.next()))
}
