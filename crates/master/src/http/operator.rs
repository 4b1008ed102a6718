//! The routes that take the operator's token.

use std::sync::Arc;

use axum::extract::State;
use axum::routing::{get, post};
use axum::{Json, Router};
use emcee_protocol::{RunRecord, Status, Values};

use super::{Api, ApiError};

pub(super) fn router() -> Router<Arc<Api>> {
    Router::new().route("/status", get(status)).route("/runs", get(runs)).route("/stop", post(stop))
}

async fn status(State(api): State<Arc<Api>>) -> Result<Json<Status>, ApiError> {
    api.engine.status().await.map(Json).ok_or_else(ApiError::unavailable)
}

async fn runs(State(api): State<Arc<Api>>) -> Result<Json<Vec<RunRecord>>, ApiError> {
    api.store.runs().await.map(Json).map_err(ApiError::internal)
}

async fn stop(State(api): State<Arc<Api>>) -> Result<Json<Values>, ApiError> {
    api.engine.stop().await.map(|()| Json(Values::new())).ok_or_else(ApiError::unavailable)
}
