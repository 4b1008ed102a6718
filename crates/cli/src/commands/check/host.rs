//! What this host lacks for the runs that it is to make.

use emcee_campaign::{Campaign, Pool};
use emcee_machine::{Gpus, Job, physical_cores};
use emcee_protocol::Resources;

use crate::wording::count;

pub(super) fn shortfalls(campaign: &Campaign, is_trial: bool) -> Vec<String> {
    let local = || campaign.pools_with_levels().filter(|(pool, _)| matches!(pool, Pool::Local(_)));
    let runs = local().map(|(pool, _)| pool.slots()).sum::<usize>().max(is_trial.into());
    let needs =
        local().map(|(_, levels)| campaign.simulator.room_for(levels)).reduce(Resources::covering);
    let needs = needs.unwrap_or(campaign.simulator.resources);
    // In a job of several nodes, the runs are spread over them.
    if runs == 0 || Job::current().is_some_and(|job| job.hosts.len() > 1) {
        return Vec::new();
    }
    let lack = |unit: &str, each: usize, has: usize, outcome: &str| {
        (runs * each > has).then(|| {
            let (runs, each) = (count(runs, "run"), count(each, unit));
            format!(
                "this host has {}, too few for {runs} of {each}, so {outcome}",
                count(has, unit)
            )
        })
    };
    let gpus = if needs.gpus > 0 { Gpus::find().count() } else { 0 };
    let for_want_of_gpus =
        if gpus < needs.gpus { "runs here fail" } else { "runs here take turns" };
    [
        lack(
            "core",
            needs.cores.unwrap_or(0),
            physical_cores(),
            "runs here share them and are slow",
        ),
        lack("GPU", needs.gpus, gpus, for_want_of_gpus),
    ]
    .into_iter()
    .flatten()
    .collect()
}
