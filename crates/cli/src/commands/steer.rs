//! `emcee pause`, `resume`, `add`, `cancel`, `retry`, `budget`, `exclude` and `include`.

use clap::{Subcommand, value_parser};
use emcee_campaign::Campaign;
use emcee_master::{Reader, Source};
use emcee_protocol::{Budget, Event, ExtendedStatus, NewPoint, Steering};

use super::{Subject, block_on};
use crate::failure::{Failure, Outcome};
use crate::output::say;
use crate::wording::count;

#[derive(Subcommand)]
pub(crate) enum Steer {
    /// Start no more runs for now; those that are running go on
    #[command(after_help = "Example:\n  emcee pause booster.toml")]
    Pause(Subject),
    /// End a pause, and have paused pools try again now
    #[command(after_help = "Example:\n  emcee resume booster.toml")]
    Resume(Subject),
    /// Put a point at the head of the queue
    #[command(after_help = "Example:\n  emcee add booster.toml mach=0.95 alpha=12.5")]
    Add {
        #[command(flatten)]
        subject: Subject,
        /// A value for each input
        #[arg(value_name = "NAME=VALUE", required = true, value_parser = assignment)]
        values: Vec<(String, String)>,
    },
    /// Give runs up, and end their simulators
    #[command(after_help = "Example:\n  emcee cancel booster.toml 17 18")]
    Cancel {
        #[command(flatten)]
        subject: Subject,
        /// The runs' numbers
        #[arg(value_name = "RUN", required = true)]
        runs: Vec<u64>,
    },
    /// Requeue runs that failed or were cancelled
    #[command(after_help = "Example:\n  emcee retry booster.toml --failed")]
    Retry {
        #[command(flatten)]
        subject: Subject,
        /// The runs' numbers
        #[arg(value_name = "RUN", required_unless_present = "failed", conflicts_with = "failed")]
        runs: Vec<u64>,
        /// Every run that has failed
        #[arg(long)]
        failed: bool,
    },
    /// Change the number of successful runs that ends the campaign
    #[command(
        after_help = "It holds until `stop.runs` is edited.\n\nExample:\n  emcee budget booster.toml 1000"
    )]
    Budget {
        #[command(flatten)]
        subject: Subject,
        /// The new budget
        #[arg(value_parser = value_parser!(u32).range(1..))]
        runs: u32,
    },
    /// Keep results on record, and out of every fit
    #[command(
        after_help = "An excluded run does not count towards `stop.runs`, so another takes its place.\n\n\
                      Example:\n  emcee exclude booster.toml 17 18"
    )]
    Exclude {
        #[command(flatten)]
        subject: Subject,
        /// The runs' numbers
        #[arg(value_name = "RUN", required = true)]
        runs: Vec<u64>,
    },
    /// Have every fit use results that were excluded, or that look like outliers
    #[command(after_help = "Example:\n  emcee include booster.toml 17")]
    Include {
        #[command(flatten)]
        subject: Subject,
        /// The runs' numbers
        #[arg(value_name = "RUN", required = true)]
        runs: Vec<u64>,
    },
}

pub(super) fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as in mach=0.95")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

impl Steer {
    pub(crate) fn execute(self) -> Outcome {
        let (Self::Pause(subject)
        | Self::Resume(subject)
        | Self::Add { subject, .. }
        | Self::Cancel { subject, .. }
        | Self::Retry { subject, .. }
        | Self::Exclude { subject, .. }
        | Self::Include { subject, .. }
        | Self::Budget { subject, .. }) = &self;
        let (campaign, state) = subject.load()?;
        block_on(1, async {
            let reader = Reader::new(&campaign, &state).map_err(|error| match self {
                Self::Budget { .. } => Failure::bad_input(error)
                    .help("until the first run, the budget is `stop.runs` in the file"),
                _ => error.into(),
            })?;
            let outcomes = reader.steer(&self.steerings(&reader).await?).await?;
            if outcomes.value.is_empty() {
                say("No run has failed.");
            }
            let has_changed = outcomes.value.iter().any(Result::is_ok);
            let outcome = tell(&campaign, outcomes.value);
            if has_changed && matches!(self, Self::Exclude { .. } | Self::Include { .. }) {
                tell_results(&reader.extended_status().await?.value);
            } else if has_changed && outcomes.source == Source::Database {
                let run = subject.command_line("run");
                say(format!("No master is running, so this takes effect with `{run}`."));
            }
            outcome
        })
    }

    async fn steerings(&self, reader: &Reader<'_>) -> Outcome<Vec<Steering>> {
        Ok(match self {
            Self::Pause(_) => vec![Steering::Pause],
            Self::Resume(_) => vec![Steering::Resume],
            Self::Add { values, .. } => {
                let mut point = NewPoint { inputs: Default::default() };
                for (name, value) in values {
                    if point.inputs.insert(name.clone(), value.as_str().into()).is_some() {
                        return Err(Failure::bad_input(format!("`{name}` is given twice")));
                    }
                }
                vec![Steering::Add(point)]
            }
            Self::Cancel { runs, .. } => runs.iter().copied().map(Steering::Cancel).collect(),
            Self::Retry { failed: true, .. } => {
                let failed =
                    reader.runs().await?.value.into_iter().filter(|run| run.state == "failed");
                failed.map(|run| Steering::Retry(run.id)).collect()
            }
            Self::Retry { runs, .. } => runs.iter().copied().map(Steering::Retry).collect(),
            Self::Budget { runs, .. } => vec![Steering::Budget(Budget { runs: *runs })],
            Self::Exclude { runs, .. } => runs.iter().copied().map(Steering::Exclude).collect(),
            Self::Include { runs, .. } => runs.iter().copied().map(Steering::Include).collect(),
        })
    }
}

/// Says what was done, and fails with whatever was refused.
pub(super) fn tell(campaign: &Campaign, outcomes: Vec<Result<Event, String>>) -> Outcome {
    let mut refusals = Vec::new();
    for outcome in outcomes {
        match outcome {
            Ok(event) => say(format!("{}: {}", campaign.name, event.message)),
            Err(reason) => refusals.push(reason),
        }
    }
    if refusals.is_empty() { Ok(()) } else { Err(Failure::bad_input(refusals.join("\nerror: "))) }
}

/// Says how many results the campaign has now.
pub(super) fn tell_results(status: &ExtendedStatus) {
    let mut text = format!("{} now has {}", status.name, count(status.runs.done, "result"));
    if let Some(budget) = status.budget {
        text += &format!(", of a budget of {budget}");
    }
    if status.excluded > 0 {
        text += &format!(", and {} excluded", status.excluded);
    }
    if !status.outliers.is_empty() {
        text += &format!(
            ". The fit leaves out {}, which `emcee status` names",
            count(status.outliers.len(), "outlier")
        );
    }
    say(text + ".");
}
