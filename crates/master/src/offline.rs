//! Changes a campaign that has no master, by owning its folder for a moment as a master would.

use emcee_campaign::Campaign;
use emcee_dispatch::{Dispatcher, Time};
use emcee_protocol::StateDir;
use emcee_sampler::Observation;
use emcee_space::Point;

use crate::engine::Clock;
use crate::folder::{self, Ownership};
use crate::store::{Batch, Entry, Store};
use crate::{Error, plan};

/// Makes the folder if there is none.
pub(crate) async fn with_store<T>(
    state: &StateDir,
    work: impl AsyncFnOnce(&Store) -> Result<T, Error>,
) -> Result<T, Error> {
    let _ownership = Ownership::claim(&folder::prepare(state)?, false)?;
    let store = Store::open(&folder::database(state)).await?;
    let outcome = work(&store).await;
    store.close().await;
    outcome
}

/// `work` is given the results so far. If it gives any entries, they are committed with its changes.
pub(crate) async fn with_dispatcher<T>(
    campaign: &Campaign,
    state: &StateDir,
    work: impl FnOnce(&mut Dispatcher<Point>, &[Observation], Time) -> (T, Vec<Entry>),
) -> Result<T, Error> {
    with_store(state, async |store| {
        let ((saved, results), now) = (store.resume(campaign).await?, Clock::start().now());
        let budget = store.adopt(campaign).await?.budget(campaign);
        let mut dispatcher = plan::dispatcher(campaign, budget, saved, now);
        let (outcome, journal) = work(&mut dispatcher, &results, now);
        if !journal.is_empty() {
            let batch = Batch::of(&mut dispatcher, Vec::new(), journal, now);
            store.commit(&batch, campaign).await.map_err(|error| store.failed(error))?;
        }
        Ok(outcome)
    })
    .await
}
