//! The HTTP API. docs/api.md describes it.

mod error;
mod extract;
mod operator;
mod workers;

use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use emcee_protocol::Simulator;
use subtle::ConstantTimeEq;
use tower::ServiceBuilder;

use self::error::ApiError;
use crate::engine::Handle;
use crate::store::Store;

const LARGEST_BODY: usize = 1 << 20;

/// What the handlers share.
pub(crate) struct Api {
    pub(crate) engine: Handle,
    pub(crate) store: Store,
    pub(crate) simulator: Simulator,
    pub(crate) worker_token: String,
    pub(crate) operator_token: String,
}

/// What a token opens. Each role includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Role {
    Worker,
    Operator,
}

pub(crate) fn router(api: Api) -> Router {
    let api = Arc::new(api);
    let only_for = |role| middleware::from_fn_with_state((api.clone(), role), authorize);
    let routes = workers::router()
        .route_layer(only_for(Role::Worker))
        .merge(operator::router().route_layer(only_for(Role::Operator)));
    Router::new()
        .nest("/api/v1", routes)
        .route("/healthz", get(async || "ok\n"))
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

async fn authorize(
    State((api, needed)): State<(Arc<Api>, Role)>,
    request: Request,
    next: Next,
) -> Response {
    let credentials =
        request.headers().get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
    let token = credentials.and_then(|credentials| credentials.split_once(' '));
    let token = token
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map_or("", |(_, token)| token.trim());
    let tokens = [(&api.operator_token, Role::Operator), (&api.worker_token, Role::Worker)];
    let role =
        tokens.into_iter().find(|(known, _)| known.as_bytes().ct_eq(token.as_bytes()).into());
    match role {
        Some((_, role)) if role >= needed => next.run(request).await,
        Some(_) => ApiError::new(
            StatusCode::FORBIDDEN,
            "forbidden",
            "this route takes the operator's token",
        )
        .into_response(),
        None => {
            let message = "send `Authorization: Bearer <token>`, with a token from this campaign's state folder";
            let error = ApiError::new(StatusCode::UNAUTHORIZED, "unauthorized", message);
            ([(header::WWW_AUTHENTICATE, "Bearer")], error).into_response()
        }
    }
}
