//! Reads and steers a campaign from outside its master. Reading never gets in a master's way.

mod backup;
mod changes;
mod evidence;
mod listing;
mod logs;

use std::mem;
use std::sync::Arc;

use emcee_array::Archive;
use emcee_campaign::Campaign;
use emcee_protocol::{
    Client, ClientError, Event, ExtendedStatus, MarkedRun, Phase, RunRecord, Spending, StateDir,
    Status,
};
use emcee_sampler::Sampler;
use emcee_store::{MOST_EVENTS, Store, copy_database};
use emcee_surface::Fitter;
use jiff::Timestamp;

pub use self::evidence::Evidence;
pub use self::listing::Listing;
use crate::costing::Costing;
use crate::error::cannot;
use crate::findings::Knowledge;
use crate::folder::{self, Owner};
use crate::resume::{self, Resumed};
use crate::screening::Screening;
use crate::snapshot::Snapshot;
use crate::surfaces::Surfaces;
use crate::{Error, report, summary, usage};

/// Where a [`Reading`] came from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The running master.
    Master,
    /// The database, with no master running.
    Database,
    /// The database, since the master with this process id does not answer.
    SilentMaster(u32),
    /// What a master on a host that is out of reach last left for readers.
    Snapshot {
        /// The master's host.
        host: String,
        /// When it was true.
        as_of: Timestamp,
    },
}

/// Something that was read, and how.
#[derive(Debug)]
pub struct Reading<T> {
    /// What was read.
    pub value: T,
    /// How.
    pub source: Source,
}

impl<T> Reading<T> {
    fn map<U>(self, change: impl FnOnce(T) -> U) -> Reading<U> {
        Reading { value: change(self.value), source: self.source }
    }
}

/// A campaign's state, whether its master runs here, elsewhere, or not at all.
pub struct Reader<'a> {
    campaign: &'a Campaign,
    state: &'a StateDir,
}

impl<'a> Reader<'a> {
    /// Fails if the campaign has never been run.
    pub fn new(campaign: &'a Campaign, state: &'a StateDir) -> Result<Self, Error> {
        if !folder::database(state).exists() {
            return Err(Error::NoState(state.path().to_owned()));
        }
        Ok(Self { campaign, state })
    }

    /// How the campaign is going.
    pub async fn status(&self) -> Result<Reading<Status>, Error> {
        Ok(self.extended_status().await?.map(|extended| extended.status))
    }

    /// The same, with the fields that later releases have added.
    pub async fn extended_status(&self) -> Result<Reading<ExtendedStatus>, Error> {
        self.read(
            Client::extended_status,
            |snapshot| snapshot.status,
            async |store| self.stored_status(store).await,
        )
        .await
    }

    /// Every run.
    pub async fn runs(&self) -> Result<Reading<Vec<RunRecord>>, Error> {
        Ok(self.marked_runs().await?.map(|runs| runs.into_iter().map(|run| run.record).collect()))
    }

    /// Every run, with the operator's marks.
    pub async fn marked_runs(&self) -> Result<Reading<Vec<MarkedRun>>, Error> {
        let stored = async |store: &Store| Ok(store.runs().await?);
        let mut runs = self.read(Client::marked_runs, |snapshot| snapshot.runs, stored).await?;
        // Only a master that has started with the file's new inputs has written them in.
        for (name, value) in &self.campaign.previously {
            for run in &mut runs.value {
                run.record.inputs.entry(name).or_insert_with(|| value.clone());
            }
        }
        Ok(runs)
    }

    /// Fails if the campaign file no longer fits the runs. Gives how many results lie outside its
    /// bounds and constraints.
    pub async fn check_fit(&self) -> Result<usize, Error> {
        let resumed = self
            .read_copy(async |store| Resumed::read(store, &self.archive(), self.campaign).await)
            .await?;
        let space = &self.campaign.space;
        Ok(resumed.results.in_use().filter(|of| !space.surrounds(&of.result.point)).count())
    }

    /// Tells a sampler what the campaign's models have learnt so far.
    pub fn remind(&self, sampler: &mut Sampler) {
        let (mut fitter, ranker) = mem::replace(sampler, self.campaign.sampler()).into_parts();
        self.surfaces().warm(&mut fitter);
        *sampler = Sampler::from_parts(fitter, ranker);
    }

    /// A fitter that goes on from the campaign's saved surface, and so fits only what that lacks.
    pub fn fitter(&self) -> Fitter {
        self.surfaces().fitter()
    }

    /// The event log, oldest first.
    pub async fn events(&self) -> Result<Reading<Vec<Event>>, Error> {
        self.read(
            Client::events,
            |snapshot| snapshot.events,
            async |store| Ok(store.events(MOST_EVENTS).await?),
        )
        .await
    }

    /// One HTML page with all that the campaign has learnt, which needs no other file.
    pub async fn report(&self) -> Result<String, Error> {
        let status = self.extended_status().await?.value;
        self.read_copy(async |store| {
            resume::gain_inputs(store, self.campaign).await?;
            report::write(self.campaign, (store, &self.archive()), self.surfaces(), status).await
        })
        .await
    }

    /// A link that signs a browser in to the running master's dashboard, for the next hour.
    pub async fn dashboard_link(&self) -> Result<String, Error> {
        let owner = Owner::living(self.state).ok_or(Error::NoMaster)?;
        let link = async { Ok(self.ask(Client::ticket).await?.link(&self.state.address()?.url)) };
        link.await.map_err(|cause| Error::OutOfReach { host: owner.host, cause })
    }

