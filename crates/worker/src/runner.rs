//! Makes one run: a folder, a process, and what it wrote.

use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::sync::Arc;
use std::time::Duration;

use emcee_protocol::{Assignment, Description, Keep, Program, Report, Resources, Simulator};
use tokio::time::{Instant, timeout};
use tokio_util::sync::CancellationToken;
use tracing::warn;

use crate::blocking::blocking;
use crate::folder::{Folder, INPUTS, Receipt, STDERR, STDOUT};
use crate::launch::{Job, Launch};
use crate::output::{self, Reader};
use crate::placed::Placed;
use crate::placement::{Allocation, Seat, Share};
use crate::process::Supervisor;
use crate::resumption::{RENEWAL, Tenancy};
use crate::stopwatch::{Stopwatch, TICK};
use crate::wording::{not_started, python_exception, timed_out};
use crate::{Error, builtin, cannot, room, umbridge};

/// The time between asking a simulator to end and making it.
const GRACE: Duration = Duration::from_secs(3);
/// The same for one that will be resumed. A job is warned of its end 30 s ahead.
const CHECKPOINT_GRACE: Duration = Duration::from_secs(20);

/// A simulator, ready to run on this host.
pub(crate) struct Runner {
    description: Description,
    /// The campaign's folder, or the copy of it.
    files: PathBuf,
    /// Holds a folder for each run.
    runs: PathBuf,
    reader: Reader,
    pub(crate) allocation: Allocation,
    /// Unless the simulator reports a cost.
    cost_of_a_second: f64,
}

/// How a run ended, unless it was cancelled.
pub(crate) struct Outcome {
    pub(crate) report: Report,
    /// Whether it may have been ended from outside.
    pub(crate) signalled: bool,
    /// Whether a file that it was read from looks as a full disk would leave it.
    pub(crate) may_be_cut_off: bool,
}

/// A run that is ready to start.
pub(crate) struct Prepared {
    pub(crate) launch: Launch,
    share: Share,
    /// If it can be resumed.
    pub(crate) tenancy: Option<Tenancy>,
}

impl Runner {
    /// This runs other programs, to see what the host has.
    pub(crate) fn new(
        description: Description,
        files: PathBuf,
        runs: PathBuf,
        executable: Option<PathBuf>,
    ) -> Result<Self, Error> {
        let allocation = Allocation::survey(&description, executable);
        let reader = Reader::new(&description)?;
        Ok(Self { reader, allocation, description, files, runs, cost_of_a_second: 1.0 })
    }

    /// The same for one level of fidelity, whose runs each get a part of a `slot`.
    pub(crate) fn at_level(self, slot: Resources, cost_of_a_second: f64) -> Self {
        Self { allocation: self.allocation.within(slot), cost_of_a_second, ..self }
    }

    pub(crate) fn simulator(&self) -> &Simulator {
        &self.description.simulator
    }

    pub(crate) fn resumes(&self) -> bool {
        self.description.resources.resume
    }

    /// Claims a run's share, and makes its folder. A test problem needs neither.
    pub(crate) async fn prepare(
        self: &Arc<Self>,
        run: &Assignment,
        seat: Seat,
    ) -> Result<Option<Prepared>, Error> {
        if let Program::Builtin(_) = self.simulator().program {
            return Ok(None);
        }
        let (this, run, share) = (self.clone(), run.clone(), self.allocation.share(seat).await?);
        blocking(move || {
            let Self { description, files, runs, reader, allocation, .. } = &*this;
            let Program::Command(command) = &description.simulator.program else { return Ok(None) };
            let launcher = allocation.launcher(&share)?;
            let (old, mut tenancy) =
                this.resumes().then(|| Tenancy::take_over(runs, &run)).flatten().unzip();
            let is_resumed = old.is_some();
            let folder = old
                .inspect(Folder::set_logs_aside)
                .map_or_else(|| Folder::create(runs, run.id), Ok)?;
            let job =
                Job { description, command, files, run: &run, share: &share, launcher, is_resumed };
            let mut launch = job.prepare(&folder)?;
            if this.resumes() && !is_resumed {
                tenancy =
                    Some(Tenancy::begin(&folder, &run).map_err(cannot("write in", &folder.0))?);
            }
            let sources =
                reader.files().into_iter().filter(|name| ![INPUTS, STDOUT, STDERR].contains(name));
            let is_own = |name: &str| {
                is_resumed
                    && !command.templates.contains_key(name)
                    && !command.placements.iter().any(|of| Path::new(name).starts_with(&of.name))
            };
            launch.placed =
                sources.filter_map(|name| Placed::note(&folder.0, name, is_own(name))).collect();
            Ok(Some(Prepared { launch, share, tenancy }))
        })
        .await
    }

