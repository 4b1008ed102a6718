//! `emcee check`.

mod host;
mod pools;
mod summary;
mod trial;

use std::time::Duration;

use clap::Args;
use emcee_master::Reader;

use super::steer::assignment;
use super::tables::warn;
use super::{Subject, block_on};
use crate::failure::Outcome;
use crate::output::{labelled, say};
use crate::wording::{self, count};

/// Validate a campaign file and sum it up; with --try or --pools, make one real run
#[derive(Args)]
#[command(
    after_help = "A trial has its files in NAME.try beside the campaign file, and is no part of the campaign.\n\n\
                        Examples:\n  emcee check booster.toml\n  emcee check booster.toml --try mach=0.95\n  emcee check booster.toml --pools"
)]
pub(crate) struct Check {
    #[command(flatten)]
    subject: Subject,
    /// Run the simulator once on this host, and show the command, its files, its output and what was read
    #[arg(long = "try")]
    trial: bool,
    /// Values for the trial. Other inputs are at their middles
    #[arg(value_name = "NAME=VALUE", value_parser = assignment, requires = "trial")]
    values: Vec<(String, String)>,
    /// Start a worker in each pool, make one run there, and say what stands in the way
    #[arg(long, conflicts_with = "trial")]
    pools: bool,
    /// How long to wait for each of those runs to start
    #[arg(long, value_name = "TIME", default_value = "10m", requires = "pools", value_parser = humantime::parse_duration)]
    wait: Duration,
}

impl Check {
    pub(crate) fn execute(self) -> Outcome {
        let (mut campaign, state) = self.subject.load()?;
        // A file that is only used with tables needs no simulator.
        let description =
            (self.trial || campaign.has_simulator()).then(|| campaign.description()).transpose()?;
        warn(&campaign.cautions);
        if description.is_some() {
            warn(&host::shortfalls(&campaign, self.trial));
        }

        let past = block_on(1, async {
            let Ok(reader) = Reader::new(&campaign, &state) else { return Ok(None) };
            Ok(Some((reader.status().await?.value, reader.check_fit().await)))
        })?;
        campaign.stop.runs = past.as_ref().map_or(campaign.stop.runs, |(status, _)| status.budget);
        let (mut lines, mut fit) =
            (summary::of(&campaign, description.as_ref().map(|of| &of.simulator)), Ok(()));
        if let Some((status, outside)) = past {
            lines.push(("so far".into(), wording::runs(&status)));
            if let Ok(outside @ 1..) = outside {
                lines.push((
                    String::new(),
                    format!(
                        "{} outside today's bounds or constraints, and kept",
                        count(outside, "result")
                    ),
                ));
            }
            fit = outside.map(drop);
        }
        match description.filter(|_| self.trial) {
            Some(description) => trial::run(&campaign, description, self.values)?,
            None if self.pools => pools::run(&campaign, self.wait)?,
            None => labelled(&lines)?,
        }
        fit?;
        if campaign.has_calibration() {
            campaign.calibration()?;
        }
        let (run, check) = (self.subject.command_line("run"), self.subject.command_line("check"));
        say(match campaign.runnable() {
            Ok(_) if self.trial || self.pools => format!("\nIt works. Next: {run}"),
            Ok(_) => format!("\nThe file is valid. Next: {check} --try"),
            Err(lack) => format!(
                "\nThe file is valid, but cannot be run yet.\n{}",
                lack.to_string().replacen("error", "note", 1)
            ),
        });
        Ok(())
    }
}
