//! Keeps a run's lease, and takes what the run prints to the master.

use std::path::PathBuf;
use std::time::Duration;

use emcee_protocol::{Assignment, ClientError, Progress, ProgressReply};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::blocking::blocking;
use crate::link::Link;
use crate::printed::Cursor;

const LONGEST_INTERVAL: Duration = Duration::from_secs(10);
/// Before the first heartbeat, and between two while somebody reads the log.
const SHORT_INTERVAL: Duration = Duration::from_secs(1);
/// The most bytes of each stream in a heartbeat, if nobody is reading them and if somebody is. Even as
/// escapes in JSON they fit in a request.
const GLIMPSE: u64 = 2 << 10;
const READING: u64 = 64 << 10;

pub(crate) struct Heartbeat<'a> {
    link: &'a Link,
    run: &'a Assignment,
    sent: Cursor,
    is_watched: bool,
    has_begun: bool,
}

impl<'a> Heartbeat<'a> {
    pub(crate) fn new(link: &'a Link, run: &'a Assignment) -> Self {
        Self { link, run, sent: Cursor::default(), is_watched: false, has_begun: false }
    }

    /// Beats for ever, and cancels the run if the master no longer wants it.
    pub(crate) async fn keep_lease(
        &mut self,
        lease_seconds: u64,
        folder: impl Fn() -> Option<PathBuf>,
        cancel: &CancellationToken,
    ) {
        let usual = (Duration::from_secs(lease_seconds.max(1)) / 4).min(LONGEST_INTERVAL);
        loop {
            sleep(if self.is_watched || !self.has_begun {
                usual.min(SHORT_INTERVAL)
            } else {
                usual
            })
            .await;
            self.has_begun = true;
            match self.beat(folder()).await {
                Ok(reply) if reply.cancel => cancel.cancel(),
                Err(error) if error.is_rejection() => cancel.cancel(),
                _ => {}
            }
        }
    }

    /// Sends the last of the log, if a reader may have had the rest.
    pub(crate) async fn finish(mut self, folder: Option<PathBuf>) {
        if self.sent != Cursor::default() {
            // The result must not wait long for an absent master before it goes to disk.
            let _ = timeout(Duration::from_millis(500), self.beat(folder)).await;
        }
    }

    async fn beat(&mut self, folder: Option<PathBuf>) -> Result<ProgressReply, ClientError> {
        let (sent, most) = (self.sent, if self.is_watched { READING } else { GLIMPSE });
        let news =
            blocking(move || folder.map(|folder| sent.advance(&folder, most)).unwrap_or_default());
        // A file system that hangs must not cost the run its lease.
        let (printed, sent) = timeout(SHORT_INTERVAL, news).await.unwrap_or((String::new(), sent));
        let progress = Progress::new(&self.run.lease, printed);
        let reply =
            self.link.ask(async |client| client.progress(self.run.id, &progress).await).await?;
        (self.sent, self.is_watched) = (sent, reply.watched);
        Ok(reply)
    }
}
