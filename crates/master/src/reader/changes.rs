//! What changes a campaign from outside: through its master, or with none running, in its database.

use std::path::PathBuf;

use emcee_campaign::{Campaign, Decimal, TableFile};
use emcee_protocol::{Client, ClientError, Event, Imported, Letter, StateDir, Steering, TableForm};
use emcee_store::Store;

use super::{Reader, Reading, Source};
use crate::folder::{self, Owner};
use crate::import::Import;
use crate::steering::Refused;
use crate::{Error, Rereading, Unread, offline, reread};

impl<'a> Reader<'a> {
    /// Steers the campaign through its master, or with none running, in its database. Gives for
    /// each steering its event, or why it was refused.
    pub async fn steer(
        &self,
        steerings: &[Steering],
    ) -> Result<Reading<Vec<Result<Event, String>>>, Error> {
        let Some(owner) = Owner::living(self.state) else {
            let value = offline::with_controls(self.campaign, self.state, |controls| {
                let steer = |steering| controls.steer(steering).map_err(Refused::reason);
                steerings.iter().map(steer).collect()
            });
            return Ok(Reading { value: value.await?, source: Source::Database });
        };
        let steer_all = async |client: &Client| {
            let mut outcomes = Vec::new();
            for steering in steerings {
                outcomes.push(match client.steer(steering).await {
                    Ok(event) => Ok(event),
                    Err(ClientError::Refused { status: 400 | 404 | 409, message }) => Err(message),
                    Err(other) => return Err(other),
                });
            }
            Ok(Reading { value: outcomes, source: Source::Master })
        };
        self.ask(steer_all).await.map_err(|cause| Error::OutOfReach { host: owner.host, cause })
    }

    /// Tells the master to stop the campaign, and says whether there is a master.
    pub async fn stop(&self) -> Result<bool, Error> {
        let Some(owner) = Owner::living(self.state) else { return Ok(false) };
        match self.ask(Client::stop).await {
            Ok(()) => Ok(true),
            // The process may be an unrelated one with the same id.
            Err(_) if owner.is_here() => Ok(false),
            Err(cause) => Err(Error::OutOfReach { host: owner.host, cause }),
        }
    }

    /// Takes all the results of a table that the campaign lacks, or none. It need not have been run.
    pub async fn import(
        campaign: &'a Campaign,
        state: &'a StateDir,
        table: TableFile,
    ) -> Result<Imported, Error> {
        let Some(owner) = Owner::living(state) else {
            let (rows, name) = (campaign.read_records(&table)?, table.name);
            drop(table.bytes);
            return offline::with_controls(campaign, state, |controls| {
                let (import, account) =
                    Import::of(campaign, (&name, rows), controls.results, &folder::archive(state))?;
                controls.import(import);
                Ok(account)
            })
            .await?;
        };
        let decimal_comma = table.decimal.map(|decimal| decimal == Decimal::Comma);
        let form = TableForm { name: Some(table.name), sheet: table.sheet, decimal_comma };
        let reply = Self { campaign, state }
            .ask(async |client| client.import_with(&form, &table.headings, table.bytes).await)
            .await;
        reply.map_err(|cause| match cause {
            ClientError::Refused { status: 400, message } => Error::Table(message),
            cause => Error::OutOfReach { host: owner.host, cause },
        })
    }

    /// Replaces the runs' results with what `read` finds. That is given the folders in which this
    /// host has run folders of the campaign. No master may be running.
    pub async fn reread<E: From<Error>>(
        &self,
        unread: Option<Unread>,
        read: impl FnOnce(Vec<PathBuf>) -> Result<Vec<Letter>, E>,
    ) -> Result<Rereading, E> {
        if let Some(Owner { host, pid }) = Owner::living(self.state) {
            return Err(Error::InUse { host, pid }.into());
        }
        let revise = async |store: &Store| {
            let header = store.header().await?;
            let in_workdir = self.campaign.simulator.workdir.as_ref().zip(header);
            let in_workdir = in_workdir.map(|(workdir, header)| workdir.join(header.id));
            let folders = in_workdir.into_iter().chain([self.state.path().join("runs")]);
            match read(folders.filter(|folder| folder.is_dir()).collect()) {
                Ok(letters) => {
                    reread::revise(store, self.campaign, (letters, &self.archive()), unread)
                        .await
                        .map(Ok)
                }
                Err(error) => Ok(Err(error)),
            }
        };
        offline::with_store(self.state, revise).await?
    }
}
