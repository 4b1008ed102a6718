//! Changes a campaign that has no master, by owning its folder for a moment as a master would.

use emcee_campaign::Campaign;
use emcee_dispatch::LeaseId;
use emcee_protocol::StateDir;
use emcee_store::{Batch, Store};

use crate::actor::Actor;
use crate::clock::wall_time;
use crate::findings::Knowledge;
use crate::folder::{self, Ownership};
use crate::resume::{self, Resumed};
use crate::steering::Controls;
use crate::{Error, old_models, plan};

/// Makes the folder if there is none.
pub(crate) async fn with_store<T>(
    state: &StateDir,
    work: impl AsyncFnOnce(&Store) -> Result<T, Error>,
) -> Result<T, Error> {
    let _ownership = Ownership::claim(&folder::prepare(state)?, false)?;
    let store = Store::open(&folder::database(state)).await?;
    let revision =
        async || Ok::<_, Error>(store.header().await?.unwrap_or_default().results_revision);
    let outcome = async {
        let (before, outcome) = (revision().await?, work(&store).await?);
        if revision().await? != before {
            old_models::erase(state);
        }
        Ok(outcome)
    };
    let outcome = outcome.await;
    store.close().await;
    outcome
}

/// Commits what `work` changes, as the operator.
pub(crate) async fn with_controls<T>(
    campaign: &Campaign,
    state: &StateDir,
    work: impl FnOnce(&mut Controls<'_>) -> T,
) -> Result<T, Error> {
    with_store(state, async |store| {
        let Resumed { saved, notes, mut results } =
            Resumed::read(store, &folder::archive(state), campaign).await?;
        let budget = resume::adopt(store, campaign).await?.budget(campaign.stop.runs);
        let (known, now) = (Knowledge::read(campaign, state, results.revision()), wall_time());
        let mut dispatcher = plan::dispatcher(
            campaign,
            budget,
            (saved, notes),
            &results,
            LeaseId(rand::random()),
            now,
        );
        dispatcher.note_accuracy(known.error, known.bound, now);
        let mut journal = Vec::new();
        let outcome = work(&mut Controls {
            campaign,
            dispatcher: &mut dispatcher,
            results: &mut results,
            journal: &mut journal,
            by: Actor::Operator,
            now,
        });
        if !journal.is_empty() {
            let batch = Batch::of(&mut dispatcher, Vec::new(), journal, campaign.stop.runs, now);
            store.commit(&batch, |point| campaign.named_inputs(point)).await?;
        }
        Ok(outcome)
    })
    .await
}
