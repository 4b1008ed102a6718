//! Makes one run: a folder, a process, and what it wrote.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::sync::Arc;
use std::time::Duration;

use emcee_problems::Problem;
use emcee_protocol::{Assignment, Builtin, Command, Program, Report, Simulator, Values, template};
use serde_json::Value;
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::link::Link;
use crate::output::{self, Reader, STDERR, STDOUT};
use crate::process::Supervisor;
use crate::{Error, cannot, staging};

/// A simulator, ready to run on this host.
pub(crate) struct Bench {
    pub(crate) simulator: Simulator,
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
}

impl Bench {
    pub(crate) async fn new(
        simulator: Simulator,
        home: &Path,
        stage: bool,
        link: &Link,
    ) -> Result<Self, Error> {
        let files = match &simulator.program {
            Program::Builtin(_) => PathBuf::new(),
            Program::Command(command) => match staging::in_place(command).filter(|_| !stage) {
                Some(folder) => folder,
                None => staging::fetch(&command.files, home, link).await?,
            },
        };
        let runs = match &simulator.workdir {
            Some(workdir) => workdir.join(&simulator.campaign_id),
            None => home.join("runs"),
        };
        Ok(Self { reader: Reader::new(&simulator.outputs)?, simulator, files, runs })
    }

    /// `None` if the run was cancelled before it ended.
    pub(crate) async fn run(
        self: &Arc<Self>,
        run: &Assignment,
        supervisor: &Supervisor,
        cancel: &CancellationToken,
    ) -> Option<Outcome> {
        let started = Instant::now();
        let mut outcome = match &self.simulator.program {
            Program::Builtin(builtin) => {
                cancel.run_until_cancelled(self.evaluate(builtin, run)).await?
            }
            Program::Command(command) => self
                .execute(command, run, supervisor, cancel)
                .await
                .unwrap_or_else(|error| Some(Outcome::failure(error.to_string())))?,
        };
        outcome.report.cost.get_or_insert(started.elapsed().as_secs_f64());
        Some(outcome)
    }

    async fn evaluate(&self, builtin: &Builtin, run: &Assignment) -> Outcome {
        let Some(problem) = Problem::named(&builtin.builtin) else {
            return Outcome::failure(format!("this worker has no problem `{}`", builtin.builtin));
        };
        let inputs: Vec<_> = run.inputs.values().filter_map(Value::as_f64).collect();
        let (value, uniform) = problem.observe(&inputs, builtin.noise, builtin.seed, run.id);
        // Squared, so that most runs are short and a few are long.
        let (least, most) = builtin.delay;
        let delay = seconds(least + uniform * uniform * (most - least));
        if let Some(limit) = self.time_limit().filter(|&limit| limit < delay) {
            sleep(limit).await;
            return Outcome::failure(timed_out(limit));
        }
        if !delay.is_zero() {
            sleep(delay).await;
        }
        let outputs =
            self.simulator.outputs.iter().map(|output| (output.name.clone(), value.into()));
        Outcome {
            report: Report { outputs: Some(outputs.collect()), ..Report::default() },
            signalled: false,
        }
    }

    async fn execute(
        self: &Arc<Self>,
        command: &Command,
        run: &Assignment,
        supervisor: &Supervisor,
        cancel: &CancellationToken,
    ) -> Result<Option<Outcome>, Error> {
        let (this, assignment) = (self.clone(), run.clone());
        let folder = blocking(move || this.furnish(&assignment)).await?;

        let mut words = command.command.iter().map(|word| self.render(word, run, &str::to_owned));
        let name = words.next().unwrap_or_default();
        let program = if name.contains('/') || folder.join(&name).is_file() {
            folder.join(&name)
        } else {
            name.into()
        };
        let log = |name| File::create(folder.join(name)).map_err(cannot("write in", &folder));
        let mut process = tokio::process::Command::new(&program);
        process
            .args(words)
            .current_dir(&folder)
            .env("PWD", &folder)
            .stdout(log(STDOUT)?)
            .stderr(log(STDERR)?);
        let mut group = match supervisor.spawn(&mut process).await {
            Ok(group) => group,
            Err(error) => return Ok(Some(Outcome::failure(not_started(&program, &error)))),
        };

        let limit = self.time_limit().unwrap_or(Duration::MAX);
        let ending = cancel.run_until_cancelled(timeout(limit, group.wait())).await;
        let status = match ending {
            Some(Ok(status)) => {
                drop(group);
                Some(status.map_err(cannot("wait for", &program))?)
            }
            _ => {
                group.terminate().await;
                None
            }
        };
        if status.is_none() && cancel.is_cancelled() {
            return Ok(None);
        }
        let this = self.clone();
        Ok(Some(blocking(move || this.judge(&folder, status, limit)).await))
    }

