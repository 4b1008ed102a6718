//! Runs that take less time than a request and a commit. While a slot makes one bundle of them, it
//! reports the last and fetches the next, so it never waits for the master.
//!
//! Anything unusual ends this: a failure, a slow run, a master that does not answer. The slot then
//! reports what it has made, gives the rest back, and goes on with one run at a time.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::mem;
use std::path::PathBuf;
use std::time::Duration;

use emcee_protocol::{
    Assignment, Bundle, BundleReply, CheckIn, CheckInReply, Client, ClientError, TimedReport,
};
use futures_util::future::join_all;
use tokio::task::yield_now;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::sync::CancellationToken;
use tracing::info;

use crate::Error;
use crate::attempt::{Attempted, Made};
use crate::blocking::in_place_until;
use crate::placement::Seat;
use crate::sender::LAST_CHANCE;
use crate::slot::Sequel;
use crate::worker::Worker;

/// How much work a bundle should hold.
const WORK: Duration = Duration::from_millis(40);
const FLEETING: Duration = Duration::from_millis(20);
const MOST_RUNS: usize = 128;
/// A bundle has at most this many times the runs of an earlier one.
const GROWTH: usize = 4;
/// The longest that a bundle's runs and results wait, with no heartbeat and not on disk.
const PATIENCE: Duration = Duration::from_secs(1);

/// Whether a run has succeeded, and so quickly that such runs are worth bundling.
pub(crate) fn is_fleeting(made: &Made) -> bool {
    made.letter.report.error.is_none() && made.took < FLEETING
}

/// A bundle, as far as it has got.
#[derive(Default)]
struct Progress {
    waiting: RefCell<VecDeque<Assignment>>,
    made: RefCell<Vec<Made>>,
    /// No further run of it will end.
    complete: CancellationToken,
    /// No further run of it may start, and no further result be left in it.
    abandoned: CancellationToken,
}

