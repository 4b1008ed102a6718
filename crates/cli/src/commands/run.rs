//! `emcee run`.

use std::cell::Cell;
use std::{env, io, thread};

use clap::Args;
use emcee_campaign::Campaign;
use emcee_master::{Master, Options, Reader};
use emcee_protocol::{ExtendedStatus, MasterAddress, Phase, StateDir, Status};
use emcee_sampler::Criterion;
use rustix::process::{Resource, Rlimit, getpid, getrlimit, kill_process, setrlimit};
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::tables::warn;
use super::{Subject, block_on, dashboard, detach, typed};
use crate::failure::{Failure, Outcome};
use crate::output::{say, start_log};
use crate::progress;
use crate::wording::{self, count, duration};

/// Start or resume a campaign, and run it until a stop rule is met
#[derive(Args)]
#[command(
    after_help = "Ctrl-C stops the master and its local workers; the same command resumes.\n\n\
                        Example:\n  emcee run booster.toml --detach"
)]
pub(crate) struct Run {
    #[command(flatten)]
    subject: Subject,
    /// Keep serving when the campaign has finished
    #[arg(long)]
    stay: bool,
    /// Run in the background, and survive logout
    #[arg(long)]
    detach: bool,
    /// Claim a state folder that a master on another host has left behind
    #[arg(long)]
    take_over: bool,
    /// Marks the process that `--detach` starts
    #[arg(long, hide = true)]
    detached: bool,
    /// For the Python package: stop when standard input closes, as it does if the caller is killed
    #[arg(long, hide = true, conflicts_with = "detach")]
    attached: bool,
}

