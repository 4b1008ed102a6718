//! `emcee backup`.

use std::path::PathBuf;

use clap::Args;
use emcee_master::Reader;

use super::{Subject, block_on, typed};
use crate::failure::Outcome;
use crate::output::say;
use crate::wording::count;

/// Copy the campaign's state to a new folder, also while it runs
#[derive(Args)]
#[command(
    after_help = "The copy has every result and the tokens, but not the runs' folders. To restore it, move the\n\
                  state folder aside and put the copy in its place.\n\n\
                  Example:\n  emcee backup booster.toml ~/backups/booster-monday"
)]
pub(crate) struct Backup {
    #[command(flatten)]
    subject: Subject,
    /// The folder to make
    folder: PathBuf,
}

impl Backup {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let results = block_on(1, async {
            Ok(Reader::new(&campaign, &state)?.back_up(&self.folder).await?)
        })?;
        say(format!("Copied and checked {} in {}.", count(results, "result"), typed(&self.folder)));
        Ok(())
    }
}
