//! Workers whose runs take no time, against a master on this host. The output is `y`.
//!
//! Usage: load STATE WORKERS RESULTS. Prints the results a second.

use std::env;
use std::error::Error;
use std::time::Instant;

use emcee_protocol::{CheckIn, Client, ClientError, Report, StateDir};
use tokio::task::JoinSet;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let [state, workers, results] = &env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: load STATE WORKERS RESULTS".into());
    };
    let (state, workers, results) =
        (StateDir::new(state), workers.parse()?, results.parse::<usize>()?);
    let client = Client::new(state.endpoint(&state.worker_token(), 0)?)?;
    let start = Instant::now();
    let tasks: JoinSet<_> =
        (0..workers).map(|index| work(client.clone(), index, results / workers)).collect();
    let made: usize = tasks.join_all().await.into_iter().sum::<Result<_, _>>()?;
    println!("{:.0}", made as f64 / start.elapsed().as_secs_f64());
    Ok(())
}

/// Checks in so many times, and says how many results that came to.
async fn work(client: Client, index: usize, check_ins: usize) -> Result<usize, ClientError> {
    let (request, mut made) =
        (CheckIn { worker: Some(format!("load-{index}")), ..CheckIn::default() }, 0);
    for _ in 0..check_ins {
        for run in client.check_in(&request).await?.runs {
            let y: f64 =
                run.inputs.values().filter_map(|value| Some(value.as_f64()?.sin())).product();
            let outputs = Some([("y".to_owned(), y.into())].into_iter().collect());
            client
                .report(run.id, &Report { lease: run.lease, outputs, ..Report::default() })
                .await?;
            made += 1;
        }
    }
    Ok(made)
}
