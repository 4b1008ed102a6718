//! `emcee status`.

use std::io::{self, Write};

use clap::Args;
use emcee_master::Reader;
use emcee_protocol::{Outlier, Phase};

use super::{Subject, block_on, with_caveat};
use crate::failure::Outcome;
use crate::output::labelled;
use crate::wording::{self, count, duration};

/// Show how a campaign is going
#[derive(Args)]
#[command(after_help = "Example:\n  emcee status booster.toml --json | jq .runs.done")]
pub(crate) struct Status {
    #[command(flatten)]
    subject: Subject,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Status {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        let status = with_caveat(block_on(1, async {
            Ok(Reader::new(&campaign, &state)?.extended_status().await?)
        })?);
        if self.json {
            return Ok(writeln!(io::stdout(), "{:#}", serde_json::json!(status))?);
        }

        let excluded = match status.excluded {
            0 => String::new(),
            excluded => format!(", {excluded} excluded"),
        };
        let left = status.seconds_left.map(|left| format!(", about {} left", duration(left)));
        let mut lines = vec![
            (status.name.clone(), wording::phase(&status)),
            ("runs".into(), wording::runs(&status) + &excluded),
            (
                "time".into(),
                format!("{} spent{}", duration(status.elapsed_seconds), left.unwrap_or_default()),
            ),
        ];
        if status.cost.spent > 0.0 || status.cost.budget.is_some() {
            lines.push(("cost".into(), wording::spending(&status)));
        }
        lines.extend(wording::usage(status.usage).map(|usage| ("used".into(), usage)));
        lines.extend(status.levels.iter().map(|level| wording::level(level, &status.cost_unit)));
        lines.extend(wording::findings(&status));
        lines.extend(wording::probability(&status));
        if !status.outliers.is_empty() {
            lines.push(("outliers".into(), self.outliers(&status.outliers)));
        }
        lines.extend(status.caveats.iter().map(|caveat| ("warning".into(), caveat.clone())));
        lines.extend(status.stall.iter().map(|stall| ("stalled".into(), stall.clone())));
        match status.phase {
            Phase::Finished => {}
            Phase::Interrupted => lines.push(("resume".into(), self.subject.command_line("run"))),
            _ => {
                let workers = format!("{} with {}", status.workers, count(status.slots, "slot"));
                lines.extend([
                    ("workers".into(), workers),
                    ("queue".into(), count(status.queued, "point")),
                ]);
            }
        }
        if !status.set_aside.is_empty() {
            lines.push(("set aside".into(), status.set_aside.join(", ")));
        }
        lines.extend(
            status.last_fit.iter().map(|fit| ("last fit".into(), wording::fit(fit, &status))),
        );
        lines.extend(
            status
                .models
                .iter()
                .map(|model| (format!("model of {}", model.output), wording::members(model))),
        );
        lines.extend(
            status.pools.iter().map(|pool| (format!("pool {}", pool.name), wording::pool(pool))),
        );
        lines
            .extend(status.storage_error.iter().map(|error| ("cannot save".into(), error.clone())));
        lines.extend(
            status
                .last_failure
                .iter()
                .map(|failure| ("last failure".into(), wording::failure(failure))),
        );

        Ok(labelled(&lines)?)
    }

    fn outliers(&self, outliers: &[Outlier]) -> String {
        const MOST_NAMED: usize = 10;

        let mut lines: Vec<_> = outliers.iter().take(MOST_NAMED).map(ToString::to_string).collect();
        if outliers.len() > MOST_NAMED {
            lines.push(format!("and {} more, which `--json` lists", outliers.len() - MOST_NAMED));
        }
        lines.push(format!(
            "The fit leaves them out. To fit one: {} RUN",
            self.subject.command_line("include")
        ));
        lines.join("\n")
    }
}
