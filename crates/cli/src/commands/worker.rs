//! `emcee worker`.

use std::io::{self, BufRead};
use std::path::PathBuf;
use std::time::Duration;
use std::{env, process, thread};

use clap::{ArgGroup, Args};
use emcee_protocol::{ClientError, StateDir, host_name};
use emcee_worker::{Control, Error, Master, Options};
use humantime::parse_duration;
use indicatif::ProgressBar;
use tokio::signal::unix::{SignalKind, signal};

use super::block_on;
use crate::failure::{Failure, Outcome};
use crate::output::start_log;

/// Join a campaign, and run its simulator
#[derive(Args)]
#[command(
    group = ArgGroup::new("campaign").required(true).args(["master", "state"]),
    after_help = "SIGINT, SIGTERM, SIGUSR1 and SIGUSR2 end the runs and give them back.\n\n\
                  Examples:\n  emcee worker --state booster.emcee --slots 4\n  \
                  emcee worker --master https://login1:8700 --token-file worker.token --ca-file master.crt",
)]
pub(crate) struct Worker {
    /// The campaign's state folder, if this host sees it: it has the address, token and certificate
    #[arg(long, value_name = "DIR", conflicts_with_all = ["token_file", "ca_file"])]
    state: Option<PathBuf>,
    /// The master's address: `url` or `public_url` in the state folder's master.json
    #[arg(long, value_name = "URL", requires = "token_file")]
    master: Option<String>,
    /// A copy of the state folder's worker.token
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// A copy of the state folder's master.crt, the one certificate to accept
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    /// How many runs to make at once, or `auto` for as many as the cores, GPUs and memory have room for
    #[arg(long, value_name = "N", default_value = "1", value_parser = slots)]
    slots: Slots,
    /// Run only this level of the campaign's fidelity input. It may be repeated
    #[arg(long = "level", value_name = "VALUE")]
    levels: Vec<String>,
    /// The worker's name [default: HOST-PID]
    #[arg(long)]
    name: Option<String>,
    /// Where to keep runs, staged files and undelivered results [default: the state folder, or ./emcee-CAMPAIGN]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// Take no run that is not expected to finish within this time from now, such as 12h
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    time_limit: Option<Duration>,
    /// End after this many runs
    #[arg(long, value_name = "N")]
    max_runs: Option<usize>,
    /// With no run in hand, give up when the master has been away this long
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = parse_duration)]
    patience: Duration,
    /// Fetch the simulator's files from the master, even if this host sees the campaign's folder
    #[arg(long)]
    stage: bool,
    /// For pools: finish the runs and end when standard input closes, and stop on a line `stop`
    #[arg(long, hide = true)]
    attached: bool,
    /// For pools: this worker's index among those that share the host, and their number
    #[arg(long, hide = true, num_args = 2)]
    sibling: Vec<usize>,
}

#[derive(Clone, Copy)]
enum Slots {
    Auto,
    Count(usize),
}

fn slots(text: &str) -> Result<Slots, &'static str> {
    match text.parse() {
        Ok(count @ 1..=4096) => Ok(Slots::Count(count)),
        _ if text == "auto" => Ok(Slots::Auto),
        _ => Err("it must be `auto`, or a whole number from 1 to 4096"),
    }
}

impl Worker {
    pub(crate) fn execute(self) -> Outcome {
        start_log(&ProgressBar::hidden());
        let control = Control::default();
        if self.attached {
            let control = control.clone();
            thread::Builder::new().spawn(move || obey_standard_input(&control))?;
        }
        block_on(1, async {
            for kind in [
                SignalKind::interrupt(),
                SignalKind::terminate(),
                SignalKind::user_defined1(),
                SignalKind::user_defined2(),
            ] {
                let (mut signal, control) = (signal(kind)?, control.clone());
                tokio::spawn(async move { signal.recv().await.map(|()| control.stop()) });
            }
            emcee_worker::run(&self.options(), &control).await.map_err(explain)
        })
    }

    fn options(self) -> Options {
        let master = match self.state {
            Some(state) => Master::State(StateDir::new(state)),
            None => Master::Url {
                url: self.master.unwrap_or_default(),
                token_file: self.token_file.unwrap_or_default(),
                ca_file: self.ca_file,
            },
        };
        let name = self.name.unwrap_or_else(|| format!("{}-{}", host_name(), process::id()));
        let mut options = Options::new(master, name);
        match self.slots {
            Slots::Auto => options.packs = true,
            Slots::Count(count) => options.slots = count,
        }
        if let [index, count] = self.sibling[..] {
            options.sibling = (index, count);
        }
        options.executable = env::current_exe().ok();
        options.home = self.dir;
        options.time_limit = self.time_limit;
        options.max_runs = self.max_runs;
        options.patience = self.patience;
        options.stage = self.stage;
        options.levels = self.levels;
        options.successor = self.attached;
        options
    }
}

fn obey_standard_input(control: &Control) {
    if io::stdin().lock().lines().map_while(Result::ok).any(|line| line == "stop") {
        control.stop();
    }
    control.drain();
}

fn explain(error: Error) -> Failure {
    match &error {
        Error::Master(ClientError::BadUrl { .. }) | Error::Level(_) => Failure::bad_input(error),
        Error::Master(ClientError::File { path, .. }) if path.ends_with("master.json") => {
            Failure::new(error).help("the file is there while `emcee run` is running")
        }
        Error::Master(ClientError::File { .. }) => Failure::bad_input(error),
        Error::Master(ClientError::Unreachable { .. }) => Failure::new(error).help(
            "if the master is running, this host may know it by another name: set `server.advertise` to that",
        ),
        Error::Master(cause) if cause.is_mismatch() => {
            Failure::new(error).help("take worker.token and master.crt from this campaign's state folder")
        }
        _ => Failure::new(error),
    }
}
