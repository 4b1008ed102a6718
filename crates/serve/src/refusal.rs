//! The protocol's errors.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::json;

/// Why a request has no answer.
pub(crate) struct Refusal {
    status: StatusCode,
    kind: &'static str,
    message: String,
}

impl Refusal {
    pub(crate) fn invalid_input(message: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "InvalidInput", message)
    }

    pub(crate) fn invalid_output(message: impl ToString) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "InvalidOutput", message)
    }

    pub(crate) fn model_not_found(message: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "ModelNotFound", message)
    }

    pub(crate) fn unsupported(message: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "UnsupportedFeature", message)
    }

    pub(crate) fn no_route() -> Self {
        Self::new(StatusCode::NOT_FOUND, "UnsupportedFeature", "the protocol has no such route")
    }

    pub(crate) fn unauthorized() -> Self {
        let message = "use the whole URL that `emcee serve` printed, with its secret";
        Self::new(StatusCode::UNAUTHORIZED, "Unauthorized", message)
    }

    fn new(status: StatusCode, kind: &'static str, message: impl ToString) -> Self {
        Self { status, kind, message: message.to_string() }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let body = json!({ "error": { "type": self.kind, "message": self.message } });
        (self.status, Json(body)).into_response()
    }
}
