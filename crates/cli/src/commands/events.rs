//! `emcee events`.

use clap::Args;
use emcee_master::Reader;

use super::{Subject, block_on, with_caveat};
use crate::failure::Outcome;
use crate::output::Table;

/// Write the event log as CSV: starts, steering, trouble and ends
#[derive(Args)]
#[command(after_help = "Example:\n  emcee events booster.toml | tail")]
pub(crate) struct Events {
    #[command(flatten)]
    subject: Subject,
}

impl Events {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let events = with_caveat(block_on(1, async {
            Ok(Reader::new(&campaign, &state)?.events().await?)
        })?);
        let mut table = Table::new(["at", "by", "kind", "message"])?;
        for event in events {
            table.row([format!("{:.3}", event.at), event.by, event.kind, event.message])?;
        }
        Ok(table.finish()?)
    }
}
