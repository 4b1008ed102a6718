//! What a campaign file asks of the dispatcher.

use emcee_campaign::Campaign;
use emcee_dispatch::{Candidate, Dispatcher, LeaseId, Notes, Origin, Saved, Settings, Time};
use emcee_sampler::Sampler;
use emcee_space::Point;
use emcee_space::design::covering_sequence;
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::results::Results;

pub(crate) fn dispatcher(
    campaign: &Campaign,
    budget: Option<usize>,
    (saved, notes): (Saved<Point>, Notes),
    results: &Results,
    first_lease: LeaseId,
    now: Time,
) -> Dispatcher<Point> {
    let (settings, is_whole) = (settings(campaign, budget), notes.tally.is_none());
    // Only all the runs tell how far the campaign's own sequence has got. Until then, another one serves.
    let reserve: Box<dyn Iterator<Item = Point> + Send> = match is_whole {
        true => Box::new(campaign.ranker().reserve()),
        false => {
            Box::new(covering_sequence(&campaign.space, &mut StdRng::seed_from_u64(first_lease.0)))
        }
    };
    let space = campaign.space.clone();
    // A run at a level that has gone is retired, so it does not matter which it is taken for.
    let level_of = move |point: &Point| space.fidelity().and_then(|of| of.of(point)).unwrap_or(0);
    let mut dispatcher =
        Dispatcher::with_levels(settings, (saved, notes), reserve, level_of, first_lease, now);
    if is_whole {
        dispatcher.set_cost_of_imports(results.cost_of_imports(), now);
    }
    dispatcher.retire(|point| !campaign.space.contains(point), now);
    dispatcher
}

fn settings(campaign: &Campaign, budget: Option<usize>) -> Settings {
    let mut settings = Settings::default();
    settings.lease = campaign.server.lease;
    settings.retries = campaign.simulator.retries;
    settings.failures_in_a_row = campaign.simulator.failures_in_a_row;
    settings.replicates = campaign.sampling.replicates;
    settings.max_runs_per_fit = campaign.sampling.max_runs_per_fit;
    settings.stop_runs = budget;
    settings.stop_time = campaign.stop.time;
    settings.stop_failures = campaign.stop.failures;
    (settings.stop_cost, settings.spend_rest) = (campaign.stop.cost, campaign.stop.spend_rest);
    (settings.stop_error, settings.stop_tolerance) = (campaign.stop.error, campaign.stop.tolerance);
    settings
}

/// Queues what is missing of the initial design: at the first start, and after an edit of the file
/// or an import while the design is still being run. Runs within the space count towards it.
pub(crate) fn initial_design(
    campaign: &Campaign,
    sampler: &mut Sampler,
    saved: &mut Saved<Point>,
    results: &Results,
) {
    let standing = || saved.runs.iter().filter(|run| !results.is_withdrawn(run.id));
    let own = || standing().filter(|run| run.origin != Origin::Operator);

    let begun = own()
        .filter(|run| campaign.space.surrounds(&run.point))
        .take(campaign.sampling.initial_runs)
        .count()
        .div_ceil(campaign.sampling.replicates as usize);
    let missing = campaign.sampling.initial_points().saturating_sub(begun);
    let queued = saved.queue.iter().filter(|candidate| candidate.origin == Origin::Initial).count();
    if queued == missing
        || (queued == 0 && own().any(|run| matches!(run.origin, Origin::Model | Origin::Reserve)))
    {
        return;
    }
    let design = sampler.initial_design(standing().map(|run| &run.point), missing);
    saved.queue.retain(|candidate| candidate.origin == Origin::Operator);
    saved.queue.extend(design.into_iter().map(Candidate::initial));
}
