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

use emcee_protocol::{Assignment, Bundle, BundleReply, CheckIn, CheckInReply, Client, TimedReport};
use futures_util::future::join_all;
use tokio::task::yield_now;
use tokio::time::{Instant, sleep, sleep_until, timeout_at};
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
        let deadline = Instant::now() + PATIENCE.min(Duration::from_secs(terms.lease_seconds) / 4);
        let (size, mut next) = (next_size(&earlier), None);
        if let Ok(Some(BundleReply { results, next: offer, .. })) =
            timeout_at(deadline, self.exchange(&earlier, size)).await
        {
            let mut replies = results.into_iter();
            for made in mem::take(&mut earlier) {
                match replies.next().flatten() {
                    Some(reply) => made.tidy(&reply).await,
                    None => earlier.push(made),
                }
            }
            next = Some(offer);
        }
        if next.is_some() && earlier.is_empty() && size > 0 {
            tokio::select! {
                biased;
                () = bundle.abandoned.cancelled() => {}
                () = bundle.complete.cancelled() => return next,
                () = sleep_until(deadline) => {}
            }
        }
        bundle.abandoned.cancel();
        let unmade =
            bundle.waiting.take().into_iter().chain(next.into_iter().flat_map(|of| of.runs));
        let unreported = earlier.into_iter().chain(bundle.made.take());
        tokio::join!(
            join_all(unreported.map(|made| self.report(made, None))),
            join_all(unmade.map(|run| self.give_back(run)))
        );
        None
    }

    async fn exchange(&self, made: &[Made], size: usize) -> Option<BundleReply> {
        let timed = |made: &Made| TimedReport::new(made.letter.clone(), made.took.as_secs_f64());
        let next = CheckIn { slots: Some(size), ..self.check_in() };
        let bundle = Bundle::new(made.iter().map(timed).collect(), next, self.slots);
        if let [first, .., last] = made {
            info!("{} runs are done, from {} to {}", made.len(), first.letter.run, last.letter.run);
        }
        let reply = self.link.ask(async |client| client.exchange(&bundle).await).await;
        // An older master refuses all bundles, and any master those of curves and fields.
        reply.inspect_err(|error| self.may_bundle.update(|may| may && !error.is_rejection())).ok()
    }

    /// Tries for as long as a result would be, so that a restarted master need not wait out the lease.
    async fn give_back(&self, run: Assignment) {
        let release = async |client: &Client| client.release(run.id, &run.lease).await;
        tokio::select! {
            _ = self.link.insist(release, |_, away| self.is_out_of_patience(away)) => {}
            () = async { self.leaving.cancelled().await; sleep(LAST_CHANCE).await } => {}
        }
    }
}

/// As many runs as would take [`WORK`], to judge by these, but not many more than these. It is zero if
/// that would be no bundle.
fn next_size(made: &[Made]) -> usize {
    let most = (GROWTH * made.len()).clamp(GROWTH, MOST_RUNS);
    let mean = made.iter().map(|made| made.took).sum::<Duration>() / made.len().max(1) as u32;
    Some(most.min(WORK.div_duration_f64(mean) as usize)).filter(|&runs| runs > 1).unwrap_or(0)
}
