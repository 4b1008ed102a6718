//! What a campaign file asks of the dispatcher.

use emcee_campaign::Campaign;
use emcee_dispatch::{Candidate, Origin, Saved, Settings};
use emcee_sampler::Sampler;
use emcee_space::Point;

pub(crate) fn settings(campaign: &Campaign, budget: Option<usize>) -> Settings {
    let mut settings = Settings::default();
    settings.lease = campaign.server.lease;
    settings.retries = campaign.simulator.retries;
    settings.failures_in_a_row = campaign.simulator.failures_in_a_row;
    settings.replicates = campaign.sampling.replicates;
    settings.max_runs_per_fit = campaign.sampling.max_runs_per_fit;
    settings.stop_runs = budget;
    settings.stop_time = campaign.stop.time;
    settings.stop_failures = campaign.stop.failures;
    settings
}

/// Queues what is missing of the initial design: at the first start, and after an edit of the file
/// while the design is still being run.
pub(crate) fn initial_design(campaign: &Campaign, sampler: &mut Sampler, saved: &mut Saved<Point>) {
    let own = || saved.runs.iter().filter(|run| run.origin != Origin::Operator);
    let begun = own().count().div_ceil(campaign.sampling.replicates as usize);
    let missing = campaign.sampling.initial_points().saturating_sub(begun);
    let queued = saved.queue.iter().filter(|candidate| candidate.origin == Origin::Initial).count();
    if queued == missing || (queued == 0 && own().any(|run| run.origin != Origin::Initial)) {
        return;
    }
    let design = sampler.initial_design(saved.runs.iter().map(|run| &run.point), missing);
    saved.queue.retain(|candidate| candidate.origin == Origin::Operator);
    saved.queue.extend(design.into_iter().map(Candidate::initial));
}