impl Worker<'_> {
    /// Begins with the runs of `offer`, and ends when the master has no more or something is unusual.
    pub(crate) async fn work_in_bundles(
        &self,
        mut offer: CheckInReply,
        seat: Seat,
    ) -> Result<Sequel, Error> {
        let mut made = Vec::new();
        while !offer.runs.is_empty() || !made.is_empty() {
            let bundle = Progress::default();
            bundle.waiting.borrow_mut().extend(mem::take(&mut offer.runs));
            // Polled first, so that its request is on its way before any run starts.
            let supply = self.supply(&bundle, made, &offer);
            let (next, full) = tokio::join!(biased; supply, self.make_all(&bundle, &offer, seat));
            match (next, full?) {
                (Some(next), _) => (offer, made) = (next, bundle.made.take()),
                (None, full) => return Ok(Sequel { offer: None, full }),
            }
        }
        Ok(Sequel { offer: Some(offer), full: None })
    }

    /// Makes a bundle's runs in turn. Gives a folder that has no room, if that is why it has stopped.
    async fn make_all(
        &self,
        bundle: &Progress,
        terms: &CheckInReply,
        seat: Seat,
    ) -> Result<Option<PathBuf>, Error> {
        let _complete = bundle.complete.drop_guard_ref();
        let unusual = bundle.abandoned.drop_guard_ref();
        // A test problem never waits, and would otherwise hold up the request.
        yield_now().await;
        while !self.leaving.is_cancelled() {
            let Some(run) = bundle.waiting.borrow_mut().pop_front() else {
                unusual.disarm();
                break;
            };
            // Several slots share one thread, which would then be their bottleneck.
            let until = Instant::now() + if self.slots == 1 { FLEETING } else { Duration::ZERO };
            let Attempted { made, full } =
                in_place_until(until, self.attempt((&run, seat), terms)).await?;
            let goes_on = full.is_none() && !bundle.abandoned.is_cancelled();
            match made {
                Some(made) if goes_on && made.letter.report.error.is_none() => {
                    bundle.made.borrow_mut().push(made);
                }
                Some(made) => {
                    bundle.abandoned.cancel();
                    self.report(made, None).await;
                    return Ok(full);
                }
                None => return Ok(full),
            }
        }
        Ok(None)
    }

    /// Trades the `earlier` results for the runs that follow `bundle`, and gives those once it is
    /// complete. Otherwise it leaves the slot with no run that waits, and no result.
    async fn supply(
        &self,
        bundle: &Progress,
        mut earlier: Vec<Made>,
        terms: &CheckInReply,
    ) -> Option<CheckInReply> {
        let patience = PATIENCE.min(Duration::from_secs(terms.lease_seconds) / 4);
        let (deadline, size) = (Instant::now() + patience, next_size(&earlier));
        let next = self.exchange(&mut earlier, size, patience).await;
        if next.is_some() && earlier.is_empty() && size > 0 {
            tokio::select! {
                biased;
                () = bundle.abandoned.cancelled() => {}
                () = bundle.complete.cancelled() => return next,
                () = sleep_until(deadline) => {}
            }
        }
        bundle.abandoned.cancel();
        let mut unmade = Vec::from(bundle.waiting.take());
        earlier.extend(bundle.made.take());
        if let Some(next) = next {
            unmade.extend(next.runs);
            self.exchange(&mut earlier, 0, patience).await;
        }
        let reporting = join_all(earlier.into_iter().map(|made| self.report(made, None)));
        tokio::join!(reporting, self.give_back(unmade));
        None
    }

    /// Reports runs and asks for `size` more. Those that are not acknowledged stay in `made`.
    async fn exchange(
        &self,
        made: &mut Vec<Made>,
        size: usize,
        patience: Duration,
    ) -> Option<CheckInReply> {
        let timed = |made: &Made| TimedReport::new(made.letter.clone(), made.took.as_secs_f64());
        let mut bundle = self.asking_for(size);
        bundle.results = made.iter().map(timed).collect();
        let asking = self.link.ask(async |client| client.exchange(&bundle).await);
        let reply = timeout(patience, asking).await.ok()?;
        // An older master refuses all bundles, and any master those of curves and fields.
        let refused =
            |error: &ClientError| self.may_bundle.update(|may| may && !error.is_rejection());
        let BundleReply { results, next, .. } = reply.inspect_err(refused).ok()?;
        if let [first, .., last] = &made[..] {
            info!("{} runs are done, from {} to {}", made.len(), first.letter.run, last.letter.run);
        }
        let mut replies = results.into_iter();
        for run in mem::take(made) {
            match replies.next().flatten() {
                Some(reply) => run.tidy(&reply).await,
                None => made.push(run),
            }
        }
        Some(next)
    }

    /// Tries for as long as a result would be, so that a restarted master need not wait out the leases.
    async fn give_back(&self, runs: Vec<Assignment>) {
        if runs.is_empty() {
            return;
        }
        let mut bundle = self.asking_for(0);
        bundle.unmade = runs;
        let release = async |client: &Client| match client.exchange(&bundle).await {
            Err(error) if error.is_rejection() => {
                let releases = bundle.unmade.iter().map(|run| client.release(run.id, &run.lease));
                join_all(releases).await.into_iter().collect()
            }
            reply => reply.map(drop),
        };
        tokio::select! {
            _ = self.link.insist(release, |_, away| self.is_out_of_patience(away)) => {}
            () = async { self.leaving.cancelled().await; sleep(LAST_CHANCE).await } => {}
        }
    }

    fn asking_for(&self, size: usize) -> Bundle {
        Bundle::new(CheckIn { slots: Some(size), ..self.check_in() }, self.slots)
    }
}

/// As many runs as would take [`WORK`], to judge by these, but not many more than these. It is zero if
/// that would be no bundle.
fn next_size(made: &[Made]) -> usize {
    let most = (GROWTH * made.len()).clamp(GROWTH, MOST_RUNS);
    let mean = made.iter().map(|made| made.took).sum::<Duration>() / made.len().max(1) as u32;
    Some(most.min(WORK.div_duration_f64(mean) as usize)).filter(|&runs| runs > 1).unwrap_or(0)
}
