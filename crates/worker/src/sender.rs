//! Gets results to the master, however long it is away.

use std::time::Duration;

use emcee_protocol::{CheckIn, ClientError, Delivery, Letter, Outbox, ReportReply};
use tokio::time::{sleep, timeout};
use tracing::{error, info, warn};

use crate::link::Link;

/// A result that is not acknowledged in this time goes to disk.
const GRACE: Duration = Duration::from_millis(500);
const SWEEP_INTERVAL: Duration = Duration::from_secs(5);
/// How long a worker that is ending still tries, once the result is on disk.
pub(crate) const LAST_CHANCE: Duration = Duration::from_secs(2);

pub(crate) struct ResultSender<'a> {
    pub(crate) link: &'a Link,
    pub(crate) outbox: Outbox,
}

impl ResultSender<'_> {
    /// Gives the master's acknowledgement. It may return without one once the letter is safe on
    /// disk, if `leaving` completes or `give_up` says so. Only the first try has the `next` check-in.
    pub(crate) async fn deliver(
        &self,
        letter: &Letter,
        next: Option<CheckIn>,
        leaving: impl Future<Output = ()>,
        give_up: impl Fn(Duration) -> bool,
    ) -> Option<ReportReply> {
        let report =
            async |client: &emcee_protocol::Client| client.report(letter.run, &letter.report).await;
        let delivery = Delivery { report: letter.report.clone(), next };
        let first_try = self.link.ask(async |client| client.deliver(letter.run, &delivery).await);
        if let Ok(Ok(reply)) = timeout(GRACE + letter.report.time_to_send(), first_try).await {
            note_reply(letter, &reply);
            return Some(reply);
        }
        let kept = self.outbox.keep(letter);
        if let Err(cause) = &kept {
            error!(
                "cannot keep run {}'s result on disk, so it is held in memory: {cause}",
                letter.run
            );
        }
        let left = async {
            leaving.await;
            if kept.is_ok() { sleep(LAST_CHANCE).await } else { std::future::pending().await }
        };
        let reply = tokio::select! {
            reply = self.link.insist(&report, |_, away| kept.is_ok() && give_up(away)) => Some(reply),
            () = left => None,
        };
        let is_settled = reply.as_ref().is_some_and(|reply| self.settle(letter, reply));
        if let (false, Ok(path)) = (is_settled, kept) {
            info!("run {}'s result waits in {}", letter.run, path.display());
        }
        reply?.ok()
    }

    /// Delivers what other workers have left in the outbox.
    pub(crate) async fn sweep(&self) {
        for letter in self.outbox.letters() {
            let reply =
                self.link.ask(async |client| client.report(letter.run, &letter.report).await);
            if !self.settle(&letter, &reply.await) {
                break;
            }
        }
    }

    pub(crate) async fn keep_sweeping(&self) {
        loop {
            sleep(SWEEP_INTERVAL).await;
            self.sweep().await;
        }
    }

    /// Takes a letter out of the outbox if the master has had its say, and says whether it has.
    fn settle(&self, letter: &Letter, reply: &Result<ReportReply, ClientError>) -> bool {
        match reply {
            Ok(reply) => {
                note_reply(letter, reply);
                self.outbox.delivered(letter);
            }
            Err(cause) if cause.is_rejection() => {
                error!("run {}'s result is kept in the outbox, but {cause}", letter.run);
                self.outbox.rejected(letter);
            }
            Err(_) => return false,
        }
        true
    }
}

fn note_reply(letter: &Letter, reply: &ReportReply) {
    if let Some(reason) = &reply.unusable {
        warn!("run {} counts as failed: {reason}", letter.run);
    }
}
