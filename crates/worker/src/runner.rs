//! Makes one run: a folder, a process, and what it wrote.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::sync::Arc;
use std::time::Duration;

use emcee_problems::Problem;
use emcee_protocol::{Assignment, Builtin, Description, Keep, Program, Report, Simulator};
use serde_json::Value;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;
use tracing::warn;

use crate::blocking::blocking;
use crate::folder::{Folder, INPUTS, Receipt, STDERR, STDOUT};
use crate::launch::{Job, Launch};
use crate::output::{self, Reader};
use crate::placed::Placed;
use crate::process::Supervisor;
use crate::{Error, cannot, room};

/// A simulator, ready to run on this host.
pub(crate) struct Runner {
    description: Description,
    /// The campaign's folder, or the copy of it.
    files: PathBuf,
    /// Holds a folder for each run.
    runs: PathBuf,
    reader: Reader,
}

/// How a run ended, unless it was cancelled.
pub(crate) struct Outcome {
    pub(crate) report: Report,
    /// Whether it may have been ended from outside.
    pub(crate) signalled: bool,
    /// Whether a file that it was read from looks as a full disk would leave it.
    pub(crate) may_be_cut_off: bool,
}

impl Runner {
    pub(crate) fn new(
        description: Description,
        files: PathBuf,
        runs: PathBuf,
    ) -> Result<Self, Error> {
        Ok(Self { reader: Reader::new(&description)?, description, files, runs })
    }

    pub(crate) fn simulator(&self) -> &Simulator {
        &self.description.simulator
    }

    /// Makes a run's folder. A test problem needs none.
    pub(crate) async fn prepare(
        self: &Arc<Self>,
        run: &Assignment,
    ) -> Result<Option<Launch>, Error> {
        if let Program::Builtin(_) = self.simulator().program {
            return Ok(None);
        }
        let (this, run) = (self.clone(), run.clone());
        blocking(move || {
            let Self { description, files, runs, reader } = &*this;
            let Program::Command(command) = &description.simulator.program else { return Ok(None) };
            let folder = Folder::create(runs, run.id)?;
            let mut launch = Job { description, command, files, run: &run }.prepare(&folder)?;
            let sources =
                reader.files().into_iter().filter(|name| ![INPUTS, STDOUT, STDERR].contains(name));
            launch.placed = sources.filter_map(|name| Placed::note(&folder.0, name)).collect();
            Ok(Some(launch))
        })
        .await
    }

    /// Makes a run that has been [prepared](Self::prepare). `None` if it was cancelled first.
    pub(crate) async fn run(
        self: &Arc<Self>,
        run: &Assignment,
        launch: Option<&Launch>,
        supervisor: &Supervisor,
        cancel: &CancellationToken,
    ) -> Option<Outcome> {
        let started = Instant::now();
        let mut outcome = match &self.simulator().program {
            Program::Builtin(builtin) => {
                cancel.run_until_cancelled(self.evaluate(builtin, run)).await?
            }
            Program::Command(_) => self
                .execute(launch?, run, supervisor, cancel)
                .await
                .unwrap_or_else(|error| Some(Outcome::failure(error.to_string())))?,
        };
        outcome.report.cost.get_or_insert(started.elapsed().as_secs_f64());
        Some(outcome)
    }

    /// The folder of the runs, if it has no room. A test problem needs none.
    pub(crate) async fn full_folder(self: Arc<Self>) -> Option<PathBuf> {
        let is_used = matches!(self.simulator().program, Program::Command(_));
        blocking(move || (is_used && room::is_lacking(&self.runs)).then(|| self.runs.clone())).await
    }

    /// Removes what `simulator.keep` does not keep of a run that the master has heard of.
    pub(crate) async fn tidy(self: Arc<Self>, folder: PathBuf, succeeded: bool) {
        if self.simulator().keep == Keep::All {
            return;
        }
        blocking(move || {
            let folder = Folder(folder);
            if let Err(error) = folder.tidy(self.simulator().keep, succeeded, &self.reader.files())
            {
                warn!("cannot clear {}: {error}", folder.0.display());
            }
        })
        .await;
    }

    /// The same as [`read`](Self::read), for a run that may have had other files as its outputs'.
    pub(crate) fn reread(&self, folder: &Folder, receipt: &Receipt) -> Report {
        let is_given = |name: &str| match &self.simulator().program {
            Program::Command(command) => {
                let mut placed = command.placements.iter().filter(|of| !of.linked);
                command.templates.contains_key(name)
                    || placed.any(|of| Path::new(name).starts_with(&of.name))
            }
            Program::Builtin(_) => false,
        };
        let mut unnoted = self.reader.files();
        unnoted.retain(|name| receipt.placed.iter().all(|placed| placed.name != *name));
        match unnoted.into_iter().find(|name| is_given(name) && folder.predates_run(name)) {
            Some(name) => failed(output::stale(name)),
            None => self.read(&folder.0, receipt),
        }
    }

    /// What a simulator that has exited has to report.
    fn read(&self, folder: &Path, receipt: &Receipt) -> Report {
        let exit_code = receipt.exit_code;
        let is_accepted = matches!(
            &self.simulator().program, Program::Command(command) if command.exit_codes.contains(&exit_code)
        );
        let refusal = format!("the simulator exited with code {exit_code}");
        let report = match (is_accepted, self.reader.read(folder, &receipt.placed)) {
            (true, Ok((outputs, cost))) => {
                Report { outputs: Some(outputs), cost, ..Report::default() }
            }
            (true, Err(error)) if exit_code == 0 => failed(error),
            (true, Err(error)) => failed(format!("{refusal}, and {error}")),
            (false, Ok(_)) => failed(format!(
                "{refusal}, but gave every output; if that is usual, list the code in `simulator.exit_codes`"
            )),
            (false, Err(_)) => failed(refusal),
        };
        Report { log: output::tail(folder), ..report }
    }

