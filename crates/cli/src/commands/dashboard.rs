//! `emcee dashboard`.

use std::io::{self, Write};

use clap::Args;
use emcee_master::Reader;
use emcee_protocol::MasterAddress;

use super::{Subject, block_on};
use crate::failure::Outcome;
use crate::output::say;

/// Print a link that signs a browser in to the dashboard
#[derive(Args)]
#[command(after_help = "The link works for an hour, and the browser then stays signed in.\n\n\
                        Example:\n  xdg-open \"$(emcee dashboard booster.toml)\"")]
pub(crate) struct Dashboard {
    #[command(flatten)]
    subject: Subject,
}

impl Dashboard {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let link =
            block_on(1, async { Ok(Reader::new(&campaign, &state)?.dashboard_link().await?) })?;
        writeln!(io::stdout(), "{link}")?;
        if let Ok(address) = state.address() {
            say(format!("From another machine, first: {}", tunnel(&address)));
        }
        Ok(())
    }
}

/// The command that makes the link work on the user's own machine.
pub(super) fn tunnel(MasterAddress { url, host, .. }: &MasterAddress) -> String {
    let target = url.trim_start_matches("http://");
    format!("ssh -N -L {target}:{target} {host}")
}
