//! The routes that workers use.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use emcee_dispatch::{Heartbeat, Levels, RunId};
use emcee_protocol::{
    Bundle, BundleReply, CheckIn, CheckInReply, Delivery, Description, Lease, Program, Progress,
    ProgressReply, Report, ReportReply, Values,
};
use tokio_util::io::ReaderStream;
use utoipa_axum::routes;

use super::delivery::Summarised;
use super::extract::{Body, Number, Parameters};
use super::{Api, ApiError, Reply, Routes};
use crate::engine::CheckInRequest;

const LONGEST_NAME: usize = 200;
const MOST_SLOTS: usize = 4096;
const LONGEST_POLL: f64 = 60.0;

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(check_in))
        .routes(routes!(heartbeat))
        .routes(routes!(result))
        .routes(routes!(results))
        .routes(routes!(release))
        .routes(routes!(simulator))
        .routes(routes!(file))
}

/// Asks for runs.
#[utoipa::path(
    post, path = "/check-in", request_body = CheckIn,
    params(("level" = Option<Vec<String>>, Query, description = "The only levels of fidelity to give")),
    responses((status = OK, body = CheckInReply))
)]
async fn check_in(
    State(api): State<Arc<Api>>,
    Parameters(query): Parameters<Vec<(String, String)>>,
    Body(request): Body<CheckIn>,
) -> Reply<CheckInReply> {
    let request = validated(request, levels(&api, &query)?)?;
    api.engine.check_in(request).await.map(Json).ok_or_else(ApiError::unavailable)
}

/// Those that a query names, or else all.
fn levels(api: &Api, query: &[(String, String)]) -> Result<Levels, ApiError> {
    let mut names = query.iter().filter(|(key, _)| key == "level").map(|(_, name)| name).peekable();
    if names.peek().is_none() {
        return Ok(Levels::ALL);
    }
    let fidelity = api.campaign.simulator.fidelity.as_ref();
    let fidelity =
        fidelity.ok_or_else(|| ApiError::bad_request("the campaign has no fidelity input"))?;
    names.map(|name| fidelity.named(name).map_err(ApiError::bad_request)).collect()
}

fn validated(request: CheckIn, levels: Levels) -> Result<CheckInRequest, ApiError> {
    let worker = request.worker.as_deref().unwrap_or("anonymous");
    if worker.is_empty() || worker.len() > LONGEST_NAME || worker.contains(char::is_control) {
        return Err(ApiError::bad_request(format!(
            "`worker` must be 1 to {LONGEST_NAME} bytes of printable text"
        )));
    }
    let slots = request.slots.unwrap_or(1);
    check_slots(slots)?;
    let duration = |seconds: f64| Duration::try_from_secs_f64(seconds.max(0.0)).ok();
    Ok(CheckInRequest {
        worker: worker.into(),
        slots,
        levels,
        time_left: request.time_left.and_then(duration),
        wait: request.wait.and_then(|wait| duration(wait.min(LONGEST_POLL))).unwrap_or_default(),
    })
}

/// Keeps a lease.
#[utoipa::path(
    post, path = "/runs/{id}/heartbeat", params(("id" = u64, Path)), request_body = Progress,
    responses((status = OK, body = ProgressReply))
)]
async fn heartbeat(
    State(api): State<Arc<Api>>,
    Number(run): Number,
    Body(Progress { lease, printed, .. }): Body<Progress>,
) -> Reply<ProgressReply> {
    let answer =
        api.engine.heartbeat(RunId(run), lease).await.ok_or_else(ApiError::unavailable)??;
    let is_wanted = answer == Heartbeat::Continue;
    Ok(Json(ProgressReply::new(!is_wanted, is_wanted && api.logs.append(run, &printed))))
}

