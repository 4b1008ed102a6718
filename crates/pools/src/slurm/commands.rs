//! The user's own `sbatch`, `squeue` and `scancel`.

use std::ffi::OsString;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;
use std::{env, fmt, io};

use tokio::process::Command;
use tokio::time::timeout;

/// `sbatch` blocks and retries while the controller's queue is full.
const TIMEOUT: Duration = Duration::from_secs(120);

/// Why a command failed, by what the pool should do about it.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Failure {
    /// The user has as many jobs as the site allows.
    Limit(String),
    /// The controller did not answer, and may have acted all the same.
    Silence(String),
    /// Trying again will not help.
    Refusal(String),
}

impl Failure {
    fn of(message: String) -> Self {
        const LIMITS: [&str; 4] = ["submitjob", "maxsubmit", "grpsubmit", "maxjobcount"];
        const SILENCES: [&str; 7] = [
            "timed out",
            "unable to contact",
            "temporarily",
            "connection",
            "zero bytes",
            "standby mode",
            "try again",
        ];
        let lower = message.to_lowercase();
        if LIMITS.iter().any(|words| lower.contains(words)) {
            Self::Limit(message)
        } else if SILENCES.iter().any(|words| lower.contains(words)) {
            Self::Silence(message)
        } else {
            Self::Refusal(message)
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Limit(message) | Self::Silence(message) | Self::Refusal(message)) = self;
        f.write_str(message)
    }
}

/// One line of `squeue`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Listing {
    pub(super) id: u64,
    pub(super) state: String,
    pub(super) reason: String,
}

impl Listing {
    /// A state that is not known counts as live, so that no job is doubled.
    pub(super) fn has_ended(&self) -> bool {
        const ENDED: [&str; 10] = [
            "BOOT_FAIL",
            "CANCELLED",
            "COMPLETED",
            "DEADLINE",
            "FAILED",
            "NODE_FAIL",
            "OUT_OF_MEMORY",
            "PREEMPTED",
            "REVOKED",
            "TIMEOUT",
        ];
        ENDED.contains(&self.state.as_str())
    }

    pub(super) fn is_pending(&self) -> bool {
        self.state == "PENDING" || self.state.starts_with("REQUEUE")
    }

    fn parse(line: &str) -> Option<Self> {
        let mut fields = line.trim().splitn(3, '|').map(str::trim);
        Some(Self {
            id: fields.next()?.parse().ok()?,
            state: fields.next()?.into(),
            reason: fields.next()?.into(),
        })
    }
}

/// Slurm, as far as it concerns this user's jobs of one name.
pub(super) struct Slurm<'a> {
    pub(super) job_name: String,
    pub(super) folder: &'a Path,
}

impl Slurm<'_> {
    pub(super) async fn submit(&self, arguments: &[OsString]) -> Result<u64, Failure> {
        let mut sbatch = self.command("sbatch");
        let printed =
            run(sbatch.args(["--parsable", "--job-name", &self.job_name]).args(arguments)).await?;
        job_id(&printed)
            .ok_or_else(|| Failure::Silence(format!("sbatch gave no job id: {printed}")))
    }

    /// The jobs that are live, and those that ended in the last minutes.
    pub(super) async fn list(&self) -> Result<Vec<Listing>, Failure> {
        let mut squeue = self.command("squeue");
        squeue.args(["--all", "--noheader", "--states=all", "--format=%i|%T|%r"]);
        Ok(run(self.select(&mut squeue)).await?.lines().filter_map(Listing::parse).collect())
    }

    pub(super) async fn cancel(&self, ids: &[u64]) -> Result<(), Failure> {
        run(self.command("scancel").args(ids.iter().map(u64::to_string))).await.map(drop)
    }

    pub(super) async fn cancel_all(&self) -> Result<(), Failure> {
        run(self.select(&mut self.command("scancel"))).await.map(drop)
    }

    fn select<'c>(&self, command: &'c mut Command) -> &'c mut Command {
        let user = rustix::process::getuid().as_raw();
        command.args([format!("--user={user}"), format!("--name={}", self.job_name)])
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        for (name, _) in env::vars_os().filter(|(name, _)| misleads(&name.to_string_lossy())) {
            command.env_remove(name);
        }
        command.current_dir(self.folder).stdin(Stdio::null()).process_group(0).kill_on_drop(true);
        command
    }
}

