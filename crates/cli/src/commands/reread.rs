//! `emcee reread`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::Args;
use emcee_master::{Reader, Unread};

use super::{Subject, block_on};
use crate::failure::{Failure, Outcome};
use crate::output::{printable, say};
use crate::wording::count;

/// Read the runs' folders again as the campaign file now says, and run nothing
#[derive(Args)]
#[command(
    after_help = "Use it after you correct where an output is found, add an output, or accept another exit code.\n\n\
                        Example:\n  emcee reread booster.toml"
)]
pub(crate) struct Reread {
    #[command(flatten)]
    subject: Subject,
    /// A further folder of run folders, such as a copy of an SSH host's
    #[arg(long, value_name = "DIR")]
    runs: Vec<PathBuf>,
    /// What becomes of the results that were read in another way, and cannot be read again
    #[arg(long, value_name = "FATE", value_parser = ["keep", "discard"])]
    unread: Option<String>,
}

impl Reread {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let description = campaign.description()?;
        let unread = self
            .unread
            .as_ref()
            .map(|fate| if fate == "keep" { Unread::Keep } else { Unread::Discard });
        let read = |own: Vec<PathBuf>| {
            let letters = own
                .iter()
                .chain(&self.runs)
                .map(|runs| emcee_worker::reread_described(&description, runs));
            Ok::<_, Failure>(
                letters.collect::<Result<Vec<_>, _>>().map_err(Failure::bad_input)?.concat(),
            )
        };
        let account =
            block_on(1, async { Reader::new(&campaign, &state)?.reread(unread, read).await })?;
        say(format!(
            "{} recovered, {} changed, and {} as before.",
            count(account.recovered, "run"),
            account.changed,
            account.unchanged
        ));
        mention(&account.unread, "not read again, and left as before");
        mention(&account.discarded, "not read again, and cancelled");
        mention(&account.failing, "still without a result");
        if account.recovered + account.changed + account.unchanged == 0
            && !account.failing.is_empty()
        {
            return Err(Failure::new("no run's folder gives a result"));
        }
        say(format!("`{}` goes on from here.", self.subject.command_line("run")));
        Ok(())
    }
}

fn mention(reasons: &BTreeMap<u64, String>, what: &str) {
    if let Some((run, reason)) = reasons.first_key_value() {
        say(printable(&format!("  {} {what}; run {run}: {reason}", count(reasons.len(), "run"))));
    }
}
