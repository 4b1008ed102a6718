//! `emcee stop`.

use std::sync::Once;
use std::time::{Duration, Instant};
use std::{env, future};

use clap::Args;
use emcee_master::{Error, Master, Options, Reader};
use indicatif::ProgressBar;
use tokio::time::{sleep, timeout};

use super::{Subject, block_on};
use crate::failure::{Failure, Outcome};
use crate::output::say;
use crate::wording;

/// Longer than the master waits for its jobs and workers to end.
const PATIENCE: Duration = Duration::from_secs(120);
/// A master that is starting or ending holds its folder for a moment without answering.
const SILENCE: Duration = Duration::from_secs(10);
const POLL: Duration = Duration::from_millis(100);

/// Stop a campaign's running runs, workers, cluster jobs and master. `run` takes it up again
#[derive(Args)]
#[command(after_help = "All results are kept, and `emcee run` takes the campaign up again.\n\n\
                        Example:\n  emcee stop booster.toml")]
pub(crate) struct Stop {
    #[command(flatten)]
    subject: Subject,
    /// Claim a state folder that a master on another host has left behind
    #[arg(long)]
    take_over: bool,
}

impl Stop {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let status = block_on(1, async {
            let reader = Reader::new(&campaign, &state)?;
            let (began, log) = (Instant::now(), Once::new());
            while !reader.stop().await? {
                // Jobs and runs may have outlived the last master, and it takes one to end them.
                let mut options = Options::new(state.clone(), env::current_exe()?);
                (options.stop, options.take_over) = (true, self.take_over);
                log.call_once(|| crate::output::start_log(&ProgressBar::hidden()));
                match Master::start(campaign.clone(), options).await {
                    Err(Error::Owned { .. }) if began.elapsed() < SILENCE => sleep(POLL).await,
                    started => return Ok(started?.run(future::pending()).await?),
                }
            }
            let ended = async {
                while reader.has_master() {
                    sleep(POLL).await;
                }
            };
            timeout(PATIENCE, ended).await.map_err(|_| {
                Failure::new("the campaign is stopped, but its master is still ending")
            })?;
            Ok(reader.status().await?.value)
        })?;
        say(format!(
            "{} has {}: {}.",
            status.name,
            wording::phase(&status),
            wording::runs(&status)
        ));
        Ok(())
    }
}