    /// Whether a master seems to be running.
    pub fn has_master(&self) -> bool {
        Owner::living(self.state).is_some()
    }

    /// Holds the curves and fields whose summaries the runs have.
    pub fn archive(&self) -> Archive {
        folder::archive(self.state)
    }

    fn surfaces(&self) -> Surfaces {
        Surfaces::new(Arc::new(self.campaign.clone()), self.state)
    }

    async fn read<T>(
        &self,
        ask: impl AsyncFnOnce(&Client) -> Result<T, ClientError>,
        from_snapshot: impl FnOnce(Snapshot) -> T,
        from_store: impl AsyncFnOnce(&Store) -> Result<T, Error>,
    ) -> Result<Reading<T>, Error> {
        // Without a living owner the token is not sent: anyone may have the old port by now.
        if let Some(owner) = Owner::living(self.state) {
            if let Ok(value) = self.ask(ask).await {
                return Ok(Reading { value, source: Source::Master });
            }
            if !owner.is_here()
                && let Some(snapshot) = Snapshot::read(self.state)
            {
                let source = Source::Snapshot { host: owner.host, as_of: snapshot.status.as_of };
                return Ok(Reading { value: from_snapshot(snapshot), source });
            }
        }
        let value = self.read_copy(from_store).await?;
        Ok(Reading { value, source: self.database_as_source() })
    }

    fn database_as_source(&self) -> Source {
        Owner::living(self.state).map_or(Source::Database, |owner| Source::SilentMaster(owner.pid))
    }

    /// A private copy takes no lock, needs no write access, and may be migrated freely.
    async fn read_copy<T>(
        &self,
        from_store: impl AsyncFnOnce(&Store) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let database = folder::database(self.state);
        let scratch = tempfile::tempdir().map_err(cannot("make room for a copy of", &database))?;
        let copy = scratch.path().join("campaign.db");
        copy_database(&database, &copy).map_err(cannot("read", &database))?;
        let value = async {
            let store = Store::open(&copy).await?;
            let value = from_store(&store).await;
            store.close().await;
            value
        };
        value.await.map_err(|error| match error {
            Error::Newer(_) => Error::Newer(database),
            Error::Database { source, .. } => Error::Database { path: database, source },
            Error::Damaged { what, .. } => Error::Damaged { path: database, what },
            Error::Misfit { reason, remedy, .. } => {
                Error::Misfit { state: self.state.path().into(), reason, remedy }
            }
            other => other,
        })
    }

    async fn ask<T>(
        &self,
        request: impl AsyncFnOnce(&Client) -> Result<T, ClientError>,
    ) -> Result<T, ClientError> {
        request(&Client::new(self.state.endpoint(&self.state.operator_token(), 0)?)?).await
    }

    async fn stored_status(&self, store: &Store) -> Result<ExtendedStatus, Error> {
        let (header, excluded) =
            (store.header().await?.unwrap_or_default(), store.excluded().await?);
        let (runs, stop) =
            (summary::run_counts(store.counts().await?, excluded), self.campaign.stop);
        let (budget, elapsed, finish) = (header.budget(stop.runs), header.elapsed, header.finish);
        let known = Knowledge::read(self.campaign, self.state, header.results_revision);
        // A file that no longer fits the runs must not keep the status from being read.
        let results = resume::evidence(store, &self.archive(), self.campaign)
            .await
            .map(|(results, _)| results);
        let results: Vec<_> = results.unwrap_or_default().in_use().collect();
        let models = self.surfaces().models(results.iter().cloned());
        let spent = store.cost_of_attempts().await?.total + store.cost_of_imports().await?;
        // The file may have been given a larger budget since.
        let stop_reason = finish.filter(|finish| match finish.as_str() {
            "runs" => budget.is_some_and(|budget| runs.done >= budget),
            "time" => stop.time.is_some_and(|limit| elapsed >= limit),
            "cost" => stop
                .cost
                .is_some_and(|budget| budget <= spent.max(known.cost_budget.unwrap_or(0.0))),
            "error" => known.error.is_some() && known.error <= stop.error,
            "tolerance" => known.bound.is_some() && known.bound <= stop.tolerance,
            _ => true,
        });
        let mut status = ExtendedStatus::from(Status {
            name: self.campaign.name.clone(),
            as_of: Timestamp::now(),
            phase: if stop_reason.is_some() { Phase::Finished } else { Phase::Interrupted },
            stop_reason,
            runs,
            budget,
            cost: Spending { spent, committed: 0.0, budget: stop.cost },
            target_error: stop.error,
            tolerance: stop.tolerance,
            findings: known.findings,
            queued: store.queued().await?,
            unguided: store.unguided().await?,
            elapsed_seconds: elapsed.as_secs_f64(),
            last_fit: store.fits(1).await?.pop(),
            models,
            last_failure: store.last_failure().await?,
            ..Status::default()
        });
        (status.excluded, status.results_revision) = (excluded, header.results_revision);
        status.probability = known.probability;
        (status.usage, status.levels) = usage::read(store, self.campaign).await?;
        Screening::of(self.campaign, results).apply(&mut status);
        Costing::read(store, self.campaign).await?.apply(self.campaign, &mut status);
        Ok(status)
    }
}
