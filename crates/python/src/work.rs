//! A worker whose simulator is a function in this very process.
//!
//! Its heartbeats come from a thread of Rust's, so a function that holds the interpreter's lock for
//! hours keeps its run.

use std::time::Duration;

use emcee_protocol::{
    Assignment, CheckIn, Client, ClientError, Letter, Outbox, Report, StateDir, parse_json,
};
use pyo3::prelude::*;
use serde_json::{Value, json};
use tokio::runtime::Builder;
use tokio::time::sleep;

use crate::error::{failed, invalid};

/// Ctrl-C is heard between two check-ins.
const WAIT: Duration = Duration::from_secs(1);

/// `simulate` takes a run's inputs and gives its report, both as JSON. If it raises, the run is given back.
pub(crate) fn work(
    folder: &StateDir,
    name: String,
    simulate: &Bound<'_, PyAny>,
    most: usize,
    has_master: impl Fn() -> bool,
) -> PyResult<usize> {
    let py = simulate.py();
    let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    let request =
        CheckIn { worker: Some(name), wait: Some(WAIT.as_secs_f64()), ..CheckIn::default() };
    let (mut made, mut attempt) = (0, 0);
    while made < most && has_master() {
        py.check_signals()?;
        let check_in = async {
            let client = Client::new(folder.endpoint(&folder.worker_token(), attempt)?)?;
            Ok((client.check_in(&request).await?, client))
        };
        let (reply, client) = match py.detach(|| runtime.block_on(check_in)) {
            Ok(answered) => answered,
            Err(ClientError::Unreachable { .. } | ClientError::File { .. })
            | Err(ClientError::Refused { status: 408 | 503, .. }) => {
                attempt += 1;
                py.detach(|| std::thread::sleep(WAIT));
                continue;
            }
            Err(error) => return Err(failed(error)),
        };
        if reply.finished {
            break;
        }
        for run in reply.runs {
            let lease = Duration::from_secs(reply.lease_seconds);
            let heartbeats = runtime.spawn(keep_lease(client.clone(), run.clone(), lease));
            let report = make(&run, simulate);
            heartbeats.abort();
            py.detach(|| runtime.block_on(conclude(&client, folder, run, report)))?;
            made += 1;
        }
    }
    Ok(made)
}

fn make(run: &Assignment, simulate: &Bound<'_, PyAny>) -> PyResult<Report> {
    let report = simulate.call1((json!(run.inputs).to_string(),))?;
    let mut report: Value = parse_json(&report.extract::<String>()?).map_err(invalid)?;
    report["lease"] = run.lease.as_str().into();
    serde_json::from_value(report).map_err(invalid)
}

async fn keep_lease(client: Client, run: Assignment, lease: Duration) {
    loop {
        sleep(lease / 4).await;
        // A late result still counts, so a heartbeat that is lost needs no remedy.
        let _ = client.heartbeat(run.id, &run.lease).await;
    }
}

async fn conclude(
    client: &Client,
    folder: &StateDir,
    run: Assignment,
    report: PyResult<Report>,
) -> PyResult<()> {
    if report.is_err() {
        // If this fails, the lease runs out.
        let _ = client.release(run.id, &run.lease).await;
    }
    // On disk first. Whatever becomes of this process or this master, a master delivers it from there.
    let (letter, outbox) = (Letter { run: run.id, report: report? }, Outbox::of(folder.path()));
    let kept = outbox.keep(&letter);
    match (client.report(run.id, &letter.report).await, kept) {
        (Ok(_), _) => outbox.delivered(&letter),
        (Err(error), Ok(_)) if !error.is_rejection() => {}
        (Err(error), _) => {
            outbox.rejected(&letter);
            return Err(failed(format!("run {}'s result was not stored: {error}", run.id)));
        }
    }
    Ok(())
}
