//! The protocol's routes, behind a secret.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::header::AUTHORIZATION;
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use axum::routing::{MethodRouter, get, post};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use subtle::ConstantTimeEq;

use crate::forward::{Forward, Output};
use crate::refusal::Refusal;

const MODEL: &str = "forward";
/// Room for a weight for each value of the largest field.
const LARGEST_REQUEST: usize = 64 << 20;

type Answer = Result<Value, Refusal>;

/// The body of any request. Each route reads the fields that it has.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Question {
    name: String,
    /// R and MATLAB send an empty list for an empty table.
    config: Value,
    input: Vec<Vec<f64>>,
    in_wrt: Option<usize>,
    out_wrt: Option<usize>,
    sens: Vec<f64>,
    vec: Vec<f64>,
}

pub(crate) fn router(forward: Forward, secret: String) -> Router {
    let info = json!({ "protocolVersion": 1.0, "models": [MODEL] });
    let routes = Router::new()
        .route("/Info", get(Json(info)))
        .route("/ModelInfo", answering(model_info))
        .route("/InputSizes", answering(input_sizes))
        .route("/OutputSizes", answering(output_sizes))
        .route("/Evaluate", answering(evaluate))
        .route("/Gradient", answering(gradient))
        .route("/ApplyJacobian", answering(apply_jacobian))
        .route("/ApplyHessian", answering(apply_hessian));
    routes
        .clone()
        .nest("/{secret}", routes)
        .fallback(async || Refusal::no_route())
        .layer(DefaultBodyLimit::max(LARGEST_REQUEST))
        .layer(from_fn_with_state(Arc::from(secret), guard))
        .with_state(Arc::new(forward))
}

/// The Python, R and MATLAB clients can send no header, and the C++ client no prefix.
async fn guard(
    State(secret): State<Arc<str>>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    let header = request.headers().get(AUTHORIZATION).and_then(|value| value.to_str().ok());
    let offered =
        [request.uri().path().split('/').nth(1), header.and_then(|of| of.strip_prefix("Bearer "))];
    let is_secret = |offered: &str| bool::from(offered.as_bytes().ct_eq(secret.as_bytes()));
    if !offered.into_iter().flatten().any(is_secret) {
        return Err(Refusal::unauthorized());
    }
    Ok(next.run(request).await)
}

/// Clients differ in the content type that they declare, so any is read as JSON.
fn answering(answer: fn(&Forward, &Question) -> Answer) -> MethodRouter<Arc<Forward>> {
    post(async move |State(forward): State<Arc<Forward>>, body: Bytes| {
        let question: Question = serde_json::from_slice(&body).map_err(Refusal::invalid_input)?;
        if question.name != MODEL {
            let message = format!("there is no model `{}`, but only `{MODEL}`", question.name);
            return Err(Refusal::model_not_found(message));
        }
        let answered = tokio::task::spawn_blocking(move || answer(&forward, &question)).await;
        answered.map_err(Refusal::invalid_output)?.map(Json)
    })
}

fn model_info(forward: &Forward, _: &Question) -> Answer {
    let has_slope = forward.outputs().iter().all(Output::has_slope);
    Ok(json!({ "support": {
        "Evaluate": true, "Gradient": has_slope, "ApplyJacobian": has_slope, "ApplyHessian": false,
    } }))
}

fn input_sizes(forward: &Forward, _: &Question) -> Answer {
    Ok(json!({ "inputSizes": [forward.input_size()] }))
}

fn output_sizes(forward: &Forward, _: &Question) -> Answer {
    Ok(json!({ "outputSizes": Vec::from_iter(forward.outputs().iter().map(Output::size)) }))
}

fn evaluate(forward: &Forward, question: &Question) -> Answer {
    let point = forward.point(&question.input, &question.config())?;
    let means = forward.outputs().iter().map(|output| finite(output.mean(&point)));
    Ok(json!({ "output": means.collect::<Result<Vec<_>, _>>()? }))
}

/// The transposed Jacobian times `sens`.
fn gradient(forward: &Forward, question: &Question) -> Answer {
    let output = question.output(forward)?;
    check_length("sens", &question.sens, output.size())?;
    let slopes = output.slopes(&forward.point(&question.input, &question.config())?)?;
    let weighted = |slopes: &Vec<f64>| slopes.iter().zip(&question.sens).map(|(a, b)| a * b).sum();
    Ok(json!({ "output": finite(slopes.iter().map(weighted).collect())? }))
}

/// The Jacobian times `vec`.
fn apply_jacobian(forward: &Forward, question: &Question) -> Answer {
    let output = question.output(forward)?;
    check_length("vec", &question.vec, forward.input_size())?;
    let slopes = output.slopes(&forward.point(&question.input, &question.config())?)?;
    let change = |at: usize| slopes.iter().zip(&question.vec).map(|(of, step)| of[at] * step).sum();
    Ok(json!({ "output": finite((0..output.size()).map(change).collect())? }))
}

fn apply_hessian(_: &Forward, _: &Question) -> Answer {
    Err(Refusal::unsupported("a surface gives no second derivatives"))
}

impl Question {
    fn config(&self) -> Map<String, Value> {
        self.config.as_object().cloned().unwrap_or_default()
    }

    /// The output whose derivatives are asked for.
    fn output<'a>(&self, forward: &'a Forward) -> Result<&'a Output, Refusal> {
        if self.in_wrt != Some(0) {
            return Err(Refusal::invalid_input("`inWrt` must be 0, as there is one input vector"));
        }
        let outputs = forward.outputs();
        self.out_wrt.and_then(|index| outputs.get(index)).ok_or_else(|| {
            Refusal::invalid_input(format!("`outWrt` must be an index below {}", outputs.len()))
        })
    }
}

fn check_length(name: &str, vector: &[f64], length: usize) -> Result<(), Refusal> {
    let refusal = || format!("`{name}` must have the length {length}, and not {}", vector.len());
    (vector.len() == length).then_some(()).ok_or_else(|| Refusal::invalid_input(refusal()))
}

/// JSON would have `null` for any other number.
fn finite(numbers: Vec<f64>) -> Result<Vec<f64>, Refusal> {
    match numbers.iter().all(|number| number.is_finite()) {
        true => Ok(numbers),
        false => Err(Refusal::invalid_output("the surface has no finite value there")),
    }
}