/// Reports how a run went. The reply comes once that is on disk.
#[utoipa::path(
    post, path = "/runs/{id}/result", request_body = Delivery,
    params(("id" = u64, Path), ("level" = Option<Vec<String>>, Query, description = "As in a check-in, for `next`")),
    responses((status = OK, body = ReportReply))
)]
async fn result(
    State(api): State<Arc<Api>>,
    Number(run): Number,
    Parameters(query): Parameters<Vec<(String, String)>>,
    Summarised(Delivery { report, next }): Summarised,
) -> Reply<ReportReply> {
    check_content(&report)?;
    // A level that has gone must not cost the result. The worker's next check-in is told of it.
    let next = next.zip(levels(&api, &query).ok());
    let request =
        next.map(|(next, levels)| validated(CheckIn { wait: None, ..next }, levels)).transpose()?;
    let (reply, next) = tokio::join!(biased; api.engine.report(RunId(run), report), async { api.engine.check_in(request?).await });
    let reply = reply.ok_or_else(ApiError::unavailable)??;
    api.logs.close(run);
    Ok(Json(ReportReply { next, ..reply }))
}

/// Reports several runs, and asks for runs to make one after another. The reply comes once that is on disk.
#[utoipa::path(
    post, path = "/results", request_body = Bundle,
    params(("level" = Option<Vec<String>>, Query, description = "As in a check-in")),
    responses((status = OK, body = BundleReply))
)]
async fn results(
    State(api): State<Arc<Api>>,
    Parameters(query): Parameters<Vec<(String, String)>>,
    Body(bundle): Body<Bundle>,
) -> Reply<BundleReply> {
    if api.campaign.has_arrays() {
        return Err(ApiError::bad_request("results with curves or fields are sent one at a time"));
    }
    bundle.results.iter().try_for_each(|result| check_content(&result.report))?;
    check_slots(bundle.slots)?;
    let request = validated(CheckIn { wait: None, ..bundle.next.clone() }, levels(&api, &query)?)?;
    let runs: Vec<_> = bundle.results.iter().map(|result| result.run).collect();
    let reporting = api.engine.bundle(request.worker.clone(), bundle);
    let (replies, next) = tokio::join!(biased; reporting, api.engine.check_in(request));
    let (replies, next) = replies.zip(next).ok_or_else(ApiError::unavailable)?;
    for (run, _) in runs.into_iter().zip(&replies).filter(|(_, reply)| reply.is_some()) {
        api.logs.close(run);
    }
    Ok(Json(BundleReply::new(replies, next)))
}

fn check_content(report: &Report) -> Result<(), ApiError> {
    match (&report.outputs, &report.error) {
        (None, None) => Err(ApiError::bad_request("a result has `outputs` or `error`")),
        _ => Ok(()),
    }
}

fn check_slots(slots: usize) -> Result<(), ApiError> {
    match slots {
        ..=MOST_SLOTS => Ok(()),
        _ => Err(ApiError::bad_request(format!("`slots` may be {MOST_SLOTS} at most"))),
    }
}

/// Gives a run back.
#[utoipa::path(
    post, path = "/runs/{id}/release", params(("id" = u64, Path)), request_body = Lease,
    responses((status = OK, body = Object))
)]
async fn release(
    State(api): State<Arc<Api>>,
    Number(run): Number,
    Body(Lease { lease }): Body<Lease>,
) -> Reply<Values> {
    api.engine.release(RunId(run), lease).await.ok_or_else(ApiError::unavailable)??;
    Ok(Json(Values::new()))
}

/// What a worker needs to make a run.
#[utoipa::path(get, path = "/simulator", responses((status = OK, body = Description)))]
async fn simulator(State(api): State<Arc<Api>>) -> Json<Description> {
    Json(api.description.clone())
}

/// One of the simulator's files. It goes by index, so that no request names a path.
#[utoipa::path(
    get, path = "/simulator/files/{index}", params(("index" = u64, Path)),
    responses((status = OK, content_type = "application/octet-stream"))
)]
async fn file(
    State(api): State<Arc<Api>>,
    Number(index): Number,
) -> Result<axum::body::Body, ApiError> {
    let path = match &api.description.simulator.program {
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