    /// Makes a run that has been [prepared](Self::prepare). `None` if it was cancelled first.
    pub(crate) async fn run(
        self: &Arc<Self>,
        run: &Assignment,
        prepared: Option<&mut Prepared>,
        supervisor: &Supervisor,
        cancel: &CancellationToken,
    ) -> Option<Outcome> {
        let started = Instant::now();
        let mut outcome = match &self.simulator().program {
            Program::Builtin(problem) => {
                let (description, limit) = (&self.description, self.time_limit());
                let report = async {
                    match &description.umbridge {
                        Some(model) => umbridge::evaluate(model, description, run, limit).await,
                        None => builtin::evaluate(problem, self.simulator(), run, limit).await,
                    }
                };
                cancel.run_until_cancelled(report).await?.map_or_else(Outcome::failure, Outcome::of)
            }
            Program::Command(_) => self
                .execute(prepared?, run, supervisor, cancel)
                .await
                .unwrap_or_else(|error| Some(Outcome::failure(error.to_string())))?,
        };
        outcome.report.cost.get_or_insert(self.cost_of_a_second * started.elapsed().as_secs_f64());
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
        let (refusal, log) =
            (format!("the simulator exited with code {exit_code}"), output::tail(folder));
        let report = match (is_accepted, self.reader.read(folder, &receipt.placed)) {
            (true, Ok((outputs, cost))) => {
                Report { outputs: Some(outputs), cost, ..Report::default() }
            }
            (true, Err(error)) if exit_code == 0 => failed(error),
            (true, Err(error)) => failed(format!("{refusal}, and {error}")),
            (false, Ok(_)) => failed(format!(
                "{refusal}, but gave every output; if that is usual, list the code in `simulator.exit_codes`"
            )),
            (false, Err(_)) => match log.as_deref().and_then(python_exception) {
                Some(exception) => failed(format!("{refusal}, after {exception}")),
                None => failed(refusal),
            },
        };
        Report { log, ..report }
    }

    async fn execute(
        self: &Arc<Self>,
        Prepared { launch, share, tenancy }: &mut Prepared,
        run: &Assignment,
        supervisor: &Supervisor,
        cancel: &CancellationToken,
    ) -> Result<Option<Outcome>, Error> {
        let Launch { folder, program, arguments, env, placed, .. } = &*launch;
        let folder = Folder(folder.clone());
        let mut process = tokio::process::Command::new(program);
        self.allocation.apply(share, process.as_std_mut());
        process
            .args(arguments)
            .current_dir(&folder.0)
            .env("PWD", &folder.0)
            .envs(env.iter().map(|(name, value)| (name, value)))
            .stdout(folder.new_file(STDOUT, false)?)
            .stderr(folder.new_file(STDERR, false)?);
        let mut stopwatch =
            Stopwatch::start_at(tenancy.as_ref().map_or(Duration::ZERO, Tenancy::worked));
        let mut group = match supervisor.spawn(&mut process, share, &folder.0.join(STDOUT)).await {
            Ok(group) => group,
            Err(error) => return Ok(Some(Outcome::failure(not_started(program, &error)))),
        };

        let limit = self.time_limit().unwrap_or(Duration::MAX);
        let ending = loop {
            let worked = stopwatch.read();
            if worked >= limit {
                break Some(None);
            }
            if tenancy.as_ref().is_some_and(|held| worked >= held.worked() + RENEWAL)
                && !renew(tenancy, worked).await
            {
                break None;
            }
            match cancel.run_until_cancelled(timeout(TICK.min(limit - worked), group.wait())).await
            {
                Some(Ok(status)) => break Some(Some(status.map_err(cannot("wait for", program))?)),
                Some(Err(_)) => {}
                None => break None,
            }
        };
        let worked = stopwatch.read();
        group
            .terminate(if ending.is_none() && tenancy.is_some() { CHECKPOINT_GRACE } else { GRACE })
            .await;
        let is_ours = renew(tenancy, worked).await;
        let Some(status) =
            ending.filter(|status| is_ours && (status.is_some() || !cancel.is_cancelled()))
        else {
            return Ok(None);
        };
        let (this, run, placed) = (self.clone(), run.clone(), placed.clone());
        let mut outcome = blocking(move || this.judge(&folder, run, placed, status, limit)).await;
        outcome.report.cost.get_or_insert(self.cost_of_a_second * worked.as_secs_f64());
        Ok(Some(outcome))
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
        self.simulator()
            .timeout
            .map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or_default())
    }
}

impl Outcome {
    pub(crate) fn failure(error: String) -> Self {
        Self::of(failed(error))
    }

    fn of(report: Report) -> Self {
        Self { report, signalled: false, may_be_cut_off: false }
    }
}

/// Whether the folder is still this attempt's.
async fn renew(tenancy: &mut Option<Tenancy>, worked: Duration) -> bool {
    let Some(mut held) = tenancy.take() else { return true };
    let is_ours;
    (is_ours, *tenancy) = blocking(move || (held.renew(worked), Some(held))).await;
    is_ours
}

fn failed(error: String) -> Report {
    Report { error: Some(error), ..Report::default() }
}
