//! What runs print.

use emcee_protocol::{Client, ClientError, RunLog};

use super::Reader;
use crate::Error;
use crate::folder::Owner;

impl Reader<'_> {
    /// The numbers of the runs that are running or requeued.
    pub async fn running(&self) -> Result<Vec<u64>, Error> {
        match self.of_master(Client::running).await? {
            Some(runs) => Ok(runs),
            None => self.read_copy(async |store| Ok(store.running().await?)).await,
        }
    }

    /// What a run has printed, `from` the [end](RunLog::next) of an earlier part. `None` if there is no
    /// such run. Without a master, only the end of a finished attempt's log is known.
    pub async fn log(&self, run: u64, from: u64) -> Result<Option<RunLog>, Error> {
        let ask = async |client: &Client| match client.log(run, Some(from)).await {
            Err(ClientError::Refused { status: 404, .. }) => Ok(None),
            log => log.map(Some),
        };
        if let Some(log) = self.of_master(ask).await? {
            return Ok(log);
        }
        let stored = self.read_copy(async |store| Ok(store.last_log(run).await?)).await?;
        Ok(stored.map(|(_, text)| {
            RunLog::new(text.filter(|_| from == 0).unwrap_or_default(), from, false)
        }))
    }

    /// `None` if no master is running, or it ends meanwhile.
    async fn of_master<T>(
        &self,
        request: impl AsyncFnOnce(&Client) -> Result<T, ClientError>,
    ) -> Result<Option<T>, Error> {
        let Some(owner) = Owner::living(self.state) else { return Ok(None) };
        match self.ask(request).await {
            Err(cause) if !owner.is_here() && self.has_master() => {
                Err(Error::OutOfReach { host: owner.host, cause })
            }
            answer => Ok(answer.ok()),
        }
    }
}
