//! `emcee init`.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use clap::Args;

use super::typed;
use crate::failure::{Failure, Outcome};
use crate::output::say;

/// Each one's name, content and mode.
const FILES: [(&str, &str, u32); 2] = [
    ("campaign.toml", include_str!("../../starter/campaign.toml"), 0o666),
    ("simulator.sh", include_str!("../../starter/simulator.sh"), 0o777),
];

/// Write a small campaign and simulator that run as they are
#[derive(Args)]
#[command(after_help = "Example:\n  emcee init wing && emcee run wing/campaign.toml")]
pub(crate) struct Init {
    /// The folder to write them in [default: the current one]
    dir: Option<PathBuf>,
}

impl Init {
    pub(crate) fn execute(self) -> Outcome {
        let folder = self.dir.unwrap_or_default();
        let paths = FILES.map(|(name, ..)| folder.join(name));
        if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
            return Err(Failure::bad_input(format!("{} exists already", typed(path)))
                .help("nothing was written. Name a new folder: `emcee init DIR`"));
        }
        for (path, (_, content, mode)) in paths.iter().zip(FILES) {
            let write = || {
                fs::create_dir_all(&folder)?;
                File::options()
                    .write(true)
                    .create_new(true)
                    .mode(mode)
                    .open(path)?
                    .write_all(content.as_bytes())
            };
            write()
                .map_err(|error| Failure::new(format!("cannot write {}: {error}", typed(path))))?;
        }
        let [campaign, simulator] = paths.each_ref().map(|path| typed(path));
        say(format!(
            "Wrote {campaign} and {simulator}.\n  \
             try one run:  emcee check {campaign} --try\n  \
             run it all:   emcee run {campaign}"
        ));
        Ok(())
    }
}
