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
/// A host that has never worked is given up after this many. One that has is tried for ever.
const MOST_ATTEMPTS: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_millis(500);

/// What the hosts of a pool share.
struct Fleet {
    pool: SshPool,
    context: Context,
    parcel: Parcel,
    turns: Semaphore,
}

impl Pool for SshPool {
    async fn run(self, context: Context) {
        let parcel = match Parcel::pack(&context.site).await {
            Ok(parcel) => parcel,
            Err(error) => {
                let problem = format!("cannot read what the hosts need: {error}");
                context.alert(&problem);
                return context.give_up(problem);
            }
        };
        self.hosts.iter().for_each(|host| context.show_member(host, "starting", None));
        let fleet = Arc::new(Fleet {
            pool: self,
            context,
            parcel,
            turns: Semaphore::new(CONNECTING_AT_ONCE),
        });
        let hosts = fleet.pool.hosts.iter().cloned();
        let keepers: JoinSet<_> = hosts.map(|host| keep_connected(host, fleet.clone())).collect();
        let causes: Option<Vec<_>> = keepers.join_all().await.into_iter().collect();
        if let Some(cause) = causes.and_then(|mut causes| causes.pop()) {
            fleet.context.give_up(format!("no host can be used. {cause}"));
        }
    }
}

/// Gives the cause if the host is given up, and nothing when the pool closes.
async fn keep_connected(host: String, fleet: Arc<Fleet>) -> Option<String> {
    let context = &fleet.context;
    let session = Session::new(&host, &fleet);
    let (mut failures, mut has_worked) = (0, false);
    loop {
        let Ending::Failed { cause, lasted } = session.run().await else { return None };
        // The worker may live on and finish its runs, so its leases are left alone.
        let worked = context.board.take_progress(&session.worker) > Progress::Unheard || lasted;
        has_worked |= worked;
        failures = if worked { 1 } else { failures + 1 };
        context.show_member(&host, "down", Some(cause.clone()));
        if failures == MOST_ATTEMPTS {
            let plan = if has_worked { "is still being tried" } else { "is given up" };
            let problem = format!("{host} {plan} after {failures} attempts: {cause}");
            context.alert(&problem);
            if !has_worked {
                return Some(problem);
            }
        } else if failures == 1 {
            warn!("{host}: {cause}; trying again");
        }
        if !context.pause(backoff(FIRST_PAUSE, failures)).await {
            return None;
        }
    }
}
