//! The routes that show what runs print.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use emcee_protocol::RunLog;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::extract::{Number, Parameters};
use super::{Api, ApiError, Reply, Routes};

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(running)).routes(routes!(log))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct WhichPart {
    /// The `next` of an earlier reply.
    #[serde(default)]
    from: u64,
}

/// The numbers of the runs that are running or requeued.
#[utoipa::path(get, path = "/runs/running", responses((status = OK, body = Vec<u64>)))]
async fn running(State(api): State<Arc<Api>>) -> Reply<Vec<u64>> {
    Ok(Json(api.store.running().await?))
}

/// What a run has printed. Asking has its worker send that every second, from its next heartbeat on.
#[utoipa::path(get, path = "/runs/{id}/log", params(("id" = u64, Path), WhichPart), responses((status = OK, body = RunLog)))]
async fn log(
    State(api): State<Arc<Api>>,
    Number(run): Number,
    Parameters(WhichPart { from }): Parameters<WhichPart>,
) -> Reply<RunLog> {
    let found = api.store.last_log(run).await?;
    let (is_running, stored) = found.ok_or_else(|| ApiError::not_found("there is no such run"))?;
    let (text, next) = if is_running || from > 0 {
        api.logs.read(run, from)
    } else {
        (stored.unwrap_or_default(), 0)
    };
    Ok(Json(RunLog::new(text, next, is_running)))
}
