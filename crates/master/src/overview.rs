//! Is the campaign healthy, and when will it finish?

use std::collections::HashSet;

use emcee_campaign::{Campaign, Output};
use emcee_protocol::{Event, ExtendedStatus, FitStatus};
use emcee_store::{Cause, Outcome, Span, Store};
use serde::Serialize;
use utoipa::ToSchema;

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
    /// For each output with a one-step-ahead prediction whose result is in.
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
            attempts: store.spans(1000).await?,
            fits: store.fits(200).await?,
            causes: store.causes(6, 1000).await?,
            accuracy: Accuracy::read(store, campaign, &status).await?,
            events: store.events(8).await?,
            status,
        })
    }
}

/// How the latest forecasts of an output fared.
#[derive(Serialize, ToSchema)]
pub(crate) struct Accuracy {
    pub(crate) output: String,
    /// How many there were; 20 at most.
    forecasts: usize,
    /// Their root mean square error. On a log scale, that of the natural logarithm.
    pub(crate) rmse: f64,
    /// How many results lay within their 90% interval.
    covered: usize,
}

impl Accuracy {
    pub(crate) async fn read(
        store: &Store,
        campaign: &Campaign,
        status: &ExtendedStatus,
    ) -> Result<Vec<Self>, Error> {
        let mut all = Vec::new();
        for Output { name, target, .. } in &campaign.outputs {
            let outcomes = without_outliers(store.latest_outcomes(name, 20).await?, status);
            let error =
                |of: &Outcome| target.scale.apply(of.observed) - target.scale.apply(of.mean);
            let squares: f64 = outcomes.iter().map(|outcome| error(outcome).powi(2)).sum();
            all.extend((!outcomes.is_empty()).then(|| Self {
                output: name.clone(),
                forecasts: outcomes.len(),
                rmse: (squares / outcomes.len() as f64).sqrt(),
                covered:
                    outcomes.iter().filter(|of| (of.q05..=of.q95).contains(&of.observed)).count(),
            }));
        }
        Ok(all)
    }
}

/// What was expected of an output in each run, beside its result.
pub(crate) async fn outcomes(
    store: &Store,
    output: &str,
    status: &ExtendedStatus,
) -> Result<Vec<Outcome>, Error> {
    Ok(without_outliers(store.outcomes(output).await?, status))
}

/// A value that the fit does not believe says nothing of the fit's accuracy.
fn without_outliers(mut outcomes: Vec<Outcome>, status: &ExtendedStatus) -> Vec<Outcome> {
    let outliers: HashSet<_> = status.outliers.iter().map(|outlier| outlier.run).collect();
    outcomes.retain(|outcome| !outliers.contains(&outcome.run));
    outcomes
}
