//! The routes that workers use.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::routing::{get, post};
use axum::{Json, Router};
use emcee_dispatch::{Heartbeat, RunId};
use emcee_protocol::{
    CheckIn, CheckInReply, HeartbeatReply, Lease, Program, Report, ReportReply, Simulator, Values,
};
use tokio::time::Instant;
use tokio_util::io::ReaderStream;

use super::extract::{Body, Number};
use super::{Api, ApiError};
use crate::engine::Wish;

const LONGEST_NAME: usize = 200;
const MOST_SLOTS: usize = 4096;
const LONGEST_POLL: f64 = 60.0;

type Reply<T> = Result<Json<T>, ApiError>;

pub(super) fn router() -> Router<Arc<Api>> {
    Router::new()
        .route("/check-in", post(check_in))
        .route("/runs/{id}/heartbeat", post(heartbeat))
        .route("/runs/{id}/result", post(result))
        .route("/runs/{id}/release", post(release))
        .route("/simulator", get(simulator))
        .route("/simulator/files/{index}", get(file))
}

async fn check_in(
    State(api): State<Arc<Api>>,
    Body(request): Body<CheckIn>,
) -> Reply<CheckInReply> {
    let worker = request.worker.as_deref().unwrap_or("anonymous");
    if worker.is_empty() || worker.len() > LONGEST_NAME || worker.contains(char::is_control) {
        return Err(ApiError::bad_request(format!(
            "`worker` must be 1 to {LONGEST_NAME} bytes of printable text"
        )));
    }
    let slots = request.slots.unwrap_or(1);
    if slots > MOST_SLOTS {
        return Err(ApiError::bad_request(format!("`slots` may be {MOST_SLOTS} at most")));
    }
    let after = |seconds: f64| {
        Instant::now().checked_add(Duration::try_from_secs_f64(seconds.max(0.0)).ok()?)
    };
    let wish = Wish {
        worker: worker.into(),
        slots,
        deadline: request.time_left.and_then(after),
        until: request
            .wait
            .and_then(|wait| after(wait.min(LONGEST_POLL)))
            .unwrap_or_else(Instant::now),
    };
    api.engine.check_in(wish).await.map(Json).ok_or_else(ApiError::unavailable)
}

async fn heartbeat(
    State(api): State<Arc<Api>>,
    Number(run): Number,
    Body(Lease { lease }): Body<Lease>,
) -> Reply<HeartbeatReply> {
    let answer =
        api.engine.heartbeat(RunId(run), lease).await.ok_or_else(ApiError::unavailable)??;
    Ok(Json(HeartbeatReply { cancel: answer == Heartbeat::Cancel }))
}

async fn result(
    State(api): State<Arc<Api>>,
    Number(run): Number,
    Body(report): Body<Report>,
) -> Reply<ReportReply> {
    if report.outputs.is_none() && report.error.is_none() {
        return Err(ApiError::bad_request("a result has `outputs` or `error`"));
    }
    Ok(Json(api.engine.report(RunId(run), report).await.ok_or_else(ApiError::unavailable)??))
}

async fn release(
    State(api): State<Arc<Api>>,
    Number(run): Number,
    Body(Lease { lease }): Body<Lease>,
) -> Reply<Values> {
    api.engine.release(RunId(run), lease).await.ok_or_else(ApiError::unavailable)??;
    Ok(Json(Values::new()))
}

async fn simulator(State(api): State<Arc<Api>>) -> Json<Simulator> {
    Json(api.simulator.clone())
}

/// By index, so that no request names a path.
async fn file(
    State(api): State<Arc<Api>>,
    Number(index): Number,
) -> Result<axum::body::Body, ApiError> {
    let path = match &api.simulator.program {
        Program::Command(command) => {
            command.files.get(index as usize).map(|file| command.campaign_dir.join(&file.path))
        }
        Program::Builtin(_) => None,
    };
    let path = path.ok_or_else(|| ApiError::not_found("the simulator has no such file"))?;
    let file = tokio::fs::File::open(&path).await.map_err(|error| {
        ApiError::not_found(&format!("cannot read {}: {error}", path.display()))
    })?;
    Ok(axum::body::Body::from_stream(ReaderStream::with_capacity(file, 1 << 16)))
}