    /// Makes a run's folder, with its inputs, files and rendered templates.
    fn furnish(&self, run: &Assignment) -> Result<PathBuf, Error> {
        let folder =
            new_folder(&self.runs, run.id).map_err(cannot("make a folder in", &self.runs))?;
        let inputs = Value::Object(run.inputs.clone()).to_string() + "\n";
        fs::write(folder.join("inputs.json"), inputs).map_err(cannot("write in", &folder))?;
        let Program::Command(command) = &self.simulator.program else { return Ok(folder) };
        let target = |name: &Path| {
            let path = folder.join(name);
            fs::create_dir_all(path.parent().unwrap_or(&folder)).map(|()| path)
        };
        for file in command.files.iter().filter(|file| file.copied) {
            let source = self.files.join(&file.path);
            target(&file.path)
                .and_then(|path| fs::copy(&source, path))
                .map_err(cannot("copy", &source))?;
        }
        for (name, template) in &command.templates {
            let content = if template.raw {
                let as_bytes = |value: &str| value.bytes().map(char::from).collect();
                self.render(&template.text, run, &as_bytes).chars().map(|byte| byte as u8).collect()
            } else {
                self.render(&template.text, run, &str::to_owned).into_bytes()
            };
            let mode = if template.executable { 0o777 } else { 0o666 };
            let write = |path| {
                File::options()
                    .write(true)
                    .create(true)
                    .truncate(true)
                    .mode(mode)
                    .open(path)?
                    .write_all(&content)
            };
            target(name.as_ref()).and_then(write).map_err(cannot("write", &folder.join(name)))?;
        }
        Ok(folder)
    }

    fn render(&self, text: &str, run: &Assignment, encode: &dyn Fn(&str) -> String) -> String {
        template::render(text, |name| {
            Some(encode(&match name {
                template::RUN_ID => run.id.to_string(),
                template::CAMPAIGN_DIR => self.files.to_string_lossy().into_owned(),
                template::CORES => self.simulator.cores.to_string(),
                _ => text_of(&run.inputs, name)?,
            }))
        })
    }

    /// Reads the folder of a process that ended so, or with no `status`, that ran out of time.
    fn judge(&self, folder: &Path, status: Option<ExitStatus>, limit: Duration) -> Outcome {
        let read = match status.map(|status| (status.code(), status)) {
            None => Err(timed_out(limit)),
            Some((Some(0), _)) => self.reader.read(folder),
            Some((Some(code), _)) => Err(format!("the simulator exited with code {code}")),
            Some((None, status)) => Err(format!("the simulator was ended by {status}")),
        };
        // A shell whose child was signalled exits with 128 and the signal's number.
        let signalled =
            status.is_some_and(|status| status.signal().is_some() || status.code() > Some(128));
        let report = match read {
            Ok((outputs, cost)) => Report { outputs: Some(outputs), cost, ..Report::default() },
            Err(error) => Report { error: Some(error), ..Report::default() },
        };
        Outcome { report: Report { log: output::tail(folder), ..report }, signalled }
    }

    fn time_limit(&self) -> Option<Duration> {
        self.simulator.timeout.map(seconds)
    }
}

impl Outcome {
    pub(crate) fn failure(error: String) -> Self {
        Self { report: Report { error: Some(error), ..Report::default() }, signalled: false }
    }
}

fn text_of(inputs: &Values, name: &str) -> Option<String> {
    Some(match inputs.get(name)? {
        Value::String(category) => category.clone(),
        number => number.to_string(),
    })
}

/// `17` for a run's first attempt, then `17.2` and so on: an earlier one may still be running.
fn new_folder(runs: &Path, id: u64) -> io::Result<PathBuf> {
    fs::create_dir_all(runs)?;
    let mut folder = runs.join(id.to_string());
    for attempt in 2u64.. {
        match fs::create_dir(&folder) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                folder = runs.join(format!("{id}.{attempt}"));
            }
            created => return created.map(|()| folder),
        }
    }
    Ok(folder)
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

/// Keeps slow file systems and long logs from holding up heartbeats.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    spawn_blocking(work).await.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
}
