//! The HTTP API. docs/api.md describes it, and so does the OpenAPI description that is made here.

mod answers;
mod auth;
mod backup;
mod cache;
mod connections;
mod delivery;
mod error;
mod extract;
mod files;
mod import;
mod logs;
mod metrics;
mod operator;
mod views;
mod workers;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::StatusCode;
use axum::middleware::from_fn_with_state;
use axum::routing::get;
use axum::{Json, Router};
use emcee_array::Archive;
use emcee_campaign::Campaign;
use emcee_protocol::{Description, ErrorBody, ExtendedStatus};
use emcee_store::Store;
use tower::ServiceBuilder;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{ContentBuilder, OpenApi, Ref, RefOr, ResponseBuilder};
use utoipa_axum::router::OpenApiRouter;

use self::auth::Holder;
pub(crate) use self::auth::Keys;
pub(crate) use self::cache::Cache;
pub(crate) use self::connections::Server;
use self::error::ApiError;
use crate::analyst::Analyst;
use crate::engine::Handle;
use crate::live_logs::LiveLogs;

const LARGEST_BODY: usize = 1 << 20;

type Routes = OpenApiRouter<Arc<Api>>;
type Reply<T> = Result<Json<T>, ApiError>;

/// What the handlers share.
pub(crate) struct Api {
    pub(crate) campaign: Arc<Campaign>,
    pub(crate) engine: Handle,
    pub(crate) store: Store,
    pub(crate) archive: Archive,
    /// Those take turns to be read, so that many at once take no more memory than one.
    pub(crate) large_results: Arc<tokio::sync::Semaphore>,
    pub(crate) analyst: Arc<Analyst>,
    pub(crate) description: Description,
    /// Imports and their undoing take turns, so that each knows what the last has left.
    pub(crate) importing: tokio::sync::Mutex<()>,
    pub(crate) logs: LiveLogs,
    pub(crate) keys: Keys,
    pub(crate) cache: Cache,
}

impl Api {
    async fn status(&self) -> Result<ExtendedStatus, ApiError> {
        self.analyst.status().await.ok_or_else(ApiError::unavailable)
    }
}

#[derive(utoipa::OpenApi)]
#[openapi(
    info(title = "emcee", description = "The API of a campaign's master."),
    security(("token" = [])),
    components(schemas(ErrorBody))
)]
struct Heading;

pub(crate) fn router(api: Arc<Api>) -> Router {
    use Holder::{Dashboard, Operator, Ticket, Worker};

    let only_for =
        |holders: &'static [Holder]| from_fn_with_state((api.clone(), holders), auth::authorize);
    let cached = views::routes()
        .merge(answers::routes())
        .route_layer(from_fn_with_state(api.clone(), cache::serve));
    let versioned = workers::routes()
        .route_layer(only_for(&[Worker, Operator]))
        .merge(
            operator::routes()
                .merge(import::routes())
                .merge(logs::routes())
                .merge(cached)
                .route_layer(only_for(&[Operator, Dashboard])),
        )
        .merge(auth::ticket_routes().merge(backup::routes()).route_layer(only_for(&[Operator])))
        .merge(auth::sign_in_routes().route_layer(only_for(&[Ticket])));
    let (router, description) = Routes::with_openapi(<Heading as utoipa::OpenApi>::openapi())
        .nest("/api/v1", versioned)
        .merge(metrics::routes().route_layer(only_for(&[Operator, Dashboard])))
        .split_for_parts();
    let description = Json(Arc::new(completed(description)));
    let describe =
        get(async move || description).route_layer(only_for(&[Worker, Operator, Dashboard]));
    router
        .route("/api/v1/openapi.json", describe)
        .route("/healthz", get(async || "ok\n"))
        .merge(files::router())
        .fallback(async || ApiError::not_found("there is no such route"))
        .method_not_allowed_fallback(async || {
            ApiError::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "wrong_method",
                "the route takes another method",
            )
        })
        .layer(ServiceBuilder::new().layer(DefaultBodyLimit::max(LARGEST_BODY)))
        .with_state(api)
}

/// Adds what all routes have in common.
fn completed(mut description: OpenApi) -> OpenApi {
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    description.components.get_or_insert_default().add_security_scheme("token", bearer);
    let body = ContentBuilder::new().schema(Some(Ref::from_schema_name("ErrorBody"))).build();
    let refusal =
        ResponseBuilder::new().description("A refusal").content("application/json", body).build();
    for path in description.paths.paths.values_mut() {
        for operation in [&mut path.get, &mut path.post].into_iter().flatten() {
            for (code, response) in &mut operation.responses.responses {
                if let RefOr::T(response) = response
                    && response.description.is_empty()
                {
                    let reason =
                        code.parse().ok().and_then(|code: StatusCode| code.canonical_reason());
                    response.description = reason.unwrap_or("The reply").into();
                }
            }
            operation.responses.responses.insert("default".into(), refusal.clone().into());
        }
    }
    description
}
