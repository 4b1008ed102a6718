//! Gets a batch of changes to disk, and keeps workers informed while that fails.

use std::mem;
use std::time::Duration;

use emcee_dispatch::{Change, Ending};
use emcee_store::Batch;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;
use tracing::info;

use super::{Engine, Request};
use crate::Error;

/// How much of `stop.time` a crash can forget.
const CLOCK_SAVE_INTERVAL: Duration = Duration::from_secs(60);

impl Engine {
    /// Returns once all changes are on disk, however long the disk takes to mend.
    pub(super) async fn commit(&mut self, shutdown: &CancellationToken) -> Result<(), Error> {
        let (reports, journal) =
            (mem::take(&mut self.uncommitted.reports), mem::take(&mut self.journal));
        let (campaign, now) = (self.parts.campaign.clone(), self.now());
        let batch =
            Batch::of(&mut self.parts.dispatcher, reports, journal, campaign.stop.runs, now);
        let finish = self.parts.dispatcher.finished();
        self.farewell.untold_leases.extend(batch.changes().iter().filter_map(
            |change| match change {
                Change::Attempt(attempt) => {
                    matches!(attempt.ended, Some((Ending::Cancelled, _))).then_some(attempt.lease)
                }
                _ => None,
            },
        ));
        let clock_is_saved =
            self.saved_at.is_some_and(|at| finish.is_some() || now - at < CLOCK_SAVE_INTERVAL);
        self.keep_ownership()?;
        if batch.is_empty() && finish == self.saved_finish && clock_is_saved {
            return Ok(());
        }
        while let Err(error) =
            self.parts.store.commit(&batch, |point| campaign.named_inputs(point)).await
        {
            if shutdown.is_cancelled() {
                return Err(error.into());
            }
            let cause = match error {
                emcee_store::Error::Database { source, .. } => source.to_string(),
                other => other.to_string(),
            };
            if self.storage_error.replace(cause.to_string()).is_none() {
                self.alert(format!(
                    "cannot write the database: {cause}. Workers keep their results until there is room again"
                ));
            }
            self.refuse_requests_for(Duration::from_secs(1)).await;
            self.keep_ownership()?;
        }
        if self.storage_error.take().is_some() {
            info!("the database can be written again");
        }
        (self.saved_finish, self.saved_at) = (finish, Some(self.now()));
        Ok(())
    }

    fn keep_ownership(&mut self) -> Result<(), Error> {
        // Closing the database would write to it, and it is now another master's.
        self.parts.ownership.refresh().inspect_err(|_| mem::forget(self.parts.store.clone()))
    }

    /// Workers are turned away at once, so that they keep their results on their own disks.
    async fn refuse_requests_for(&mut self, pause: Duration) {
        let mut pause = std::pin::pin!(sleep(pause));
        loop {
            match tokio::select! { request = self.parts.inbox.0.recv() => request, () = &mut pause => None }
            {
                None => return,
                Some(Request::Status(reply)) => drop(reply.send(self.status())),
                Some(
                    request @ (Request::Pending(_) | Request::Ranked(_) | Request::Recalled(_)),
                ) => self.postponed.push(request),
                Some(_) => {}
            }
        }
    }
}
