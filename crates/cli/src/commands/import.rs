//! `emcee import`.

use std::path::PathBuf;

use clap::Args;
use emcee_master::Reader;
use emcee_protocol::Imported;

use super::tables::{Form, warn};
use super::{Subject, block_on};
use crate::failure::{Failure, Outcome};
use crate::output::say;
use crate::wording::count;

/// Bring earlier runs in from a table, so that the campaign builds on them
#[derive(Args)]
#[command(
    after_help = "It takes all the results that the campaign lacks, or none, and works while the master runs.\n\n\
                        Example:\n  emcee import booster.toml last-year.xlsx"
)]
pub(crate) struct Import {
    #[command(flatten)]
    subject: Subject,
    /// A table with a column for each input and output: CSV and the like, xlsx, JSON lines, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    form: Form,
}

impl Import {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let table = self.form.open(&self.file)?;
        let name = table.name.clone();
        let (Imported { added, repeats, known, skipped, warnings }, status) = block_on(1, async {
            let account = Reader::import(&campaign, &state, table).await?;
            Ok((account, Reader::new(&campaign, &state)?.status().await?.value))
        })?;
        warn(&warnings);
        if added + known == 0 {
            return Err(Failure::bad_input(format!("{name} has no row with a result")));
        }
        let mut text = format!("Imported {} from {name}.", count(added, "run"));
        for (rows, what) in [
            (repeats, "taken as a further result at a point that has one"),
            (known, "skipped, as in the campaign already"),
            (skipped, "skipped, for want of a result"),
        ] {
            if rows > 0 {
                text += &format!("\n  {} {what}", count(rows, "row"));
            }
        }
        let budget =
            status.budget.map(|budget| format!(", of a budget of {budget}")).unwrap_or_default();
        say(format!(
            "{text}\n{} now has {}{budget}.",
            status.name,
            count(status.runs.done, "result")
        ));
        if status.budget.is_some_and(|budget| status.runs.done >= budget) {
            say("Imported runs count towards `stop.runs`: raise it to make more.");
        }
        Ok(())
    }
}