    async fn evaluate(&self, builtin: &Builtin, run: &Assignment) -> Outcome {
        let Some(problem) = Problem::named(&builtin.builtin) else {
            return Outcome::failure(format!("this worker has no problem `{}`", builtin.builtin));
        };
        let inputs: Vec<_> = run.inputs.values().filter_map(Value::as_f64).collect();
        let (value, uniform) = problem.observe(&inputs, builtin.noise, builtin.seed, run.id);
        // Squared, so that most runs are short and a few are long.
        let (least, most) = builtin.delay;
        let cost = builtin.cost.as_deref().and_then(|name| problem.cost(name, &inputs));
        let delay = seconds(cost.unwrap_or(1.0) * (least + uniform * uniform * (most - least)));
        if let Some(limit) = self.time_limit().filter(|&limit| limit < delay) {
            sleep(limit).await;
            return Outcome::failure(timed_out(limit));
        }
        if !delay.is_zero() {
            sleep(delay).await;
        }
        let outputs =
            self.simulator().outputs.iter().map(|output| (output.name.clone(), value.into()));
        Outcome {
            report: Report { outputs: Some(outputs.collect()), cost, ..Report::default() },
            signalled: false,
            may_be_cut_off: false,
        }
    }

    async fn execute(
        self: &Arc<Self>,
        Launch { folder, program, arguments, env, placed, .. }: &Launch,
        run: &Assignment,
        supervisor: &Supervisor,
        cancel: &CancellationToken,
    ) -> Result<Option<Outcome>, Error> {
        let folder = Folder(folder.clone());
        let mut process = tokio::process::Command::new(program);
        process
            .args(arguments)
            .current_dir(&folder.0)
            .env("PWD", &folder.0)
            .envs(env.iter().map(|(name, value)| (name, value)))
            .stdout(folder.new_file(STDOUT, false)?)
            .stderr(folder.new_file(STDERR, false)?);
        let mut group = match supervisor.spawn(&mut process).await {
            Ok(group) => group,
            Err(error) => return Ok(Some(Outcome::failure(not_started(program, &error)))),
        };

        let limit = self.time_limit().unwrap_or(Duration::MAX);
        let ending = cancel.run_until_cancelled(timeout(limit, group.wait())).await;
        let status = match ending {
            Some(Ok(status)) => {
                drop(group);
                Some(status.map_err(cannot("wait for", program))?)
            }
            _ => {
                group.terminate().await;
                None
            }
        };
        if status.is_none() && cancel.is_cancelled() {
            return Ok(None);
        }
        let (this, run) = (self.clone(), run.clone());
        let placed = placed.clone();
        Ok(Some(blocking(move || this.judge(&folder, run, placed, status, limit)).await))
    }

    /// Reads the folder of a process that ended so, or with no `status`, that ran out of time.
    fn judge(
        &self,
        folder: &Folder,
        run: Assignment,
        placed: Vec<Placed>,
        status: Option<ExitStatus>,
        limit: Duration,
    ) -> Outcome {
        let cut_short = |why| Report { log: output::tail(&folder.0), ..failed(why) };
        let report = match status.map(|status| (status.code(), status)) {
            None => cut_short(timed_out(limit)),
            Some((None, status)) => cut_short(format!("the simulator was ended by {status}")),
            Some((Some(exit_code), _)) => {
                let receipt = Receipt { run: run.id, lease: run.lease, exit_code, placed };
                folder.keep_receipt(&receipt);
                self.read(&folder.0, &receipt)
            }
        };
        // A shell whose child was signalled exits with 128 and the signal's number.
        let signalled =
            status.is_some_and(|status| status.signal().is_some() || status.code() > Some(128));
        let mut sources = self.reader.files().into_iter().chain([STDOUT, STDERR]);
        let may_be_cut_off = sources.any(|name| room::may_be_cut_off(&folder.0.join(name)));
        Outcome { report, signalled, may_be_cut_off }
    }

    fn time_limit(&self) -> Option<Duration> {
        self.simulator().timeout.map(seconds)
    }
}

impl Outcome {
    pub(crate) fn failure(error: String) -> Self {
        Self { report: failed(error), signalled: false, may_be_cut_off: false }
    }
}

fn failed(error: String) -> Report {
    Report { error: Some(error), ..Report::default() }
}

fn not_started(program: &Path, error: &io::Error) -> String {
    const EXEC_FORMAT_ERROR: i32 = 8;
    let hint = match error.kind() {
        io::ErrorKind::NotFound if program.is_file() => {
            "; check the interpreter on its `#!` line, and that its lines do not end as on Windows"
        }
        _ if error.raw_os_error() == Some(EXEC_FORMAT_ERROR) => {
            "; a script must start with a `#!` line"
        }
        _ => "",
    };
    format!("cannot start {}: {error}{hint}", program.display())
}

fn timed_out(limit: Duration) -> String {
    format!("the simulator was ended at its timeout of {}", humantime::format_duration(limit))
}

fn seconds(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}
