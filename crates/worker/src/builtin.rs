//! A run of a test problem.

use std::time::Duration;

use emcee_problems::Problem;
use emcee_protocol::{Assignment, Builtin, Report, Simulator};
use serde_json::Value;
use tokio::time::sleep;

use crate::wording::timed_out;

/// Takes as long as the problem says, up to `limit`.
pub(crate) async fn evaluate(
    builtin: &Builtin,
    simulator: &Simulator,
    run: &Assignment,
    limit: Option<Duration>,
) -> Result<Report, String> {
    let problem = Problem::named(&builtin.builtin)
        .ok_or_else(|| format!("this worker has no problem `{}`", builtin.builtin))?;
    let inputs: Vec<_> = run.inputs.values().filter_map(Value::as_f64).collect();
    let (value, uniform) = problem.observe(&inputs, builtin.noise, builtin.seed, run.id);
    // Squared, so that most runs are short and a few are long.
    let (least, most) = builtin.delay;
    let cost = builtin.cost.as_deref().and_then(|name| problem.cost(name, &inputs));
    let seconds = cost.unwrap_or(1.0) * (least + uniform * uniform * (most - least));
    let delay = Duration::try_from_secs_f64(seconds).unwrap_or_default();
    if let Some(limit) = limit.filter(|&limit| limit < delay) {
        sleep(limit).await;
        return Err(timed_out(limit));
    }
    if !delay.is_zero() {
        sleep(delay).await;
    }
    let outputs = simulator.outputs.iter().map(|output| (output.name.clone(), value.into()));
    Ok(Report { outputs: Some(outputs.collect()), cost, ..Report::default() })
}
