//! IBM Spectrum LSF: `bsub`, `bjobs` and `bkill`.

use serde_json::Value;

use crate::batch::request::Request;
use crate::batch::shell::{Failure, Printed, Shell, is_number, job_id};
use crate::batch::system::{End, Listing, Query, State, System};

pub(crate) struct Lsf;

impl System for Lsf {
    const OWN_ID: &str = "$LSB_JOBID";

    fn misleads(variable: &str) -> bool {
        ["LSB_JOBID", "LSB_JOBINDEX", "LSB_HOSTS", "LSB_MCPU_HOSTS", "LSB_BJOBS_FORMAT"]
            .contains(&variable)
    }

    async fn submit(&self, shell: &Shell, job: &Request<'_>) -> Result<String, Failure> {
        let mut options = Vec::from(["-J", &job.name, "-o", "/dev/null"].map(String::from));
        let is_own = |option: &str| job.own_arguments().iter().any(|own| own == option);
        let mut add = |wanted: bool, option: &str, value: String| {
            options.extend([option.into(), value].into_iter().filter(|_| wanted))
        };
        // Some sites ask for whole nodes in a way of their own.
        let has_shape = is_own("-n") || is_own("-nnodes");
        add(!has_shape, "-n", job.cores().to_string());
        let span =
            if job.nodes == 1 { "hosts=1".into() } else { format!("ptile={}", job.cores_per_node) };
        add(!has_shape && !job.user_sets(&["span["]), "-R", format!("span[{span}]"));
        add(
            job.gpus_per_node > 0 && !is_own("-gpu"),
            "-gpu",
            format!("num={}/host", job.gpus_per_node),
        );
        if let Some(megabytes) = job.megabytes_per_node {
            // With its unit, since that of a bare number is the site's choice.
            add(!job.user_sets(&["rusage["]), "-R", format!("rusage[mem={megabytes}MB/host]"));
        }
        if let Some(minutes) = job.minutes {
            add(!is_own("-W"), "-W", minutes.to_string());
        }
        let mut arguments = job.command_line(options);
        let input = job.pool.script_on_stdin.then(|| arguments.pop()).map(|_| job.script.as_path());
        let printed = shell.attempt("bsub", &arguments, input).await.succeeded()?;
        job_id(&printed, |line| {
            Some(line.strip_prefix("Job <")?.split_once('>')?.0).filter(|id| is_number(id))
        })
    }

    async fn list(&self, shell: &Shell, wanted: &Query<'_>) -> Result<Vec<Listing>, Failure> {
        let arguments =
            ["-a", "-json", "-o", "JOBID STAT PEND_REASON EXIT_REASON", "-J", wanted.name];
        // With no such job it may fail, or give a record that has only an error.
        let Printed { text, failure } = shell.attempt("bjobs", &arguments, None).await;
        let document: Value = text
            .find('{')
            .and_then(|start| serde_json::from_str(&text[start..]).ok())
            .unwrap_or_default();
        let says_none = |text: &str| text.contains("is not found") || text.contains("job found");
        let is_clear = |record: &Value| record["ERROR"].as_str().is_none_or(says_none);
        match (document["RECORDS"].as_array(), failure) {
            (Some(records), _) if records.iter().all(is_clear) => {
                Ok(records.iter().filter_map(listing).collect())
            }
            (_, Some(Failure::Refusal(complaint))) if says_none(&complaint) => Ok(Vec::new()),
            (None, None) if says_none(&text) => Ok(Vec::new()),
            (_, failure) => {
                Err(failure.unwrap_or_else(|| Failure::unreadable("list of jobs", &text)))
            }
        }
    }

    async fn cancel(&self, shell: &Shell, ids: &[String]) -> Result<(), Failure> {
        shell.run("bkill", ids).await.map(drop)
    }
}

fn listing(record: &Value) -> Option<Listing> {
    let (id, word) = (record["JOBID"].as_str()?, record["STAT"].as_str()?);
    let ending = record["EXIT_REASON"].as_str().unwrap_or_default();
    let (state, reason) = match word {
        "PEND" | "PROV" | "PSUSP" | "WAIT" => (State::Waiting, record["PEND_REASON"].as_str()),
        "DONE" => (State::Ended(End::Completed), None),
        "EXIT" if ending.contains("RUNLIMIT") => (State::Ended(End::OutOfTime), Some(ending)),
        "EXIT" if ["OWNER", "ADMIN", "PREEMPT"].iter().any(|by| ending.contains(by)) => {
            (State::Ended(End::ByOthers), Some(ending))
        }
        "EXIT" => (State::Ended(End::Crashed), Some(ending)),
        _ => (State::Running, None),
    };
    Some(Listing::new(id, state, word, reason))
}
