//! The operator's routes that answer from how things stand this moment, and those that steer.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use emcee_array::Summary;
use emcee_protocol::{Budget, Event, ExtendedStatus, MarkedRun, NewPoint, Steering, Values};
use emcee_store::{MOST_EVENTS, RunDetail};
use futures_util::TryStreamExt;
use utoipa_axum::routes;

use super::extract::{Body, Number};
use super::{Api, ApiError, Reply, Routes};
use crate::actor::Actor;

type By = Extension<Actor>;

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(status))
        .routes(routes!(runs))
        .routes(routes!(run))
        .routes(routes!(outputs))
        .routes(routes!(events))
        .routes(routes!(stop))
        .routes(routes!(pause))
        .routes(routes!(resume))
        .routes(routes!(resume_pools))
        .routes(routes!(add))
        .routes(routes!(cancel))
        .routes(routes!(retry))
        .routes(routes!(budget))
        .routes(routes!(exclude))
        .routes(routes!(include))
        .routes(routes!(undo_import))
}

/// How the campaign is going.
#[utoipa::path(get, path = "/status", responses((status = OK, body = ExtendedStatus)))]
async fn status(State(api): State<Arc<Api>>) -> Reply<ExtendedStatus> {
    api.status().await.map(Json)
}

/// Every run.
#[utoipa::path(get, path = "/runs", responses((status = OK, body = Vec<MarkedRun>)))]
async fn runs(State(api): State<Arc<Api>>) -> impl IntoResponse {
    // After an error the reply breaks off, and is not valid JSON.
    let parts = api.store.runs_as_json().inspect_err(|error| tracing::error!("{error}"));
    ([(CONTENT_TYPE, "application/json")], axum::body::Body::from_stream(parts))
}

/// One run, with its attempts and their logs.
#[utoipa::path(get, path = "/runs/{id}", params(("id" = u64, Path)), responses((status = OK, body = RunDetail)))]
async fn run(State(api): State<Arc<Api>>, Number(id): Number) -> Reply<RunDetail> {
    api.store
        .run_detail(id)
        .await?
        .map(Json)
        .ok_or_else(|| ApiError::not_found("there is no such run"))
}

/// One run's outputs with all their values, in the form in which a worker reports them.
#[utoipa::path(get, path = "/runs/{id}/outputs", params(("id" = u64, Path)), responses((status = OK, body = Object)))]
async fn outputs(State(api): State<Arc<Api>>, Number(id): Number) -> Reply<Values> {
    let outputs = api.store.run_detail(id).await?.and_then(RunDetail::into_outputs);
    let mut outputs = outputs.ok_or_else(|| ApiError::not_found("there is no such result"))?;
    let read = move || {
        for (name, value) in &mut outputs {
            if let Some(summary) = Summary::from_json(value) {
                let whole = api.archive.get(summary).to_json();
                *value = whole
                    .map_err(|fault| ApiError::internal(format!("output `{name}` {fault}")))?;
            }
        }
        Ok(Json(outputs))
    };
    tokio::task::spawn_blocking(read).await.map_err(ApiError::internal)?
}

/// The latest 2,000 events, oldest first.
#[utoipa::path(get, path = "/events", responses((status = OK, body = Vec<Event>)))]
async fn events(State(api): State<Arc<Api>>) -> Reply<Vec<Event>> {
    Ok(Json(api.store.events(MOST_EVENTS).await?))
}

/// Ends the campaign, its running runs and its master.
#[utoipa::path(post, path = "/stop", responses((status = OK, body = Object)))]
async fn stop(State(api): State<Arc<Api>>, Extension(by): By) -> Reply<Values> {
    api.engine.stop(by).await.map(|()| Json(Values::new())).ok_or_else(ApiError::unavailable)
}

/// Starts no more runs for now.
#[utoipa::path(post, path = "/pause", responses((status = OK, body = Event)))]
async fn pause(State(api): State<Arc<Api>>, by: By) -> Reply<Event> {
    steer(&api, by, Steering::Pause).await
}

/// Ends a pause, and has paused pools try again.
#[utoipa::path(post, path = "/resume", responses((status = OK, body = Event)))]
async fn resume(State(api): State<Arc<Api>>, by: By) -> Reply<Event> {
    steer(&api, by, Steering::Resume).await
}

/// Has the pools that are paused try again now.
#[utoipa::path(post, path = "/pools/resume", responses((status = OK, body = Event)))]
async fn resume_pools(State(api): State<Arc<Api>>, by: By) -> Reply<Event> {
    steer(&api, by, Steering::ResumePools).await
}

/// Puts a point at the head of the queue.
#[utoipa::path(post, path = "/queue", request_body = NewPoint, responses((status = OK, body = Event)))]
async fn add(State(api): State<Arc<Api>>, by: By, Body(point): Body<NewPoint>) -> Reply<Event> {
    steer(&api, by, Steering::Add(point)).await
}

/// Gives a run up.
#[utoipa::path(post, path = "/runs/{id}/cancel", params(("id" = u64, Path)), responses((status = OK, body = Event)))]
async fn cancel(State(api): State<Arc<Api>>, by: By, Number(run): Number) -> Reply<Event> {
    steer(&api, by, Steering::Cancel(run)).await
}

/// Requeues a run that failed or was cancelled.
#[utoipa::path(post, path = "/runs/{id}/retry", params(("id" = u64, Path)), responses((status = OK, body = Event)))]
async fn retry(State(api): State<Arc<Api>>, by: By, Number(run): Number) -> Reply<Event> {
    steer(&api, by, Steering::Retry(run)).await
}

/// Changes the budget.
#[utoipa::path(post, path = "/budget", request_body = Budget, responses((status = OK, body = Event)))]
async fn budget(State(api): State<Arc<Api>>, by: By, Body(budget): Body<Budget>) -> Reply<Event> {
    steer(&api, by, Steering::Budget(budget)).await
}

/// Keeps a run's result on record, and out of every fit.
#[utoipa::path(post, path = "/runs/{id}/exclude", params(("id" = u64, Path)), responses((status = OK, body = Event)))]
async fn exclude(State(api): State<Arc<Api>>, by: By, Number(run): Number) -> Reply<Event> {
    steer(&api, by, Steering::Exclude(run)).await
}

/// Has every fit use a run's result, even if it looks like an outlier.
#[utoipa::path(post, path = "/runs/{id}/include", params(("id" = u64, Path)), responses((status = OK, body = Event)))]
async fn include(State(api): State<Arc<Api>>, by: By, Number(run): Number) -> Reply<Event> {
    steer(&api, by, Steering::Include(run)).await
}

/// Takes back the latest import that stands, by excluding its runs.
#[utoipa::path(post, path = "/import/undo", responses((status = OK, body = Event)))]
async fn undo_import(State(api): State<Arc<Api>>, by: By) -> Reply<Event> {
    let _turn = api.importing.lock().await;
    steer(&api, by, Steering::UndoImport).await
}

async fn steer(api: &Api, Extension(by): By, steering: Steering) -> Reply<Event> {
    let event = api.engine.steer(steering, by).await.ok_or_else(ApiError::unavailable)??;
    api.cache.clear();
    Ok(Json(event))
}
