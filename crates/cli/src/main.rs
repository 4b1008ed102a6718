//! The `emcee` command: arguments in, words out.

mod commands;
mod failure;
mod output;
mod progress;
mod wording;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::{
    backup, best, calibrate, check, dashboard, design, events, export, fit, import, init, logs,
    predict, propagate, rank, reference, report, reread, run, sensitivity, serve, simulate, status,
    steer, stop, suggest, validate, worker,
};

/// Runs adaptive simulation campaigns: the most accurate response surface for a budget of runs.
#[derive(Parser)]
#[command(
    name = "emcee",
    version,
    after_help = "Start with `emcee init`. Each command's --help has an example.\n\n\
                  Exit codes: 0 done, 1 failed, 2 bad usage or input."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Init),
    Check(check::Check),
    Run(run::Run),
    Status(status::Status),
    Dashboard(dashboard::Dashboard),
    Events(events::Events),
    Logs(logs::Logs),
    #[command(flatten)]
    Steer(steer::Steer),
    Stop(stop::Stop),
    Backup(backup::Backup),
    Reread(reread::Reread),
    Import(import::Import),
    Export(export::Export),
    Fit(fit::Fit),
    Predict(predict::Predict),
    Validate(validate::Validate),
    Sensitivity(sensitivity::Sensitivity),
    Propagate(propagate::Propagate),
    Calibrate(calibrate::Calibrate),
    Best(best::Best),
    Report(report::Report),
    Serve(serve::Serve),
    Design(design::Design),
    Suggest(suggest::Suggest),
    Simulate(simulate::Simulate),
    Worker(worker::Worker),
    Rank(rank::Rank),
    #[command(flatten)]
    Reference(reference::Reference),
}

/// Otherwise a static glibc loads the host's own modules to look names up, which are made for another
/// glibc and can crash it.
#[cfg(all(target_env = "gnu", target_feature = "crt-static"))]
#[expect(unsafe_code, reason = "glibc has no other way to say so")]
fn use_builtin_name_lookup() {
    use std::ffi::{c_char, c_int};

    unsafe extern "C" {
        fn __nss_configure_lookup(database: *const c_char, services: *const c_char) -> c_int;
    }
    // SAFETY: both are C strings, and no other thread has started.
    unsafe { __nss_configure_lookup(c"hosts".as_ptr(), c"files dns".as_ptr()) };
}

fn main() -> ExitCode {
    #[cfg(all(target_env = "gnu", target_feature = "crt-static"))]
    use_builtin_name_lookup();
    let ending = match Arguments::parse().command {
        Command::Init(command) => command.execute(),
        Command::Check(command) => command.execute(),
        Command::Run(command) => command.execute(),
        Command::Status(command) => command.execute(),
        Command::Dashboard(command) => command.execute(),
        Command::Events(command) => command.execute(),
        Command::Logs(command) => command.execute(),
        Command::Steer(command) => command.execute(),
        Command::Stop(command) => command.execute(),
        Command::Backup(command) => command.execute(),
        Command::Reread(command) => command.execute(),
        Command::Import(command) => command.execute(),
        Command::Export(command) => command.execute(),
        Command::Fit(command) => command.execute(),
        Command::Predict(command) => command.execute(),
        Command::Validate(command) => command.execute(),
        Command::Sensitivity(command) => command.execute(),
        Command::Propagate(command) => command.execute(),
        Command::Calibrate(command) => command.execute(),
        Command::Best(command) => command.execute(),
        Command::Report(command) => command.execute(),
        Command::Serve(command) => command.execute(),
        Command::Design(command) => command.execute(),
        Command::Suggest(command) => command.execute(),
        Command::Simulate(command) => command.execute(),
        Command::Worker(command) => command.execute(),
        Command::Rank(command) => command.execute(),
        Command::Reference(command) => command.execute(Arguments::command()),
    };
    ending.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
