//! One slot of a worker: ask for a run, make it, report, and ask again.

use std::cell::OnceCell;
use std::fs::{self, File, TryLockError};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use emcee_machine::Job;
use emcee_protocol::{Assignment, CheckIn, CheckInReply, Client, ClientError, Letter, Report};
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use crate::blocking::blocking;
use crate::heartbeat::Heartbeat;
use crate::placement::{Seat, is_job_ending};
use crate::resumption::Tenancy;
use crate::runner::{Outcome, Runner};
use crate::worker::Worker;
use crate::{Error, room};

const LONG_POLL: Duration = Duration::from_secs(20);
const RELEASE_TIMEOUT: Duration = Duration::from_secs(2);
/// After a run that is quicker than this, a check-in of its own would be much of the slot's time.
const QUICK: Duration = Duration::from_millis(200);

/// What a run leaves for its slot to do.
#[derive(Default)]
struct Sequel {
    /// The reply to a check-in that went with the result.
    offer: Option<CheckInReply>,
    /// A folder that has no room.
    full: Option<PathBuf>,
}

impl Worker<'_> {
    pub(crate) async fn serve(&self, slot: usize) -> Result<(), Error> {
        let leaving = &self.leaving;
        let _occupied = leaving.run_until_cancelled(self.occupy(slot)).await;
        let (sibling, siblings) = self.options.sibling;
        let seat = Seat { index: sibling * self.slots + slot, among: siblings * self.slots };
        let mut sequel = Sequel::default();
        while self.claim_run() {
            let reply = match sequel.offer.filter(|offer| self.ends_waiting(offer)) {
                Some(offer) => offer,
                None => match leaving.run_until_cancelled(self.wait_for_run()).await {
                    Some(reply) => reply?,
                    None => break,
                },
            };
            let Some(run) = reply.runs.first() else { break };
            sequel = self.attend((run, seat), &reply).await?;
            if let Some(folder) = &sequel.full {
                leaving.run_until_cancelled(room::wait_for(folder)).await;
            }
        }
        Ok(())
    }

    /// Takes one of the runs that `max_runs` allows.
    fn claim_run(&self) -> bool {
        self.runs_left.replace(self.runs_left.get().saturating_sub(1)) > 0
    }

    fn check_in(&self) -> CheckIn {
        CheckIn {
            worker: Some(self.options.name.clone()),
            slots: Some(1),
            wait: Some(LONG_POLL.as_secs_f64()),
            time_left: self.deadline.map(|deadline| (deadline - Instant::now()).as_secs_f64()),
        }
    }

    /// Waits until no earlier worker of this name has the slot, and has it while the file is open.
    pub(crate) async fn occupy(&self, slot: usize) -> Option<File> {
        let folder = self.options.successor.then(|| self.home.join("slots"))?;
        fs::create_dir_all(&folder).ok()?;
        let name = format!("{}.{slot}", self.options.name.replace('/', "_"));
        let file = File::create(folder.join(name)).ok()?;
        // On a file system with no locks, two runs sharing a slot for a while is the lesser evil.
        while let Err(TryLockError::WouldBlock) = file.try_lock() {
            sleep(Duration::from_millis(100)).await;
        }
        Some(file)
    }

    /// The reply has no run if this worker will never get another.
    async fn wait_for_run(&self) -> Result<CheckInReply, Error> {
        let check_in = async |client: &Client| client.check_in(&self.check_in()).await;
        loop {
            let reply =
                self.link.insist(&check_in, |_, away| self.is_out_of_patience(away)).await?;
            if self.ends_waiting(&reply) {
                return Ok(reply);
            }
        }
    }

    fn ends_waiting(&self, reply: &CheckInReply) -> bool {
        if reply.finished {
            info!("the campaign is over");
            self.leaving.cancel();
        } else if let Some(needed) = reply.time_needed {
            info!("too little time is left for another run, which needs {needed:.0} s");
        }
        reply.finished || reply.time_needed.is_some() || !reply.runs.is_empty()
    }

    /// Makes a run and reports it, or else gives it back.
    async fn attend(
        &self,
        (run, seat): (&Assignment, Seat),
        terms: &CheckInReply,
    ) -> Result<Sequel, Error> {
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

        // An interrupted run's checkpoints must stay.
        let is_over = matches!(outcome, Ok(Some(_)));
        let tidy = async |succeeded| {
            if let Some((runner, folder)) =
                used.into_inner().filter(|(runner, _)| is_over || !runner.resumes())
            {
                runner.tidy(folder, succeeded).await;
            }
        };
        let Ok(Some(Outcome { report, .. })) = outcome else {
            info!("run {} was given up", run.id);
            // If this fails, the lease runs out by itself.
            let release = self.link.ask(async |client| client.release(run.id, &run.lease).await);
            let _ = timeout(RELEASE_TIMEOUT, release).await;
            tidy(false).await;
            return outcome.map(|_| Sequel { offer: None, full });
        };
        match &report.error {
            Some(error) => warn!("run {} failed: {error}", run.id),
            None => info!("run {} is done", run.id),
        }
        let letter = Letter { run: run.id, report: Report { lease: run.lease.clone(), ..report } };
        let leaving = self.leaving.cancelled();
        let goes_on =
            self.options.max_runs.is_none() && !self.leaving.is_cancelled() && full.is_none();
        let next = (goes_on && started.elapsed() < QUICK).then(|| self.check_in());
        let reply =
            self.sender.deliver(&letter, next, leaving, |away| self.is_out_of_patience(away));
        // Until the master has the result, the folder may be all that there is of it.
        let Some(reply) = reply.await else { return Ok(Sequel { offer: None, full }) };
        tidy(letter.report.error.is_none() && reply.unusable.is_none()).await;
        Ok(Sequel { offer: reply.next, full })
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
