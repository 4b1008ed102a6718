//! The route that takes a table of earlier runs.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use emcee_campaign::{Decimal, TableFile};
use emcee_protocol::{Headings, Imported, TableForm};
use tokio::task::spawn_blocking;
use tokio::time::timeout;
use utoipa_axum::routes;

use super::extract::Parameters;
use super::{Api, ApiError, Reply, Routes};
use crate::actor::Actor;
use crate::import::Import;
use crate::resume;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(import))
}

/// Takes all the results of a table that the campaign lacks, or none.
#[utoipa::path(
    post, path = "/import", params(
        TableForm,
        ("column" = Option<Vec<String>>, Query, description = "`NAME=HEADING`, for an input or output that has another heading"),
        ("header" = Option<String>, Query, description = "The headings of a table that has none, with commas between"),
    ),
    request_body(content = String, content_type = "text/csv"),
    responses((status = OK, body = Imported))
)]
async fn import(
    State(api): State<Arc<Api>>,
    Extension(by): Extension<Actor>,
    Parameters(form): Parameters<TableForm>,
    Parameters(query): Parameters<Vec<(String, String)>>,
    body: Body,
) -> Reply<Imported> {
    const PATIENCE: Duration = Duration::from_secs(600);

    let bytes = timeout(PATIENCE, to_bytes(body, TableFile::LARGEST as usize)).await;
    let bytes = bytes.map_err(|_| ApiError::too_slow(PATIENCE))?.map_err(|_| {
        let message =
            format!("the table was cut short, or has over {} MB", TableFile::LARGEST >> 20);
        ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", message)
    })?;
    let mut table = TableFile::new(form.name.unwrap_or_else(|| "the table".into()), bytes.into());
    let values = |key| query.iter().filter(move |of| of.0 == key).map(|of| of.1.as_str());
    table.headings = Headings::parse(values("column"), values("header").next())
        .map_err(ApiError::bad_request)?;
    table.sheet = form.sheet;
    table.decimal =
        form.decimal_comma.map(|comma| if comma { Decimal::Comma } else { Decimal::Point });
    // A client that hangs up must not end its turn before its runs are on disk.
    tokio::spawn(take(api, table, by)).await.map_err(ApiError::internal)?
}

async fn take(api: Arc<Api>, table: TableFile, by: Actor) -> Reply<Imported> {
    let (_turn, campaign, archive) =
        (api.importing.lock().await, api.campaign.clone(), api.archive.clone());
    let (results, _) = resume::evidence(&api.store, &archive, &campaign).await?;
    let read = move || {
        Import::of(&campaign, (&table.name, campaign.read_records(&table)?), &results, &archive)
    };
    let read = spawn_blocking(read).await.map_err(ApiError::internal)?;
    let (import, account) = read.map_err(|error| match error.is_bad_input() {
        true => ApiError::bad_request(error.to_string()),
        false => error.into(),
    })?;
    api.engine.import(import, by).await.ok_or_else(ApiError::unavailable)?;
    api.cache.clear();
    Ok(Json(account))
}
