//! `emcee report`.

use std::fs;
use std::path::PathBuf;

use clap::Args;
use emcee_master::Reader;

use super::{Subject, block_on, typed};
use crate::failure::{Failure, Outcome};
use crate::output::say;

/// Write what the campaign has learnt as one HTML file that opens offline
#[derive(Args)]
#[command(after_help = "Example:\n  emcee report booster.toml --out booster.html")]
pub(crate) struct Report {
    #[command(flatten)]
    subject: Subject,
    /// The file to write [default: NAME.html beside NAME.toml]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Report {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let out = self.out.unwrap_or_else(|| campaign.path.with_extension("html"));
        if out
            .canonicalize()
            .is_ok_and(|out| campaign.path.canonicalize().is_ok_and(|file| file == out))
        {
            return Err(Failure::bad_input("the report would overwrite the campaign file")
                .help("give `--out` another name"));
        }
        let page = block_on(1, async { Ok(Reader::new(&campaign, &state)?.report().await?) })?;
        fs::write(&out, &page)
            .map_err(|error| Failure::new(format!("cannot write {}: {error}", typed(&out))))?;
        say(format!("Wrote {} ({:.1} MB).", typed(&out), page.len() as f64 / 1e6));
        Ok(())
    }
}
