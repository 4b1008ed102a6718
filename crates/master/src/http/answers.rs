//! The routes that answer a campaign's question. Their replies are [cached](super::cache).

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use emcee_dashboard::{Front, OutputDistribution, Posterior};
use emcee_surface::Surface;
use utoipa_axum::routes;

use super::extract::Parameters;
use super::views::WhichOutput;
use super::{Api, ApiError, Reply, Routes};
use crate::report::describe;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(distribution)).routes(routes!(posterior)).routes(routes!(front))
}

/// The distribution that the inputs give an output; null until there is a fit.
#[utoipa::path(get, path = "/distribution", params(WhichOutput), responses((status = OK, body = Option<OutputDistribution>)))]
async fn distribution(
    State(api): State<Arc<Api>>,
    Parameters(which): Parameters<WhichOutput>,
) -> Reply<Option<OutputDistribution>> {
    let (output, _) = which.of(&api)?;
    let level = describe(&api.campaign).level_of(output);
    let question = move |surface: &Surface| OutputDistribution::of(surface, output, level);
    Ok(Json(api.analyst.ask(&api.status().await?, &[output], question).await?))
}

/// The posterior of `[calibration]`; null until there is a fit.
#[utoipa::path(get, path = "/posterior", responses((status = OK, body = Option<Posterior>)))]
async fn posterior(State(api): State<Arc<Api>>) -> Reply<Option<Posterior>> {
    let calibration =
        api.campaign.calibration().map_err(|why| ApiError::bad_request(why.to_string()))?;
    let (outputs, calibration) = (calibration.0.outputs(), calibration.0.clone());
    let question = move |surface: &Surface| Posterior::of(surface, &calibration);
    Ok(Json(api.analyst.ask(&api.status().await?, &outputs, question).await?))
}

/// The runs by their objectives, the best first; null until there is a fit.
#[utoipa::path(get, path = "/front", responses((status = OK, body = Option<Front>)))]
async fn front(State(api): State<Arc<Api>>) -> Reply<Option<Front>> {
    let goal = api.campaign.sampling.settings.goal();
    let goal = goal.ok_or_else(|| ApiError::bad_request("the campaign has no objective"))?;
    let outputs = goal.outputs();
    let question = move |surface: &Surface| Some(Front::of(surface, &goal));
    Ok(Json(api.analyst.ask(&api.status().await?, &outputs, question).await?))
}