impl Run {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        warn(&campaign.cautions);
        if self.detached {
            rustix::process::setsid().map_err(io::Error::from)?;
        } else if self.detach {
            campaign.runnable()?;
            return detach::start(&self.subject, &campaign, &state);
        }
        // Every worker holds a connection, and the usual soft limit is a thousand files.
        let files = getrlimit(Resource::Nofile);
        let enough = files.maximum.unwrap_or(u64::MAX).min(1 << 16);
        let _ = setrlimit(
            Resource::Nofile,
            Rlimit { current: files.current.map(|now| now.max(enough)), ..files },
        );
        block_on(2, self.serve(campaign, state))
    }

    async fn serve(&self, campaign: Campaign, state: StateDir) -> Outcome {
        let mut signals = Interrupts::new()?;
        if self.attached {
            thread::Builder::new().spawn(terminate_at_end_of_input)?;
        }
        let bar = progress::bar();
        start_log(&bar);
        let mut options = Options::new(state.clone(), env::current_exe()?);
        (options.stay, options.take_over) = (self.stay, self.take_over);
        let master = Master::start(campaign.clone(), options).await?;
        if let Some(status) = master.monitor().status().await {
            let mut text = greeting(&campaign, &state, master.address(), &status);
            if status.phase == Phase::Paused {
                text += &format!("\nIt is paused until `{}`.", self.subject.command_line("resume"));
            }
            if !self.detached && (self.stay || status.phase != Phase::Finished) {
                text += &format!("\n  dashboard:  {}", master.dashboard_link());
                if env::var_os("SSH_CONNECTION").is_some() {
                    text += &format!(
                        "\n  after, on your own machine:  {}",
                        dashboard::tunnel(master.address())
                    );
                }
            }
            bar.suspend(|| say(text));
        }
        let drawing =
            tokio::spawn(progress::follow(bar.clone(), master.monitor(), campaign.stop.time));

        let interrupted_with = Cell::new(None);
        let interrupt = async {
            interrupted_with.set(Some(signals.next().await));
            // The state is safe at any moment, so an impatient user may have their way.
            tokio::spawn(async move { std::process::exit(signals.next().await.into()) });
        };
        let ended = master.run(interrupt).await;
        drawing.abort();
        bar.finish_and_clear();
        let mut status = ExtendedStatus::from(ended?);
        if campaign.space.is_uncertain() {
            let stored = Reader::new(&campaign, &state)?.extended_status().await;
            status.probability = stored.ok().and_then(|stored| stored.value.probability);
        }
        self.conclude(&campaign, &state, &status, interrupted_with.get())
    }

    /// Says how the campaign stands, and what to type next.
    fn conclude(
        &self,
        campaign: &Campaign,
        state: &StateDir,
        status: &ExtendedStatus,
        interrupted_with: Option<u8>,
    ) -> Outcome {
        let (name, again) = (&status.name, self.subject.command_line("run"));
        let failure = status.last_failure.as_ref().map(wording::failure).unwrap_or_default();
        let runs = campaign.simulator.workdir.clone().unwrap_or_else(|| state.path().join("runs"));
        let mend = format!(
            "the runs' folders are in {}, and `{} --try` shows one run in full.\n      \
             If only the reading of outputs was wrong, `{}` recovers them.\n      \
             Mend the cause, then `{again}` goes on",
            typed(&runs),
            self.subject.command_line("check"),
            self.subject.command_line("reread"),
        );
        match (status.phase, status.stop_reason.as_deref(), interrupted_with) {
            (Phase::Finished, Some("broken"), _) => {
                Err(Failure::new(format!("no run has succeeded. The last to fail was {failure}"))
                    .help(mend))
            }
            (Phase::Finished, Some("failures"), _) => {
                let account = format!("`stop.failures` is reached, with {}", wording::runs(status));
                Err(Failure::new(format!("{account}. The last to fail was {failure}"))
                    .help(format!("{mend} if `stop.failures` is raised")))
            }
            (Phase::Finished, ..) => {
                say(self.summary(campaign, status));
                if campaign.sampling.settings.criterion != Criterion::SpaceFilling
                    && 2 * status.unguided > status.runs.done
                {
                    say(format!(
                        "note: the runs outpaced the fits, so {} of them only filled the space. To have runs wait\n      for the model, set `sampler.max_runs_per_fit` to the number of workers",
                        status.unguided
                    ));
                }
                Ok(())
            }
            (_, _, Some(code)) => {
                say(format!("{name} is interrupted, with {}.", wording::runs(status)));
                if status.runs.running > 0 {
                    say("Remote runs go on, and their results are kept until the master is back.");
                }
                say(format!(
                    "  resume:  {again}\n  end it:  {}",
                    self.subject.command_line("stop")
                ));
                Err(Failure::silent(code))
            }
            _ => Err(Failure::new("no pool can start a worker, for the reasons above")
                .help(format!("mend the cause, then `{again}` goes on"))),
        }
    }

    fn summary(&self, campaign: &Campaign, status: &ExtendedStatus) -> String {
        let line = |command| self.subject.command_line(command);
        let mut text = format!(
            "{} has {}: {} done and {} failed in {}.",
            status.name,
            wording::phase(status),
            count(status.runs.done, "run"),
            status.runs.failed,
            duration(status.elapsed_seconds),
        );
        let cost = status.cost.budget.map(|_| ("cost".into(), wording::spending(status)));
        for (label, finding) in
            wording::probability(status).into_iter().chain(wording::findings(status)).chain(cost)
        {
            text += &format!("\n  {:17} {finding}", label + ":");
        }
        if status.runs.failed > 0 {
            text += &format!("\n  why runs failed:  {}", line("status"));
        }
        let settings = &campaign.sampling.settings;
        let questions = [
            (
                campaign.space.is_uncertain() && !campaign.has_calibration(),
                "the uncertainty:",
                "propagate",
            ),
            (campaign.has_calibration(), "the posterior:", "calibrate"),
            (settings.criterion.is_optimising(), "the best designs:", "best"),
        ];
        for (_, label, command) in questions.into_iter().filter(|question| question.0) {
            text += &format!("\n  {label:17} {}", line(command));
        }
        text += &format!("\n  all the runs:     {} > runs.csv", line("export"));
        text += &format!("\n  predictions:      {} --at points.csv", line("predict"));
        text += &format!("\n  a surface file:   {}", line("fit"));
        text += &format!("\n  how good it is:   {}", line("validate"));
        text += &format!("\n  a report:         {}", line("report"));
        match status.stop_reason.as_deref() {
            Some("runs") => {
                text + &format!("\n  more runs:        {} N, then {}", line("budget"), line("run"))
            }
            Some(rule @ ("time" | "cost" | "error" | "tolerance")) => {
                let change = if matches!(rule, "time" | "cost") { "raise" } else { "lower" };
                text + &format!(
                    "\n  more runs:        {change} `stop.{rule}`, then {}",
                    line("run")
                )
            }
            _ => text,
        }
    }
}

fn greeting(
    campaign: &Campaign,
    state: &StateDir,
    address: &MasterAddress,
    status: &Status,
) -> String {
    let shape = format!(
        "{}, {}",
        count(campaign.space.dims(), "input"),
        count(campaign.outputs.len(), "output")
    );
    let resumed = match status.runs.done {
        0 => String::new(),
        done => format!(", {} done so far", count(done, "run")),
    };
    let public = address.public_url.as_ref().map(|url| format!(" and {url}")).unwrap_or_default();
    let folder = typed(state.path());
    let mut text = format!(
        "{}: {shape}{resumed}. State in {folder}; serving {}{public}",
        status.name, address.url
    );
    if campaign.pools.is_empty() && status.phase != Phase::Finished {
        text += &format!(
            "\nIt has no `[[pools]]`, so it waits for workers. Start one with: emcee worker --state {folder}"
        );
    }
    text
}

fn terminate_at_end_of_input() -> io::Result<()> {
    // An input that cannot be read has ended too.
    let _ = io::copy(&mut io::stdin(), &mut io::sink());
    Ok(kill_process(getpid(), rustix::process::Signal::TERM)?)
}

/// Ctrl-C, and what `kill`, systemd and Slurm send.
struct Interrupts([Signal; 2]);

impl Interrupts {
    fn new() -> Outcome<Self> {
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    /// Waits for one, and gives the exit code that a shell expects after it.
    async fn next(&mut self) -> u8 {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => 130,
            _ = terminate.recv() => 143,
        }
    }
}
