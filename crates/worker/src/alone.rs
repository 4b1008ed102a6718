//! What can be done with a simulator and no master: one run as a trial, and reading old ones again.

use std::path::{Path, PathBuf};
use std::{fs, io};

use emcee_protocol::{
    Assignment, ClientError, Description, Letter, Program, Report, Simulator, Values,
};

use crate::folder::Folder;
use crate::placement::Seat;
use crate::process::Supervisor;
use crate::resumption::Tenancy;
use crate::runner::Runner;
use crate::runners::Runners;
use crate::{Control, Error, Launch, cannot};

/// Makes one run on this host, in a new folder within `runs`, and keeps that. `announce` is told
/// how a command is about to be started. Gives `None` if `control` stops it.
pub async fn try_run(
    simulator: Simulator,
    inputs: Values,
    runs: &Path,
    control: &Control,
    announce: impl FnOnce(&Launch),
) -> Result<Option<Report>, Error> {
    try_described(whole(simulator)?, inputs, runs, control, announce).await
}

/// The same as [`try_run`], for a simulator of any form.
pub async fn try_described(
    description: Description,
    inputs: Values,
    runs: &Path,
    control: &Control,
    announce: impl FnOnce(&Launch),
) -> Result<Option<Report>, Error> {
    let files = match &description.simulator.program {
        Program::Command(command) => command.campaign_dir.clone(),
        Program::Builtin(_) => PathBuf::new(),
    };
    let runner = Runners::new(description, &[], [files, runs.to_owned()], None)?.of(&inputs);
    let run = Assignment { id: 1, lease: String::new(), inputs };
    let Some(prepared) =
        control.stopping.run_until_cancelled(runner.prepare(&run, Seat::ALONE)).await
    else {
        return Ok(None);
    };
    let mut prepared = prepared?;
    if let Some(prepared) = &prepared {
        announce(&prepared.launch);
    }
    let outcome = runner.run(&run, prepared.as_mut(), &Supervisor::new(), &control.stopping).await;
    // A trial always starts afresh.
    prepared.into_iter().filter_map(|prepared| prepared.tenancy).for_each(Tenancy::conclude);
    Ok(outcome.map(|outcome| outcome.report))
}

/// Reads each run's folder within `runs` as `simulator` now says to. Those of runs that did not
/// come to an end of their own are left out.
pub fn reread(simulator: &Simulator, runs: &Path) -> Result<Vec<Letter>, Error> {
    reread_described(&whole(simulator.clone())?, runs)
}

/// The same as [`reread`], for a simulator of any form.
pub fn reread_described(description: &Description, runs: &Path) -> Result<Vec<Letter>, Error> {
    let runner = Runner::new(description.clone(), PathBuf::new(), runs.to_owned(), None)?;
    let read = |entry: fs::DirEntry| {
        let folder = Folder(entry.path());
        let receipt = folder.receipt()?;
        let report = runner.reread(&folder, &receipt);
        let report = Report { lease: receipt.lease, log: None, ..report };
        Some(Letter { run: receipt.run, report })
    };
    let letters = |entries: fs::ReadDir| -> io::Result<_> {
        entries.filter_map(|entry| entry.map(read).transpose()).collect()
    };
    fs::read_dir(runs).and_then(letters).map_err(cannot("read", runs))
}

/// A simulator of a later form has lost a part of its description, and would be read wrongly.
fn whole(simulator: Simulator) -> Result<Description, ClientError> {
    (simulator.form <= Simulator::FORM).then(|| simulator.into()).ok_or(ClientError::Outdated)
}
