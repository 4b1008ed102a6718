//! One attempt at a run: making it under its lease, and then reporting it or giving it back.

use std::cell::OnceCell;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use emcee_machine::Job;
use emcee_protocol::{Assignment, CheckIn, CheckInReply, ClientError, Letter, Report, ReportReply};
use tokio::time::{Instant, timeout};
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use crate::Error;
use crate::blocking::blocking;
use crate::heartbeat::Heartbeat;
use crate::placement::{Seat, is_job_ending};
use crate::resumption::Tenancy;
use crate::runner::{Outcome, Runner};
use crate::worker::Worker;

const RELEASE_TIMEOUT: Duration = Duration::from_secs(2);

/// What came of an attempt.
pub(crate) struct Attempted {
    /// `None` if the run was given back.
    pub(crate) made: Option<Made>,
    /// A folder that has no room.
    pub(crate) full: Option<PathBuf>,
}

/// A run that has ended, of which the master has yet to hear.
pub(crate) struct Made {
    pub(crate) letter: Letter,
    pub(crate) took: Duration,
    /// Its folder, and the runner that made it.
    used: Option<(Arc<Runner>, PathBuf)>,
}

impl Made {
    /// Until the master has the result, the folder may be all that there is of it.
    pub(crate) async fn tidy(self, reply: &ReportReply) {
        if let Some((runner, folder)) = self.used {
            runner
                .tidy(folder, self.letter.report.error.is_none() && reply.unusable.is_none())
                .await;
        }
    }
}

impl Worker<'_> {
    /// Makes a run, or else gives it back.
    pub(crate) async fn attempt(
        &self,
        (run, seat): (&Assignment, Seat),
        terms: &CheckInReply,
    ) -> Result<Attempted, Error> {
        let (cancel, started) = (self.control.stopping.child_token(), Instant::now());
        self.busy.update(|busy| busy + 1);
        let used = OnceCell::new();
        let mut heartbeat = Heartbeat::new(self.link, run);
        let folder = || used.get().map(|(_, folder): &(_, PathBuf)| folder.clone());
        let mut outcome = tokio::select! {
            outcome = self.make((run, seat), &terms.revision, &cancel, &used) => outcome,
            () = heartbeat.keep_lease(terms.lease_seconds, &folder, &cancel) => Ok(None),
        };
        heartbeat.finish(folder()).await;
        self.busy.update(|busy| busy - 1);
        let mut full = None;
        if matches!(&outcome, Ok(Some(made)) if made.may_be_cut_off || made.report.error.is_some())
        {
            full = self.current_runner().await.full_folder().await;
        }
        if full.is_some() {
            // A run that fills the disk by itself must not be made for ever.
            let is_repeat = !self.spoilt.borrow_mut().insert(run.id);
            outcome = Ok(is_repeat
                .then(|| Outcome::failure("the disk was full twice after this run".into())));
        }

        let used = used.into_inner();
        let Ok(Some(Outcome { report, .. })) = outcome else {
            info!("run {} was given up", run.id);
            // If this fails, the lease runs out by itself.
            let release = self.link.ask(async |client| client.release(run.id, &run.lease).await);
            let _ = timeout(RELEASE_TIMEOUT, release).await;
            // An interrupted run's checkpoints must stay.
            if let Some((runner, folder)) = used.filter(|(runner, _)| !runner.resumes()) {
                runner.tidy(folder, false).await;
            }
            return outcome.map(|_| Attempted { made: None, full });
        };
        let letter = Letter { run: run.id, report: Report { lease: run.lease.clone(), ..report } };
        Ok(Attempted { made: Some(Made { letter, took: started.elapsed(), used }), full })
    }

    /// Gets a result to the master or to disk, and gives the reply to the `next` check-in if there is one.
    pub(crate) async fn report(&self, made: Made, next: Option<CheckIn>) -> Option<CheckInReply> {
        match &made.letter.report.error {
            Some(error) => warn!("run {} failed: {error}", made.letter.run),
            None => info!("run {} is done", made.letter.run),
        }
        let (leaving, give_up) = (self.leaving.cancelled(), |away| self.is_out_of_patience(away));
        let reply = self.sender.deliver(&made.letter, next, leaving, give_up).await?;
        made.tidy(&reply).await;
        reply.next
    }

    /// Leaves in `used` the folder that the run has, and the runner that made it.
    async fn make(
        &self,
        (run, seat): (&Assignment, Seat),
        revision: &str,
        cancel: &CancellationToken,
        used: &OnceCell<(Arc<Runner>, PathBuf)>,
    ) -> Result<Option<Outcome>, Error> {
        let prepared = async {
            let runner = self.runner(revision, &run.inputs).await?;
            Ok((runner.prepare(run, seat).await?, runner))
        };
        let (mut prepared, runner) = match cancel.run_until_cancelled(prepared).await {
            Some(Ok(prepared)) => prepared,
            Some(Err(
                error @ (Error::OtherCampaign(_)
                | Error::Level(_)
                | Error::Master(ClientError::Outdated)),
            )) => {
                return Err(error);
            }
            Some(Err(Error::Master(error))) if !error.is_rejection() => return Ok(None),
            Some(Err(error)) => return Ok(Some(Outcome::failure(error.to_string()))),
            None => return Ok(None),
        };
        if let Some(prepared) = &prepared {
            used.get_or_init(|| (runner.clone(), prepared.launch.folder.clone()));
        }
        let started = Instant::now();
        let mut outcome = runner.run(run, prepared.as_mut(), &self.supervisor, cancel).await;
        let tenancy = prepared.and_then(|prepared| prepared.tenancy);
        if let Some(made) = &outcome
            && self.was_cut_short(made, started.elapsed()).await
        {
            outcome = None;
        }
        if let Some(tenancy) = tenancy {
            let leave = if outcome.is_some() { Tenancy::conclude } else { Tenancy::interrupt };
            blocking(move || leave(tenancy)).await;
        }
        Ok(outcome)
    }

    /// Whether a run seems to have ended only because its job is ending.
    async fn was_cut_short(&self, outcome: &Outcome, took: Duration) -> bool {
        let stopping = self.control.stopping.cancelled();
        if let Some(wait) = suspicion(outcome)
            && timeout(wait, stopping).await.is_ok()
        {
            return true;
        }
        let is_ending = is_job_ending(&outcome.report, took).await;
        if is_ending {
            info!("the job is being ended, so its runs cannot be believed");
            self.control.stop();
        }
        is_ending
    }
}

/// How long to wait for a signal of our own before believing an outcome.
///
/// A batch system that ends a job signals all its processes, in no order. A simulator that hears
/// first fails through no fault of its input, or exits cleanly with an unconverged value.
fn suspicion(outcome: &Outcome) -> Option<Duration> {
    let in_job = Job::current().is_some();
    if outcome.signalled || (in_job && outcome.report.error.is_some()) {
        Some(Duration::from_secs(1))
    } else {
        in_job.then_some(Duration::from_millis(200))
    }
}
