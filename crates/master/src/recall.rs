//! A restart that takes the same time however many runs have finished. The master serves from the latest
//! runs and a tally of all, while a thread reads the earlier ones.

use std::sync::Arc;

use emcee_array::Archive;
use emcee_campaign::Campaign;
use emcee_dispatch::{Dispatcher, LeaseId, Origin, Run};
use emcee_protocol::ModelStatus;
use emcee_space::Point;
use emcee_store::Store;
use emcee_surface::Record;

use crate::clock::wall_time;
use crate::definitions::Definitions;
use crate::results::Results;
use crate::resume::Resumed;
use crate::surfaces::Surfaces;
use crate::{Error, plan};

/// Where the runs are divided.
pub(crate) struct Division {
    /// At least this many runs are read at once. They say how long a run takes, and most late results are theirs.
    pub(crate) latest: u64,
    /// Fewer earlier runs than this are read in a moment, and so are not put off.
    pub(crate) earlier: u64,
}

pub(crate) const DIVISION: Division = Division { latest: 1000, earlier: 4000 };

/// The runs that a master has started without.
pub(crate) struct Earlier {
    pub(crate) dispatcher: Dispatcher<Point>,
    pub(crate) results: Results,
    /// Those of the saved surface.
    pub(crate) models: Vec<ModelStatus>,
}

/// The latest runs with the tally of all, if the campaign is large and can do without the others for a while.
pub(crate) async fn latest(
    store: &Store,
    archive: &Archive,
    campaign: &Campaign,
    fewest: Division,
) -> Result<Option<Resumed>, Error> {
    let Some((header, tally)) = store.header().await?.zip(store.tally().await?) else {
        return Ok(None);
    };
    let last = tally.counts.total() as u64;
    let earlier = tally.settled.min(last.saturating_sub(fewest.latest));
    // An edit of the file is checked against every run before it holds.
    let is_unchanged = header.definitions == Definitions::of(campaign).to_json()
        && header.builtin.as_deref() == campaign.builtin();
    if earlier < fewest.earlier || !is_unchanged || needs_every_run(campaign) {
        return Ok(None);
    }
    let mut resumed = Resumed::read_part(store, archive, campaign, &(earlier + 1..=last)).await?;
    (resumed.saved.spent, resumed.notes.tally) = (tally.charged, Some(tally));
    // The initial design is planned around every run.
    let follows_design = |run: &Run<Point>| matches!(run.origin, Origin::Model | Origin::Reserve);
    let is_past_design = resumed.saved.runs.iter().any(follows_design)
        && resumed.saved.queue.iter().all(|candidate| candidate.origin != Origin::Initial);
    Ok(is_past_design.then_some(resumed))
}

/// In a discrete space a fresh point may be an old one, levels of fidelity are dealt in step with
/// all runs, and a field is held to the shape of the first.
fn needs_every_run(campaign: &Campaign) -> bool {
    campaign.space.size().is_some() || campaign.space.fidelity().is_some() || campaign.has_arrays()
}

/// Checks the whole database, and reads its first `count` runs. The `later` results follow those.
pub(crate) async fn earlier(
    store: Store,
    archive: Archive,
    (campaign, surfaces): (Arc<Campaign>, Arc<Surfaces>),
    (count, later): (u64, Vec<Record>),
) -> Result<Earlier, Error> {
    store.check(true).await?;
    let Resumed { saved, notes, results } =
        Resumed::read_part(&store, &archive, &campaign, &(1..=count)).await?;
    let mut dispatcher =
        plan::dispatcher(&campaign, None, (saved, notes), &results, LeaseId(0), wall_time());
    dispatcher.wind_reserve();
    let models = surfaces.models(results.in_use().chain(later));
    Ok(Earlier { dispatcher, results, models })
}
