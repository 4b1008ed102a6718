//! `emcee logs`.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use clap::Args;
use emcee_master::Reader;
use tokio::time::sleep;

use super::{Subject, block_on};
use crate::failure::{Failure, Outcome};
use crate::output::{printable, say};

const INTERVAL: Duration = Duration::from_millis(500);
/// More logs than this at once are no use to a reader, and a load on the master.
const MOST_RUNS: usize = 32;

/// Show what a run prints, even while it runs on another host
#[derive(Args)]
#[command(
    after_help = "This is the end of the run's standard output and error. Its folder has them whole.\n\n\
                        Examples:\n  emcee logs booster.toml 17 --follow\n  emcee logs booster.toml"
)]
pub(crate) struct Logs {
    #[command(flatten)]
    subject: Subject,
    /// The run's number [default: every run that is running, or else the latest]
    run: Option<u64>,
    /// Go on printing until the run ends, or with no number, until the master does
    #[arg(long, short)]
    follow: bool,
}

/// How far a run's log has been printed.
#[derive(Default)]
struct Shown {
    next: u64,
    /// The start of a line whose end has yet to come.
    unended: String,
}

impl Logs {
    pub(crate) fn execute(self) -> Outcome {
        let (campaign, state) = self.subject.load()?;
        block_on(1, async {
            let reader = Reader::new(&campaign, &state)?;
            let mut runs = BTreeMap::new();
            runs.extend(
                self.first_runs(&reader).await?.into_iter().map(|run| (run, Shown::default())),
            );
            loop {
                for (run, shown) in std::mem::take(&mut runs) {
                    runs.extend(self.show(&reader, run, shown).await?.map(|shown| (run, shown)));
                }
                let takes_new = self.follow && self.run.is_none() && reader.has_master();
                if runs.is_empty() && !takes_new {
                    return Ok(());
                }
                sleep(INTERVAL).await;
                if takes_new {
                    for run in reader.running().await?.into_iter().take(MOST_RUNS) {
                        runs.entry(run).or_default();
                    }
                }
            }
        })
    }

    async fn first_runs(&self, reader: &Reader<'_>) -> Outcome<Vec<u64>> {
        if let Some(run) = self.run {
            return Ok(vec![run]);
        }
        let mut running = reader.running().await?;
        if running.len() > MOST_RUNS {
            say(format!(
                "note: these are the first {MOST_RUNS} of {} runs; name another to see it",
                running.len()
            ));
            running.truncate(MOST_RUNS);
        }
        if running.is_empty() {
            running.extend(
                reader
                    .runs()
                    .await?
                    .value
                    .iter()
                    .rfind(|run| run.worker.is_some())
                    .map(|run| run.id),
            );
        }
        Ok(running)
    }

    /// Prints what is new. Gives how far that is, if more is to be printed.
    async fn show(
        &self,
        reader: &Reader<'_>,
        run: u64,
        mut shown: Shown,
    ) -> Outcome<Option<Shown>> {
        let log = reader.log(run, shown.next).await?;
        let log = log.ok_or_else(|| Failure::bad_input(format!("there is no run {run}")))?;
        let goes_on = self.follow && log.running;
        if log.text.is_empty() && shown.next == 0 && !goes_on {
            say(format!(
                "note: the master has no output of run {run}: it was imported, or has printed nothing that has arrived"
            ));
        }
        shown.unended += &log.text.replace("\r\n", "\n").replace('\r', "\n");
        let whole = if goes_on {
            shown.unended.rfind('\n').map_or(0, |end| end + 1)
        } else {
            shown.unended.len()
        };
        let label = if self.run.is_some() { String::new() } else { format!("run {run} | ") };
        for line in printable(shown.unended.drain(..whole).as_str()).lines() {
            writeln!(io::stdout(), "{label}{line}")?;
        }
        Ok(goes_on.then_some(Shown { next: log.next, ..shown }))
    }
}
