//! Takes in a result, whose curves and fields go to disk before the engine hears of it.

use std::sync::Arc;
use std::time::Duration;

use axum::body::to_bytes;
use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use axum::http::header::CONTENT_LENGTH;
use emcee_array::MOST_VALUES;
use emcee_protocol::Delivery;
use tokio::time::timeout;

use super::extract::{Body, parse};
use super::{Api, ApiError, LARGEST_BODY};

/// Room for a curve of the most values, with all their digits.
const LARGEST_ARRAY: usize = 64 << 20;
const PATIENCE: Duration = Duration::from_secs(300);

/// A [`Delivery`] with summaries in place of its arrays.
pub(super) struct Summarised(pub(super) Delivery);

impl FromRequest<Arc<Api>> for Summarised {
    type Rejection = ApiError;

    async fn from_request(request: Request, api: &Arc<Api>) -> Result<Self, ApiError> {
        let arrays = api.campaign.outputs.iter().filter(|output| output.form.is_some()).count();
        if arrays == 0 {
            return Body::from_request(request, api).await.map(|Body(delivery)| Self(delivery));
        }
        let length =
            request.headers().get(CONTENT_LENGTH).and_then(|of| of.to_str().ok()?.parse().ok());
        let turn = match length {
            Some(..=LARGEST_BODY) => None,
            _ => api.large_results.clone().acquire_owned().await.ok(),
        };
        let limit = LARGEST_BODY + arrays * LARGEST_ARRAY;
        let bytes = timeout(PATIENCE, to_bytes(request.into_body(), limit)).await;
        let bytes = bytes.map_err(|_| ApiError::too_slow(PATIENCE))?.map_err(|_| {
            let message = format!(
                "the result was cut short, or has over {} MB; a curve or a field has {MOST_VALUES} values at most",
                limit >> 20
            );
            ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", message)
        })?;
        let (campaign, archive) = (api.campaign.clone(), api.archive.clone());
        let summarise = move || {
            let (_turn, mut delivery): (_, Delivery) = (turn, parse(&bytes)?);
            drop(bytes);
            let mut outputs = delivery.report.outputs.iter_mut();
            let kept = outputs.try_for_each(|outputs| campaign.summarise(outputs, Some(&archive)));
            Ok::<_, ApiError>(kept.map(|()| delivery))
        };
        match tokio::task::spawn_blocking(summarise).await.map_err(ApiError::internal)?? {
            Ok(delivery) => Ok(Self(delivery)),
            Err(cause) => {
                api.engine.archive_failed(cause.to_string()).await;
                Err(ApiError::unavailable())
            }
        }
    }
}
