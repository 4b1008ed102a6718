//! A run of a model behind UM-Bridge's protocol, version 1.0.

use std::error::Error;
use std::time::Duration;

use emcee_protocol::{Assignment, Description, Report, UmBridge, Values, cryptography, parse_json};
use reqwest::redirect::Policy;
use reqwest::{Client, RequestBuilder};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::time::timeout;

use crate::wording::timed_out;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Of a reply that is not the protocol's, an error quotes this much.
const QUOTED: usize = 300;

/// Waits for the model's answer, up to `limit`.
pub(crate) async fn evaluate(
    model: &UmBridge,
    description: &Description,
    run: &Assignment,
    limit: Option<Duration>,
) -> Result<Report, String> {
    let limit = limit.unwrap_or(Duration::MAX);
    let vectors = timeout(limit, call(model, &run.inputs)).await.map_err(|_| timed_out(limit))?;
    let outputs = vectors.and_then(|vectors| outputs(model, description, vectors));
    let outputs =
        outputs.map_err(|why| format!("the UM-Bridge model at {} {why}", model.server()))?;
    Ok(Report { outputs: Some(outputs), ..Report::default() })
}

/// The output vectors at a point. Each error here and below continues "the model …".
async fn call(model: &UmBridge, inputs: &Values) -> Result<Vec<Vec<Value>>, String> {
    // Fails only if one is installed already.
    let _ = cryptography().install_default();
    // Clusters set `http_proxy` for the way out, which does not lead to a node.
    let client = Client::builder().tls_certs_only([]).no_proxy().redirect(Policy::none());
    let client = client.connect_timeout(CONNECT_TIMEOUT).build().map_err(unreachable)?;
    let post = |route: &str, body: &Value| client.post(format!("{}/{route}", model.url)).json(body);

    let name = match &model.model {
        Some(name) => name.clone(),
        None => only_model(ask(client.get(format!("{}/Info", model.url)), "models").await?)?,
    };
    let (numbers, mut config) = (
        Vec::from_iter(model.vector.iter().filter_map(|name| inputs.get(name))),
        model.config.clone(),
    );
    for (input, value) in inputs.iter().filter(|(input, _)| !model.vector.contains(input)) {
        // A campaign keeps a truth value as its word.
        let flag = value.as_str().and_then(|category| category.parse::<bool>().ok());
        config.insert(input.clone(), flag.map_or_else(|| value.clone(), Value::from));
    }
    let mut request = json!({ "name": name, "config": config });
    let sizes: Vec<u32> = ask(post("InputSizes", &request), "inputSizes").await?;
    if sizes.iter().map(|&size| size as usize).sum::<usize>() != numbers.len() {
        let count = numbers.len();
        return Err(format!(
            "takes vectors of the sizes {sizes:?}, but the numeric inputs are {count}"
        ));
    }
    let mut numbers = numbers.into_iter().cloned();
    request["input"] =
        sizes.iter().map(|&size| Value::from_iter(numbers.by_ref().take(size as usize))).collect();
    ask(post("Evaluate", &request), "output").await
}

fn only_model(names: Vec<String>) -> Result<String, String> {
    let [name] = names
        .try_into()
        .map_err(|names| format!("is one of {names:?}; say which with `umbridge.model`"))?;
    Ok(name)
}

/// What the reply has under `key`.
async fn ask<T: DeserializeOwned>(request: RequestBuilder, key: &str) -> Result<T, String> {
    let response = request.send().await.map_err(unreachable)?;
    let (status, text) = (response.status(), response.text().await.map_err(unreachable)?);
    let mut reply: Values = parse_json(&text).unwrap_or_default();
    if let Some(message) = reply.get("error").and_then(|error| error["message"].as_str()) {
        return Err(format!("says: {message}"));
    }
    let answer = reply.remove(key).filter(|_| status.is_success());
    answer.and_then(|answer| serde_json::from_value(answer).ok()).ok_or_else(|| {
        format!("answered {status}: {}", text[..text.floor_char_boundary(QUOTED)].trim())
    })
}

fn unreachable(error: reqwest::Error) -> String {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn Error), |&cause| cause.source());
    format!("cannot be reached: {}", causes.last().unwrap_or(&error))
}

/// A curve or a field takes a whole vector, and any other output the next number.
fn outputs(
    model: &UmBridge,
    description: &Description,
    vectors: Vec<Vec<Value>>,
) -> Result<Values, String> {
    let sizes: Vec<_> = vectors.iter().map(Vec::len).collect();
    let names = || description.simulator.outputs.iter().map(|output| output.name.as_str());
    let misfit = || {
        let names = Vec::from_iter(names()).join(", ");
        format!("gives vectors of the sizes {sizes:?}, which do not fit the outputs {names}")
    };
    let (mut vectors, mut numbers) = (vectors.into_iter(), Vec::new().into_iter());
    let mut outputs = Values::new();
    for name in names() {
        let is_array = description.readings.get(name).is_some_and(|of| of.array.is_some());
        let value = match (is_array, numbers.next()) {
            (false, Some(number)) => Some(number),
            (false, None) => {
                numbers = vectors.next().unwrap_or_default().into_iter();
                numbers.next()
            }
            (true, Some(_)) => None,
            (true, None) => vectors.next().map(|values| match model.grids.get(name) {
                Some(grid) => json!({ "along": grid, "values": values }),
                None => values.into(),
            }),
        };
        outputs.insert(name.to_owned(), value.ok_or_else(misfit)?);
    }
    if vectors.len() + numbers.len() > 0 { Err(misfit()) } else { Ok(outputs) }
}
