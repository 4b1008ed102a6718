//! Is the campaign healthy, and when will it finish?

use emcee_campaign::Campaign;
use emcee_protocol::{Event, ExtendedStatus, FitStatus};
use emcee_store::{Cause, Span, Store};
use serde::Serialize;
use utoipa::ToSchema;

use super::learning::Accuracy;
use crate::Error;

/// A campaign's status, and its recent past.
#[derive(Serialize, ToSchema)]
pub(crate) struct Overview {
    status: ExtendedStatus,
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

impl Overview {
    pub(crate) async fn read(
        store: &Store,
        campaign: &Campaign,
        status: ExtendedStatus,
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
