//! Workers on hosts that `ssh` reaches, with no shared file system and no open port.

mod bootstrap;
mod session;

use std::sync::Arc;
use std::time::Duration;

use emcee_campaign::SshPool;
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tracing::warn;

use self::bootstrap::Parcel;
use self::session::{Ending, Session};
use crate::board::Progress;
use crate::{Context, Pool, backoff};

/// A jump host drops connections at random beyond ten that have yet to log in.
const CONNECTING_AT_ONCE: usize = 6;
/// A host that has never worked is given up for a while after this many.
const MOST_ATTEMPTS: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_millis(500);
/// Before a host that was given up is tried again.
const FIRST_LONG_PAUSE: Duration = Duration::from_secs(30);

/// What the hosts of a pool share.
struct Fleet {
    pool: SshPool,
    context: Context,
    parcel: Parcel,
    turns: Semaphore,
}

impl Pool for SshPool {
    async fn run(self, context: Context) {
        let Some(parcel) = pack(&context).await else { return };
        self.hosts.iter().for_each(|host| context.show_member(host, "starting", None));
        let fleet = Arc::new(Fleet {
            pool: self,
            context,
            parcel,
            turns: Semaphore::new(CONNECTING_AT_ONCE),
        });
        let hosts = fleet.pool.hosts.iter().cloned();
        let keepers: JoinSet<_> = hosts.map(|host| keep_connected(host, fleet.clone())).collect();
        keepers.join_all().await;
    }
}

/// Tries until it succeeds, or the pool closes.
async fn pack(context: &Context) -> Option<Parcel> {
    let mut failures = 0;
    loop {
        let problem = match Parcel::pack(&context.site).await {
            Ok(parcel) => {
                context.show_pause(None);
                return Some(parcel);
            }
            Err(error) => format!("cannot read what the hosts need: {error}"),
        };
        failures += 1;
        if failures == 1 {
            context.alert(&problem);
        }
        context.show_pause(Some(problem));
        context.wait(backoff(FIRST_LONG_PAUSE, failures)).await.then_some(())?;
    }
}

/// Keeps a worker on the host until the pool closes.
async fn keep_connected(host: String, fleet: Arc<Fleet>) {
    let context = &fleet.context;
    let session = Session::new(&host, &fleet);
    let (mut failures, mut has_worked) = (0, false);
    loop {
        let Ending::Failed { cause, lasted } = session.run().await else { return };
        // The worker may live on and finish its runs, so its leases are left alone.
        let worked = context.board.take_progress(&session.worker) > Progress::Unheard || lasted;
        has_worked |= worked;
        failures = if worked { 1 } else { failures + 1 };
        context.show_member(&host, "down", Some(cause.clone()));
        let plan = if has_worked { "is still being tried" } else { "is given up" };
        let problem = format!("{host} {plan} after {failures} attempts: {cause}");
        if failures == MOST_ATTEMPTS {
            context.alert(&problem);
        } else if failures == 1 {
            warn!("{host}: {cause}; trying again");
        }
        let mut pause = backoff(FIRST_PAUSE, failures);
        if failures >= MOST_ATTEMPTS && !has_worked {
            let (size, problem) =
                (fleet.pool.hosts.len(), format!("no host can be used. {problem}"));
            context.board.cannot_start(context.index, &session.worker, size, &problem);
            pause = backoff(FIRST_LONG_PAUSE, failures + 1 - MOST_ATTEMPTS);
        }
        if !context.wait(pause).await {
            return;
        }
    }
}
