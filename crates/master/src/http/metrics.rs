//! `/metrics`, for Prometheus.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use emcee_protocol::Status;
use prometheus_client::encoding::prometheus_text::{CONTENT_TYPE, encode};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;
use utoipa_axum::routes;

use super::{Api, ApiError, Routes};
use crate::overview::Accuracy;

type Gauges = Family<Vec<(&'static str, String)>, Gauge<f64, AtomicU64>>;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(metrics))
}

/// The campaign's gauges, in Prometheus's text format.
#[utoipa::path(get, path = "/metrics", responses((status = OK, body = String, content_type = "text/plain")))]
async fn metrics(State(api): State<Arc<Api>>) -> Result<impl IntoResponse, ApiError> {
    let status = api.status().await?;
    let accuracy = Accuracy::read(&api.store, &api.campaign, &status).await?;
    let mut registry = Registry::with_prefix("emcee");
    register_plain(&mut registry, &status);
    register_labelled(&mut registry, &status, accuracy);
    let mut text = String::new();
    encode(&mut text, &registry).map_err(ApiError::internal)?;
    Ok(([(header::CONTENT_TYPE, CONTENT_TYPE)], text))
}

fn register_plain(registry: &mut Registry, status: &Status) {
    let (fit, count) = (status.last_fit.as_ref(), |count: usize| Some(count as f64));
    let gauges = [
        ("budget_runs", "Successful runs that end the campaign", status.budget.and_then(count)),
        ("queued_points", "Points in the queue", count(status.queued)),
        ("workers", "Workers heard from within a lease's term", count(status.workers)),
        ("workers_set_aside", "Workers whose runs all fail", count(status.set_aside.len())),
        ("slots", "Slots of the workers, busy and free", count(status.slots)),
        ("elapsed_seconds", "Time that counts against stop.time", Some(status.elapsed_seconds)),
        ("remaining_seconds", "Estimate of the time left", status.seconds_left),
        (
            "storage_failing",
            "1 while results cannot be saved",
            Some(status.storage_error.is_some().into()),
        ),
        ("fit_duration_seconds", "Time that the latest fit took", fit.map(|fit| fit.seconds)),
        (
            "fit_timestamp_seconds",
            "When the latest fit ended",
            fit.map(|fit| fit.finished.as_second() as f64),
        ),
        ("fit_failed", "1 if the latest fit failed", fit.map(|fit| fit.error.is_some().into())),
    ];
    for (name, help, value) in gauges {
        value.into_iter().for_each(|value| registry.register(name, help, ConstGauge::new(value)));
    }
}

fn register_labelled(registry: &mut Registry, status: &Status, accuracy: Vec<Accuracy>) {
    let mut family = |name, help| {
        let gauges = Gauges::default();
        registry.register(name, help, gauges.clone());
        move |labels: &[(&'static str, &str)], value: f64| {
            let labels = labels.iter().map(|&(label, text)| (label, text.to_owned())).collect();
            gauges.get_or_create(&labels).inc_by(value);
        }
    };
    let phase = serde_json::json!(status.phase);
    family("phase", "1 for what the campaign is doing")(
        &[("phase", phase.as_str().unwrap_or_default())],
        1.0,
    );

    let (add_runs, runs) = (family("runs", "Runs in each state"), status.runs);
    let states = [
        ("done", runs.done),
        ("running", runs.running),
        ("waiting", runs.waiting),
        ("failed", runs.failed),
        ("cancelled", runs.cancelled),
    ];
    states.into_iter().for_each(|(state, count)| add_runs(&[("state", state)], count as f64));

    let add_members = family("pool_members", "Processes, hosts or jobs of a pool in each state");
    let add_paused = family("pool_paused", "1 if the pool has given up");
    for pool in &status.pools {
        add_paused(&[("pool", &pool.name)], pool.paused.into());
        for member in &pool.members {
            add_members(&[("pool", &pool.name), ("state", &member.state)], 1.0);
        }
    }
    let add_error = family(
        "forecast_rmse",
        "Root mean square error of the latest 20 one-step-ahead predictions",
    );
    accuracy.iter().for_each(|of| add_error(&[("output", &of.output)], of.rmse));
}
