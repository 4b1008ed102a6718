//! The dispatcher's terms, as the operator sees them.

use emcee_campaign::Campaign;
use emcee_dispatch::{Counts, Finish, RunId, RunState};
use emcee_protocol::{BestRun, RunCounts, Status};
use emcee_sampler::{Criterion, Observation};

use crate::engine::Over;
use crate::notify::Occasion;

pub(crate) fn run_counts(counts: Counts) -> RunCounts {
    RunCounts {
        done: counts.of(RunState::Done),
        running: counts.of(RunState::Running),
        failed: counts.of(RunState::Failed) + counts.of(RunState::Held),
        waiting: counts.of(RunState::Waiting),
        cancelled: counts.of(RunState::Cancelled),
    }
}

/// What `notify.command` is told at the end.
pub(crate) fn ending(over: Over, status: &Status) -> (Occasion, String) {
    let RunCounts { done, failed, .. } = status.runs;
    let account =
        |why| format!("{} has ended with {done} runs done and {failed} failed: {why}", status.name);
    let reason = status.stop_reason_in_words().unwrap_or_default();
    match (over, &status.last_failure) {
        (Over::Stranded, _) => (Occasion::Failed, account("no pool can start a worker")),
        (Over::Finished(Finish::Broken | Finish::Failures), Some(failure)) => {
            (Occasion::Failed, format!("{}. The last failure: {}", account(reason), failure.error))
        }
        (Over::Finished(_), _) => (Occasion::Finished, account(reason)),
    }
}

/// Makes a result the best, if the campaign seeks one and it is.
pub(crate) fn keep_best(
    best: &mut Option<BestRun>,
    campaign: &Campaign,
    run: RunId,
    result: &Observation,
) {
    let settings = &campaign.sampling.settings;
    let (output, value) =
        (&campaign.outputs[settings.aim.output], result.outputs[settings.aim.output]);
    let is_better = match settings.criterion {
        Criterion::Minimize => best.as_ref().is_none_or(|best| value < best.value),
        Criterion::Maximize => best.as_ref().is_none_or(|best| value > best.value),
        _ => false,
    };
    if is_better && campaign.space.surrounds(&result.point) {
        let inputs = campaign.named_inputs(&result.point);
        *best = Some(BestRun { run: run.0, output: output.name.clone(), value, inputs });
    }
}

/// The runs that are done, in order.
pub(crate) fn done<P>(runs: &[emcee_dispatch::Run<P>]) -> impl Iterator<Item = RunId> {
    runs.iter().filter(|run| run.state == RunState::Done).map(|run| run.id)
}
