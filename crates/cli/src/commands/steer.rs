//! `emcee pause`, `resume`, `add`, `cancel`, `retry` and `budget`.

use clap::{Subcommand, value_parser};
use emcee_master::{Reader, Source};
use emcee_protocol::{Budget, NewPoint, Steering};

use super::{Subject, block_on};
use crate::failure::{Failure, Outcome};
use crate::output::say;

#[derive(Subcommand)]
pub(crate) enum Steer {
    /// Start no more runs for now; those that are running go on
    #[command(after_help = "Example:\n  emcee pause booster.toml")]
    Pause(Subject),
    /// End a pause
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
        | Self::Budget { subject, .. }) = &self;
        let (campaign, state) = subject.load()?;
        let outcomes = block_on(1, async {
            let reader = Reader::new(&campaign, &state).map_err(|error| match self {
                Self::Budget { .. } => Failure::bad_input(error)
                    .help("until the first run, the budget is `stop.runs` in the file"),
                _ => error.into(),
            })?;
            Ok(reader.steer(&self.steerings(&reader).await?).await?)
        })?;
        if outcomes.value.is_empty() {
            say("No run has failed.");
        }
        outcomes
            .value
            .iter()
            .flatten()
            .for_each(|event| say(format!("{}: {}", campaign.name, event.message)));
        if outcomes.source == Source::Database && outcomes.value.iter().any(Result::is_ok) {
            say(format!(
                "No master is running, so this takes effect with `{}`.",
                subject.command_line("run")
            ));
        }
        let refusals: Vec<_> = outcomes.value.into_iter().filter_map(Result::err).collect();
        if refusals.is_empty() {
            Ok(())
        } else {
            Err(Failure::bad_input(refusals.join("\nerror: ")))
        }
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
        })
    }
}
