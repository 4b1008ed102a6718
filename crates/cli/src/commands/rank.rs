//! `emcee rank`, which `{mpirun}` puts before the program where no batch system places its ranks.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use clap::Args;
use emcee_machine::{Cores, Gpus};

use crate::failure::{Failure, Outcome};

/// Become one rank of an MPI program, on a core that no other run has
#[derive(Args)]
#[command(hide = true)]
pub(crate) struct Rank {
    /// The run's index among those on this node
    #[arg(long)]
    seat: usize,
    /// How many GPUs it has here
    #[arg(long)]
    gpus: usize,
    program: OsString,
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

impl Rank {
    pub(crate) fn execute(self) -> Outcome {
        // Like mpirun, it also looks in the current folder.
        let here = Path::new(".").join(&self.program);
        let mut command =
            Command::new(if here.is_file() { here.as_os_str() } else { &self.program });
        command.args(&self.arguments);
        if self.gpus > 0 {
            let share = Gpus::find().part(self.seat, self.gpus);
            share
                .ok_or_else(|| Failure::new("this node has too few GPUs for its runs"))?
                .apply(&mut command);
        }
        let error = match Cores::claim(1).inspect(Cores::bequeath) {
            Some(core) => core.confine(|| command.exec()),
            None => command.exec(),
        };
        Err(Failure::new(format!("cannot start {}: {error}", self.program.display())))
    }
}