/// Whether an inherited variable could hide jobs, or leak the master's own job into new ones.
/// Sites use the exceptions to say where Slurm is and who pays.
fn misleads(variable: &str) -> bool {
    const KEPT: [&str; 6] = [
        "SLURM_CONF",
        "SLURM_CONF_SERVER",
        "SLURM_JWT",
        "SBATCH_ACCOUNT",
        "SBATCH_PARTITION",
        "SBATCH_QOS",
    ];
    const PREFIXES: [&str; 5] = ["SLURM_", "SBATCH_", "SRUN_", "SQUEUE_", "SCANCEL_"];
    PREFIXES.iter().any(|prefix| variable.starts_with(prefix)) && !KEPT.contains(&variable)
}

async fn run(command: &mut Command) -> Result<String, Failure> {
    let program = command.as_std().get_program().to_string_lossy().into_owned();
    match timeout(TIMEOUT, command.output()).await {
        Ok(Ok(output)) if output.status.success() => {
            Ok(String::from_utf8_lossy(&output.stdout).into_owned())
        }
        Ok(Ok(output)) => {
            let complaint = String::from_utf8_lossy(&output.stderr).trim().replace('\n', "; ");
            Err(Failure::of(if complaint.is_empty() {
                format!("{program} ended with {}", output.status)
            } else {
                complaint
            }))
        }
        Ok(Err(error)) if error.kind() == io::ErrorKind::NotFound => Err(Failure::Refusal(
            format!("`{program}` is not on PATH; run the master on a login node"),
        )),
        Ok(Err(error)) => Err(Failure::Silence(format!("cannot run {program}: {error}"))),
        Err(_) => Err(Failure::Silence(format!("{program} did not answer in two minutes"))),
    }
}

/// From `123` or `123;cluster`, among whatever a site's wrapper adds.
fn job_id(printed: &str) -> Option<u64> {
    let id = |line: &str| {
        line.trim()
            .trim_start_matches("Submitted batch job ")
            .split([';', ' '])
            .next()?
            .parse()
            .ok()
    };
    printed.lines().rev().find_map(id)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_a_submit_limit_is_waited_out() {
        let policy = "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy \
                      (job submit limit, user's size and/or time limits)";
        let of = |first: &str| Failure::of(format!("sbatch: error: {first}; {policy}"));
        assert!(matches!(of("QOSMaxSubmitJobPerUserLimit"), Failure::Limit(_)));
        assert!(matches!(of("AssocMaxSubmitJobLimit"), Failure::Limit(_)));
        assert!(matches!(of("QOSMaxWallDurationPerJobLimit"), Failure::Refusal(_)));
        let timed_out = Failure::of("Socket timed out on send/recv operation".into());
        assert!(matches!(timed_out, Failure::Silence(_)));
    }

    #[test]
    fn ids_and_listings_are_found_among_other_lines() {
        for printed in ["123\n", "123;cluster", "Charged to a-12\n123\n", "Submitted batch job 123"]
        {
            assert_eq!(job_id(printed), Some(123));
        }
        assert_eq!(Listing::parse("CLUSTER: a"), None);
        let listing = Listing::parse("7|SOMETHING_NEW|a|b").unwrap();
        assert_eq!((listing.has_ended(), listing.reason.as_str()), (false, "a|b"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn no_banner_hides_an_id_or_upsets_a_listing(id: u64, banner in r"[a-z]\PC*", line in r"[0-9|;A-Z é]*") {
            prop_assert_eq!(job_id(&format!("{banner}\n{id};cluster\n{banner}")), Some(id));
            prop_assert!(Listing::parse(&line).is_none() || line.contains('|'));
        }
    }
}
