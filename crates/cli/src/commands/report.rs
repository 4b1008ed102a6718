//! `emcee report`.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;
use emcee_dashboard::Description;
use emcee_master::Reader;

use super::evidence::{OR_SURFACE, load_surface};
use super::{Subject, block_on, is_surface, spare, typed};
use crate::failure::{Failure, Outcome};
use crate::output::say;
use crate::progress::during;

/// Write what the campaign has learnt as one HTML file that opens offline
#[derive(Args)]
#[command(mut_arg("campaign", |arg| arg.help(OR_SURFACE)), after_help = "Example:\n  emcee report booster.toml --out booster.html")]
pub(crate) struct Report {
    #[command(flatten)]
    subject: Subject,
    /// The file to write [default: NAME.html beside NAME.toml]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Report {
    pub(crate) fn execute(self) -> Outcome {
        let path = &self.subject.campaign;
        let out = self.out.unwrap_or_else(|| path.with_extension("html"));
        spare(&out, "web page", is_page(&out))?;
        let page = if is_surface(path) && self.subject.state.is_none() {
            let surface = load_surface(path)?;
            let report = || {
                emcee_dashboard::Report::new(
                    Description::of(surface.definition()),
                    &surface,
                    |_| None,
                )
            };
            during("writing the report", || report().to_html())
        } else {
            let (campaign, state) = self.subject.load()?;
            let report = async { Ok(Reader::new(&campaign, &state)?.report().await?) };
            during("writing the report", || block_on(1, report))?
        };
        fs::write(&out, &page)
            .map_err(|error| Failure::new(format!("cannot write {}: {error}", typed(&out))))?;
        say(format!("Wrote {} ({:.1} MB).", typed(&out), page.len() as f64 / 1e6));
        Ok(())
    }
}

fn is_page(path: &Path) -> bool {
    const START: &[u8] = b"<!doctype html";

    let mut start = [0; START.len()];
    path.extension().is_some_and(|ending| ending == "html")
        || (path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == START)
}
