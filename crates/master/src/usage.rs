//! The core-hours and GPU-hours that a campaign has used, in all and at each level of fidelity.

use emcee_campaign::Campaign;
use emcee_protocol::{LevelStatus, Usage};
use emcee_store::{Error, Store};
use jiff::Timestamp;

pub(crate) type Used = (Usage, Vec<LevelStatus>);

/// Notes what each run has from now on.
pub(crate) async fn keep_resources(store: &Store, campaign: &Campaign) -> Result<(), Error> {
    let now = Timestamp::now();
    for level in campaign.simulator.fidelity.iter().flat_map(|fidelity| &fidelity.levels) {
        store.keep_level(level, now).await?;
    }
    store.keep_resources(cores_and_gpus(campaign), now).await
}

pub(crate) async fn read(store: &Store, campaign: &Campaign) -> Result<Used, Error> {
    let Some(fidelity) = &campaign.simulator.fidelity else {
        return Ok((store.usage(cores_and_gpus(campaign)).await?, Vec::new()));
    };
    let levels = store.levels(fidelity).await?;
    let total = |hours: fn(Usage) -> f64| levels.iter().map(|level| hours(level.usage)).sum();
    Ok((Usage::new(total(|of| of.core_hours), total(|of| of.gpu_hours)), levels))
}

fn cores_and_gpus(campaign: &Campaign) -> [usize; 2] {
    [campaign.simulator.cores, campaign.simulator.resources.gpus]
}
