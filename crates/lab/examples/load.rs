//! Workers whose runs take no time, against a master on this host. The output is `y`.
//!
//! Usage: load STATE WORKERS RESULTS [RATE]. Prints the results a second. With a rate to keep to, it
//! also prints the median, 99th percentile and worst of a check-in, in milliseconds from when it was due.

use std::env;
use std::error::Error;
use std::time::Duration;

use emcee_protocol::{CheckIn, Client, ClientError, Report, StateDir};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let [state, workers, results, rate @ ..] = &env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: load STATE WORKERS RESULTS [RATE]".into());
    };
    let (state, workers, results) =
        (StateDir::new(state), workers.parse()?, results.parse::<u32>()?);
    let rate: Option<u32> = rate.first().map(|rate| rate.parse()).transpose()?;
    let client = Client::new(state.endpoint(&state.worker_token(), 0)?)?;
    let start = Instant::now();
    let due = move |turn| {
        start + rate.map_or(Duration::ZERO, |rate| Duration::from_secs(1) * turn / rate)
    };
    let worker =
        |index| work(client.clone(), index, (index..results).step_by(workers as usize).map(due));
    let tasks: JoinSet<_> = (0..workers).map(worker).collect();
    let mut waits = tasks.join_all().await.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
    print!("{:.0}", waits.len() as f64 / start.elapsed().as_secs_f64());
    waits.sort();
    for percent in [50, 99, 100].into_iter().filter(|_| rate.is_some() && !waits.is_empty()) {
        print!(" {:.1}", 1000.0 * waits[(waits.len() - 1) * percent / 100].as_secs_f64());
    }
    println!();
    Ok(())
}

/// Checks in at these times or as soon after as it can. For each result, gives the wait for its run.
async fn work(
    client: Client,
    index: u32,
    times: impl Iterator<Item = Instant>,
) -> Result<Vec<Duration>, ClientError> {
    let request = CheckIn { worker: Some(format!("load-{index}")), ..CheckIn::default() };
    let mut waits = Vec::new();
    for due in times {
        sleep_until(due).await;
        for run in client.check_in(&request).await?.runs {
            waits.push(due.elapsed());
            let y: f64 =
                run.inputs.values().filter_map(|value| Some(value.as_f64()?.sin())).product();
            let outputs = Some([("y".to_owned(), y.into())].into_iter().collect());
            client
                .report(run.id, &Report { lease: run.lease, outputs, ..Report::default() })
                .await?;
        }
    }
    Ok(waits)
}
