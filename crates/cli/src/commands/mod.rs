//! A module for each command, and what several of them need.

pub(crate) mod backup;
pub(crate) mod best;
pub(crate) mod calibrate;
pub(crate) mod check;
pub(crate) mod dashboard;
pub(crate) mod design;
mod detach;
pub(crate) mod events;
mod evidence;
pub(crate) mod export;
mod export_array;
pub(crate) mod fit;
pub(crate) mod import;
pub(crate) mod init;
pub(crate) mod logs;
pub(crate) mod predict;
mod predict_array;
pub(crate) mod propagate;
pub(crate) mod rank;
pub(crate) mod reference;
pub(crate) mod report;
pub(crate) mod reread;
pub(crate) mod run;
pub(crate) mod sensitivity;
pub(crate) mod serve;
pub(crate) mod simulate;
pub(crate) mod status;
pub(crate) mod steer;
pub(crate) mod stop;
pub(crate) mod suggest;
mod tables;
pub(crate) mod validate;
pub(crate) mod worker;

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use emcee_campaign::Campaign;
use emcee_master::{Reading, Source};
use emcee_protocol::StateDir;
use emcee_sampler::Named;
use emcee_surface::Surface;
use jiff::Timestamp;
use tokio::runtime::Builder;

use crate::failure::{Failure, Outcome};
use crate::output::say;
use crate::wording::duration;

/// Which campaign a command is about.
#[derive(Args)]
pub(crate) struct Subject {
    /// The campaign file
    campaign: PathBuf,
    /// The campaign's state folder [default: NAME.emcee beside NAME.toml]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
}

impl Subject {
    fn load(&self) -> Outcome<(Campaign, StateDir)> {
        let campaign = load(&self.campaign)?;
        let state = StateDir::new(self.state.clone().unwrap_or_else(|| campaign.default_state()));
        Ok((campaign, state))
    }

    /// What the user types to give this campaign another command.
    fn command_line(&self, command: &str) -> String {
        let state = self.state.as_deref().map(|state| format!(" --state {}", typed(state)));
        format!("emcee {command} {}{}", typed(&self.campaign), state.unwrap_or_default())
    }
}

fn load(path: &Path) -> Outcome<Campaign> {
    if is_surface(path) {
        let message =
            format!("{} is a surface file, and this command needs the campaign file", typed(path));
        return Err(Failure::bad_input(message));
    }
    let ending = path.extension().and_then(|ending| ending.to_str()).unwrap_or_default();
    let campaign = Campaign::load(path).map_err(|error| match ending {
        "csv" | "xlsx" | "html" | "emcee" => {
            Failure::bad_input(format!("{} is not a campaign file", typed(path)))
                .help("name the campaign's `.toml` file here")
        }
        _ => error.into(),
    })?;
    tables::warn(&campaign.warnings);
    Ok(campaign)
}

/// A file that is named like one and is no campaign file is a damaged one.
fn is_surface(path: &Path) -> bool {
    let is_so_named = path.extension().is_some_and(|extension| extension == "surface");
    Surface::is_file(path) || (is_so_named && path.exists() && Campaign::load(path).is_err())
}

/// Fails if writing `out` would destroy anything but an earlier file of the same `kind`.
fn spare(out: &Path, kind: &str, is_of_kind: bool) -> Outcome {
    let has_content = out.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
    if has_content && !is_of_kind {
        let message = format!("that would overwrite {}, which is not a {kind}", typed(out));
        return Err(Failure::bad_input(message).help("give `--out` another name"));
    }
    Ok(())
}

fn between(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}

fn named<T: Named + Send + Sync>() -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(T::NAMES.iter().map(|&(name, _)| name)).try_map(|word| {
        T::NAMES.iter().find(|(name, _)| *name == word).map(|&(_, choice)| choice).ok_or("unknown")
    })
}

/// A path as it is typed into a shell.
fn typed(path: &Path) -> String {
    quoted(&path.to_string_lossy())
}

fn quoted(word: &str) -> String {
    shlex::try_quote(word).map_or_else(|_| word.to_owned(), String::from)
}

/// Runs `work` on a runtime that suits a login node with hundreds of cores: it takes `threads`.
fn block_on<T>(threads: usize, work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    let runtime = match threads {
        1 => Builder::new_current_thread().enable_all().build()?,
        _ => Builder::new_multi_thread().worker_threads(threads).enable_all().build()?,
    };
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}

/// Keeps the fits of this process to `sampler.threads`.
fn use_threads(campaign: &Campaign) {
    // Fails only if the pool has been built already.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(campaign.sampling.threads).build_global();
}

/// What was read, after a word to the user if it may be out of date.
fn with_caveat<T>(reading: Reading<T>) -> T {
    match reading.source {
        Source::Snapshot { host, as_of } => {
            let age = duration(Timestamp::now().duration_since(as_of).as_secs_f64());
            say(format!(
                "note: the master on {host} is out of reach; this is its snapshot, {age} old"
            ));
        }
        Source::SilentMaster(pid) => {
            say(format!(
                "note: the master, process {pid}, does not answer; this is from its database"
            ));
        }
        _ => {}
    }
    reading.value
}
