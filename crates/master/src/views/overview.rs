//! Is the campaign healthy, and when will it finish?

use emcee_campaign::Campaign;
use emcee_protocol::{Event, FitStatus, Status};
use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use super::learning::Accuracy;
use crate::Error;
use crate::store::Store;

/// A campaign's status, and its recent past.
#[derive(Serialize, ToSchema)]
pub(crate) struct Overview {
    status: Status,
    /// The latest 1,000 attempts.
    attempts: Vec<Span>,
    /// The latest 200 fits.
    fits: Vec<FitStatus>,
    /// The commonest errors of the latest 1,000 failed attempts.
    causes: Vec<Cause>,
    /// For each output that has had a forecast come true or false.
    accuracy: Vec<Accuracy>,
    /// The latest 8 events.
    events: Vec<Event>,
}

/// One attempt, on the timeline.
#[derive(Serialize, ToSchema)]
pub(crate) struct Span {
    pub(crate) run: u64,
    pub(crate) worker: String,
    pub(crate) started: Timestamp,
    pub(crate) ended: Option<Timestamp>,
    /// `succeeded`, `failed`, `released`, `expired` or `cancelled`.
    pub(crate) ending: Option<String>,
}

/// An error that attempts have failed with.
#[derive(Serialize, ToSchema)]
pub(crate) struct Cause {
    pub(crate) error: String,
    pub(crate) attempts: u32,
    /// The latest run that had it.
    pub(crate) run: u64,
}

impl Overview {
    pub(crate) async fn read(
        store: &Store,
        campaign: &Campaign,
        status: Status,
    ) -> Result<Self, Error> {
        Ok(Self {
            status,
            attempts: store.spans(1000).await?,
            fits: store.fits(200).await?,
            causes: store.causes(6, 1000).await?,
            accuracy: Accuracy::read(store, campaign).await?,
            events: store.events(8).await?,
        })
    }
}
