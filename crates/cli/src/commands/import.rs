//! `emcee import`.

use std::path::PathBuf;

use clap::Args;
use emcee_master::Reader;
use emcee_protocol::{Imported, Steering};

use super::steer::{tell, tell_results};
use super::tables::{Form, warn};
use super::{Subject, block_on};
use crate::failure::{Failure, Outcome};
use crate::output::say;
use crate::progress::during;
use crate::wording::count;

/// Bring earlier runs in from a table, so that the campaign builds on them
#[derive(Args)]
#[command(
    after_help = "It takes all the results that the campaign lacks, or none, and works while the master runs.\n\n\
                        Examples:\n  emcee import booster.toml last-year.xlsx\n  emcee import booster.toml --undo"
)]
pub(crate) struct Import {
    #[command(flatten)]
    subject: Subject,
    /// A table with a column for each input and output: CSV and the like, xlsx, xls, ods, Parquet, npy, JSON lines, or - for standard input
    #[arg(required_unless_present = "undo")]
    file: Option<PathBuf>,
    /// Take the last import back: its runs stay on record, and are excluded. Repeat it for earlier ones
    #[arg(long, conflicts_with = "file")]
    undo: bool,
    #[command(flatten)]
    form: Form,
}

impl Import {
    pub(crate) fn execute(self) -> Outcome {
        let Some(file) = &self.file else { return undo(&self.subject) };
        let (campaign, state) = self.subject.load()?;
        let table = self.form.open(file)?;
        let name = table.name.clone();
        let import = async {
            let account = Reader::import(&campaign, &state, table).await?;
            Ok((account, Reader::new(&campaign, &state)?.extended_status().await?.value))
        };
        let (Imported { added, repeats, known, skipped, warnings }, status) =
            during("importing", || block_on(1, import))?;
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
        say(text);
        tell_results(&status);
        if status.budget.is_some_and(|budget| status.runs.done >= budget) {
            say("Imported runs count towards `stop.runs`: raise it to make more.");
        }
        Ok(())
    }
}

fn undo(subject: &Subject) -> Outcome {
    let (campaign, state) = subject.load()?;
    block_on(1, async {
        let reader = Reader::new(&campaign, &state)?;
        tell(&campaign, reader.steer(&[Steering::UndoImport]).await?.value)?;
        tell_results(&reader.extended_status().await?.value);
        Ok(())
    })
}
