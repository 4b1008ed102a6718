//! Refusals, all in one form.

use std::time::Duration;

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use emcee_dispatch::UnknownLease;
use emcee_protocol::{ErrorBody, ErrorDetail};

use crate::steering::Refused;

pub(super) struct ApiError(StatusCode, ErrorDetail);

impl ApiError {
    pub(super) fn new(status: StatusCode, code: &str, message: impl Into<String>) -> Self {
        Self(status, ErrorDetail { code: code.to_owned(), message: message.into() })
    }

    pub(super) fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "bad_request", message)
    }

    pub(super) fn not_found(message: &str) -> Self {
        Self::new(StatusCode::NOT_FOUND, "not_found", message)
    }

    pub(super) fn unavailable() -> Self {
        let message = "the master is ending, or cannot write its database; try again";
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "unavailable", message)
    }

    pub(super) fn crowded(message: String) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "too_many_connections", message)
    }

    pub(super) fn too_slow(patience: Duration) -> Self {
        Self::new(
            StatusCode::REQUEST_TIMEOUT,
            "too_slow",
            format!("the body must arrive within {} s", patience.as_secs()),
        )
    }

    pub(super) fn json(self) -> String {
        serde_json::json!(ErrorBody { error: self.1 }).to_string()
    }

    /// Logs the cause, and keeps it from the client.
    pub(super) fn internal(cause: impl std::fmt::Display) -> Self {
        tracing::error!("cannot answer a request: {cause}");
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal", "the master's log has the cause")
    }
}

impl From<UnknownLease> for ApiError {
    fn from(_: UnknownLease) -> Self {
        Self::new(
            StatusCode::NOT_FOUND,
            "unknown_lease",
            "that run was never leased under that lease",
        )
    }
}

impl From<Refused> for ApiError {
    fn from(refused: Refused) -> Self {
        match refused {
            Refused::Invalid(why) => Self::bad_request(why),
            Refused::Unknown(why) => Self::not_found(&why),
            Refused::Conflict(why) => Self::new(StatusCode::CONFLICT, "conflict", why),
        }
    }
}

impl From<crate::Error> for ApiError {
    fn from(error: crate::Error) -> Self {
        match error {
            crate::Error::Fit(_) => {
                Self::new(StatusCode::CONFLICT, "fit_failed", error.to_string())
            }
            _ => Self::internal(error),
        }
    }
}

impl From<emcee_store::Error> for ApiError {
    fn from(error: emcee_store::Error) -> Self {
        Self::internal(error)
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        (self.0, Json(ErrorBody { error: self.1 })).into_response()
    }
}
