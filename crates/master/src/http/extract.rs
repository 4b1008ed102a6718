//! Extractors that forgive what a shell script's worker would send, and refuse in the API's form.

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Path, Query, Request};
use axum::http::StatusCode;
use axum::http::request::Parts;
use emcee_protocol::parse_json;
use serde::de::DeserializeOwned;
use tokio::time::timeout;

use super::connections::PATIENCE;
use super::error::ApiError;

/// A JSON body, whatever its content type: `curl -d` calls it a form. None at all is `{}`.
pub(super) struct Body<T>(pub(super) T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &S) -> Result<Self, ApiError> {
        let bytes = timeout(PATIENCE, Bytes::from_request(request, state)).await;
        let bytes =
            bytes.map_err(|_| ApiError::too_slow(PATIENCE))?.map_err(
                |rejection| match rejection.status() {
                    status @ StatusCode::PAYLOAD_TOO_LARGE => {
                        ApiError::new(status, "too_large", "a body may have 1 MB at most")
                    }
                    _ => ApiError::bad_request(rejection.body_text()),
                },
            )?;
        parse(&bytes).map(Self)
    }
}

pub(super) fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, ApiError> {
    parse_json(&String::from_utf8_lossy(if body.is_empty() { b"{}" } else { body })).map_err(
        |error| {
            ApiError::bad_request(format!(
                "the body is not the JSON that this route takes: {error}"
            ))
        },
    )
}

/// The number in a route's path.
pub(super) struct Number(pub(super) u64);

impl<S: Send + Sync> FromRequestParts<S> for Number {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let number = Path::from_request_parts(parts, state).await;
        number
            .map(|Path(number)| Self(number))
            .map_err(|_| ApiError::not_found("the path needs a whole number"))
    }
}

/// The query of a route's address.
pub(super) struct Parameters<T>(pub(super) T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Parameters<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        Query::try_from_uri(&parts.uri)
            .map(|Query(parameters)| Self(parameters))
            .map_err(|rejection| ApiError::bad_request(rejection.body_text()))
    }
}
