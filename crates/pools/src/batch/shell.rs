//! Runs a batch system's commands as the user would, so that a site's wrappers apply.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;
use std::{env, fmt, fs, io};

use tokio::process::Command;
use tokio::time::timeout;

/// `sbatch` blocks and retries while the controller's queue is full.
const TIMEOUT: Duration = Duration::from_secs(120);

/// Why a command failed, by what the pool should do about it.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Failure {
    /// The user has as many jobs as the site allows, or the queue is closed for now.
    Limit(String),
    /// The server did not answer, and may have acted all the same.
    Silence(String),
    /// Trying again will not help.
    Refusal(String),
}

impl Failure {
    fn of(message: String) -> Self {
        const LIMITS: &[&str] = &[
            "submitjob",
            "maxsubmit",
            "grpsubmit",
            "maxjobcount",
            "required partition not available",
            "maximum number of jobs",
            "would exceed",
            "queue is not enabled",
            "job threshold reached",
            "queue has been closed",
            "jobs are allowed per",
            "submission is disabled",
            "submission disabled",
        ];
        const SILENCES: &[&str] = &[
            "timed out",
            "unable to contact",
            "temporarily",
            "connection",
            "cannot connect",
            "unable to connect",
            "not responding",
            "commlib error",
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

    /// A command has succeeded, but has not printed `what` it should.
    pub(super) fn unreadable(what: &str, printed: &str) -> Self {
        Self::Silence(format!(
            "there is no {what} in `{}`",
            printed[..printed.floor_char_boundary(500)].trim()
        ))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Limit(message) | Self::Silence(message) | Self::Refusal(message)) = self;
        f.write_str(message)
    }
}

/// What a command printed, and how it failed if it did.
pub(super) struct Printed {
    pub(super) text: String,
    pub(super) failure: Option<Failure>,
}

impl Printed {
    pub(super) fn succeeded(self) -> Result<String, Failure> {
        self.failure.map_or(Ok(self.text), Err)
    }
}

pub(super) struct Shell {
    pub(super) folder: PathBuf,
    /// Which variables to remove.
    pub(super) misleads: fn(&str) -> bool,
}

impl Shell {
    /// What a command printed, if it succeeds.
    pub(super) async fn run(
        &self,
        program: &str,
        arguments: &[impl AsRef<OsStr>],
    ) -> Result<String, Failure> {
        self.attempt(program, arguments, None).await.succeeded()
    }

    /// What it printed, even if it fails. `input` is a file for its standard input.
    pub(super) async fn attempt(
        &self,
        program: &str,
        arguments: &[impl AsRef<OsStr>],
        input: Option<&Path>,
    ) -> Printed {
        let mut command = Command::new(program);
        for (name, _) in env::vars_os().filter(|(name, _)| (self.misleads)(&name.to_string_lossy()))
        {
            command.env_remove(name);
        }
        let input =
            input.and_then(|path| fs::File::open(path).ok()).map_or(Stdio::null(), Stdio::from);
        command
            .args(arguments)
            .current_dir(&self.folder)
            .stdin(input)
            .process_group(0)
            .kill_on_drop(true);
        let failure = match timeout(TIMEOUT, command.output()).await {
            Ok(Ok(output)) => {
                let [text, errors] = [output.stdout, output.stderr]
                    .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
                // Grid Engine complains on its standard output.
                let said = [&errors, &text]
                    .into_iter()
                    .map(|said| said.trim())
                    .find(|said| !said.is_empty());
                let complaint = || match said {
                    Some(said) => said[..said.floor_char_boundary(2000)].replace('\n', "; "),
                    None => format!("{program} ended with {}", output.status),
                };
                return Printed {
                    failure: (!output.status.success()).then(complaint).map(Failure::of),
                    text,
                };
            }
            Ok(Err(error)) if error.kind() == io::ErrorKind::NotFound => Failure::Refusal(format!(
                "`{program}` is not on PATH; run the master on a login node"
            )),
            Ok(Err(error)) => Failure::Silence(format!("cannot run {program}: {error}")),
            Err(_) => Failure::Silence(format!("{program} did not answer in two minutes")),
        };
        Printed { text: String::new(), failure: Some(failure) }
    }
}

/// The id on the last line that has one, among whatever a site's wrapper adds.
pub(super) fn job_id<'a>(
    printed: &'a str,
    of_line: impl Fn(&'a str) -> Option<&'a str>,
) -> Result<String, Failure> {
    let id = printed.lines().rev().find_map(|line| of_line(line.trim()));
    id.map(String::from).ok_or_else(|| Failure::unreadable("job id", printed))
}

pub(super) fn is_number(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// The name of the user that the master runs as.
pub(super) async fn user(shell: &Shell) -> Result<String, Failure> {
    Ok(shell.run("id", &["-un"]).await?.trim().to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_or_a_closed_queue_is_waited_out_and_a_wrong_request_is_not() {
        let policy = "Batch job submission failed: Job violates accounting/QOS policy \
                      (job submit limit, user's size and/or time limits)";
        for passing in [
            format!("sbatch: error: QOSMaxSubmitJobPerUserLimit; {policy}"),
            format!("sbatch: error: AssocMaxSubmitJobLimit; {policy}"),
            "Batch job submission failed: Required partition not available (inactive or drain)"
                .into(),
            "qsub: Maximum number of jobs already in queue".into(),
            "Unable to run job: job rejected: Only 10 jobs are allowed per user".into(),
        ] {
            assert!(matches!(Failure::of(passing), Failure::Limit(_)));
        }
        let wrong = Failure::of(format!("sbatch: error: QOSMaxWallDurationPerJobLimit; {policy}"));
        assert!(matches!(wrong, Failure::Refusal(_)));
        let timed_out = Failure::of("Socket timed out on send/recv operation".into());
        assert!(matches!(timed_out, Failure::Silence(_)));
    }
}
