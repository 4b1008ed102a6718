//! The routes that the dashboard draws from. Their replies are [cached](super::cache).

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use emcee_campaign::Output;
use emcee_dashboard::{ArrayView, Cut, Description, Sensitivity, Slice};
use emcee_store::{MOST_ROWS, Outcome, Queued, RunPage, RunQuery};
use emcee_surface::Surface;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::extract::Parameters;
use super::{Api, ApiError, Reply, Routes};
use crate::overview::{Overview, outcomes};
use crate::report;

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(campaign))
        .routes(routes!(overview))
        .routes(routes!(queue))
        .routes(routes!(run_page))
        .routes(routes!(forecasts))
        .routes(routes!(sensitivity))
        .routes(routes!(surface))
        .routes(routes!(array))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct WhichOutput {
    /// The output's index; the first unless given.
    output: Option<usize>,
}

impl WhichOutput {
    pub(super) fn of<'a>(&self, api: &'a Api) -> Result<(usize, &'a Output), ApiError> {
        let index = self.output.unwrap_or(0);
        let output = api.campaign.outputs.get(index);
        Ok((index, output.ok_or_else(|| ApiError::bad_request("there is no such output"))?))
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct WhichCut {
    /// The index of the first input that varies; the first unless given.
    x: Option<usize>,
    /// The index of a second.
    y: Option<usize>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct WhichPoint {
    /// For each input the index of one of its `stops`, with commas between; else the middle ones.
    at: Option<String>,
}

impl WhichPoint {
    fn stops(&self) -> Option<Vec<usize>> {
        self.at.as_ref().map(|at| at.split(',').map_while(|stop| stop.parse().ok()).collect())
    }
}

/// The campaign's inputs, outputs and methods.
#[utoipa::path(get, path = "/campaign", responses((status = OK, body = Description)))]
async fn campaign(State(api): State<Arc<Api>>) -> Json<Description> {
    Json(report::describe(&api.campaign))
}

/// The status, and the recent past.
#[utoipa::path(get, path = "/overview", responses((status = OK, body = Overview)))]
async fn overview(State(api): State<Arc<Api>>) -> Reply<Overview> {
    Ok(Json(Overview::read(&api.store, &api.campaign, api.status().await?).await?))
}

/// The first 2,000 points of the queue.
#[utoipa::path(get, path = "/queue", responses((status = OK, body = Vec<Queued>)))]
async fn queue(State(api): State<Arc<Api>>) -> Reply<Vec<Queued>> {
    Ok(Json(api.store.queue(MOST_ROWS).await?))
}

/// Runs, sorted, filtered and paged.
#[utoipa::path(get, path = "/runs/page", params(RunQuery), responses((status = OK, body = RunPage)))]
async fn run_page(
    State(api): State<Arc<Api>>,
    Parameters(query): Parameters<RunQuery>,
) -> Reply<RunPage> {
    if query.limit() > MOST_ROWS {
        return Err(ApiError::bad_request(format!("`limit` may be {MOST_ROWS} at most")));
    }
    Ok(Json(api.store.run_page(&query).await?))
}

/// What was expected of each run when it was handed out, beside its result; 2,000 at most.
#[utoipa::path(get, path = "/forecasts", params(WhichOutput), responses((status = OK, body = Vec<Outcome>)))]
async fn forecasts(
    State(api): State<Arc<Api>>,
    Parameters(which): Parameters<WhichOutput>,
) -> Reply<Vec<Outcome>> {
    Ok(Json(outcomes(&api.store, &which.of(&api)?.1.name, &api.status().await?).await?))
}

/// Sobol indices and main effects; null until there is a fit.
#[utoipa::path(get, path = "/sensitivity", params(WhichOutput), responses((status = OK, body = Option<Sensitivity>)))]
async fn sensitivity(
    State(api): State<Arc<Api>>,
    Parameters(which): Parameters<WhichOutput>,
) -> Reply<Option<Sensitivity>> {
    let (output, _) = which.of(&api)?;
    let question = move |surface: &Surface| Sensitivity::of(surface, output);
    Ok(Json(api.analyst.ask(&api.status().await?, &[output], question).await?))
}

/// The surface over one or two inputs; null until there is a fit.
#[utoipa::path(get, path = "/surface", params(WhichOutput, WhichCut, WhichPoint), responses((status = OK, body = Option<Slice>)))]
async fn surface(
    State(api): State<Arc<Api>>,
    Parameters(which): Parameters<WhichOutput>,
    Parameters(WhichCut { x, y }): Parameters<WhichCut>,
    Parameters(point): Parameters<WhichPoint>,
) -> Reply<Option<Slice>> {
    let ((output, _), campaign) = (which.of(&api)?, api.campaign.clone());
    let along = [x.unwrap_or(0)].into_iter().chain(y).collect();
    let cut = Cut::new(&campaign.space, along, point.stops().as_deref())
        .map_err(ApiError::bad_request)?;
    let question = move |surface: &Surface| {
        let criterion = campaign.ranker().criterion(surface, &cut.points(&campaign.space));
        Slice::of(surface, output, &cut, criterion)
    };
    Ok(Json(api.analyst.ask(&api.status().await?, &[output], question).await?))
}

/// A curve or a field at one point, beside the nearest run's; null until there is a fit.
#[utoipa::path(get, path = "/array", params(WhichOutput, WhichPoint), responses((status = OK, body = Option<ArrayView>)))]
async fn array(
    State(api): State<Arc<Api>>,
    Parameters(which): Parameters<WhichOutput>,
    Parameters(point): Parameters<WhichPoint>,
) -> Reply<Option<ArrayView>> {
    let (output, Output { form: Some(_), .. }) = which.of(&api)? else {
        return Err(ApiError::bad_request("that output is neither a curve nor a field"));
    };
    let space = &api.campaign.space;
    let point = Cut::point(space, point.stops().as_deref()).map_err(ApiError::bad_request)?;
    let question = move |surface: &Surface| ArrayView::of(surface, output, &point);
    Ok(Json(api.analyst.ask(&api.status().await?, &[output], question).await?))
}
