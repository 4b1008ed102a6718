//! Workers with a connection each, against a master on this host. Those that get a run hold it, and
//! the others wait for one. They keep the times of `emcee worker`.
//!
//! Usage: crowd STATE WORKERS SECONDS. Prints a line each time that all of them are in touch.

use std::cell::Cell;
use std::env;
use std::error::Error;
use std::time::Duration;

use emcee_protocol::{CheckIn, Client, StateDir};
use futures_util::stream::{FuturesUnordered, StreamExt};
use tokio::time::{sleep, timeout};

const HEARTBEAT: Duration = Duration::from_secs(10);
const PAUSES: (Duration, Duration) = (Duration::from_millis(100), Duration::from_secs(5));

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let [state, workers, seconds] = &env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: crowd STATE WORKERS SECONDS".into());
    };
    let (state, workers) = (StateDir::new(state), workers.parse()?);
    let (endpoint, absent) = (state.endpoint(&state.worker_token(), 0)?, Cell::new(workers));
    let worker = |index| Ok(work(Client::new(endpoint.clone())?, index, &absent));
    let crowd: FuturesUnordered<_> =
        (0..workers).map(worker).collect::<Result<_, Box<dyn Error>>>()?;
    let _ = timeout(Duration::from_secs(seconds.parse()?), crowd.count()).await;
    Ok(())
}

async fn work(client: Client, index: usize, absent: &Cell<usize>) {
    let (mut held, mut is_in_touch, mut pause) = (None::<(u64, String)>, false, PAUSES.0);
    loop {
        let is_answered = if let Some((run, lease)) = &held {
            sleep(HEARTBEAT).await;
            client.heartbeat(*run, lease).await.is_ok_and(|reply| !reply.cancel)
        } else {
            // A long poll would hide the moment of its return.
            let request = CheckIn {
                worker: Some(format!("crowd-{index}")),
                wait: is_in_touch.then_some(20.0),
                ..CheckIn::default()
            };
            let reply = client.check_in(&request).await;
            reply.map(|mut reply| held = reply.runs.pop().map(|run| (run.id, run.lease))).is_ok()
        };
        if is_answered != is_in_touch {
            is_in_touch = is_answered;
            absent.update(|absent| if is_answered { absent - 1 } else { absent + 1 });
            if absent.get() == 0 {
                println!("all are in touch");
            }
        }
        if !is_answered && held.is_none() {
            sleep(pause).await;
        }
        pause = if is_answered { PAUSES.0 } else { (2 * pause).min(PAUSES.1) };
    }
}
