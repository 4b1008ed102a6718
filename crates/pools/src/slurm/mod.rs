//! Workers in pilot jobs, which take their runs only once they have started.
//!
//! The pool stores nothing. Its jobs carry a name that no others have, and each round begins by
//! listing them, so a restart or a submission whose answer was lost leads to no doubles.

mod commands;
mod job;

use std::collections::{BTreeMap, VecDeque};
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use emcee_campaign::SlurmPool;
use emcee_protocol::PoolMember;
use tokio::time::{Instant, sleep, timeout};
use tracing::{info, warn};

use self::commands::{Failure, Listing, Slurm};
use crate::board::Progress;
use crate::{Closing, Context, Event, Pool, backoff, log_excerpt};

/// The pool pauses when this many jobs in a row have ended with nothing to show.
const MOST_FAILURES: u32 = 3;
/// A first pause lasts this many times `poll`, and each further one twice as long as the last.
const POLLS_IN_A_PAUSE: u32 = 10;
const FAILURES_SHOWN: usize = 5;
/// The state of a job that Slurm has forgotten.
const UNLISTED: &str = "ENDED";

struct Job {
    listing: Listing,
    /// How it ends says nothing of the pool: we cancelled it, or it began under an earlier master.
    excused: bool,
}

struct Keeper<'a> {
    pool: &'a SlurmPool,
    context: &'a Context,
    slurm: Slurm<'a>,
    arguments: Vec<OsString>,
    jobs: BTreeMap<u64, Job>,
    failed: VecDeque<PoolMember>,
    failures_in_a_row: u32,
    refusals_in_a_row: u32,
    no_submission_before: Instant,
    paused_until: Option<Instant>,
    /// How often it has paused since a job last finished a run.
    pauses: u32,
}

impl Pool for SlurmPool {
    async fn run(self, context: Context) {
        let mut keeper = Keeper {
            pool: &self,
            context: &context,
            slurm: Slurm { job_name: job_name(&context), folder: &context.site.folder },
            arguments: Vec::new(),
            jobs: BTreeMap::new(),
            failed: VecDeque::new(),
            failures_in_a_row: 0,
            refusals_in_a_row: 0,
            no_submission_before: Instant::now(),
            paused_until: None,
            pauses: 0,
        };
        let mut resumptions = context.board.resumptions();
        let rounds = async {
            loop {
                keeper.round().await;
                if timeout(self.poll, resumptions.changed()).await.is_ok() {
                    // The operator has probably mended what was wrong, and will want to hear if not.
                    (keeper.failures_in_a_row, keeper.pauses) = (0, 0);
                    keeper.resume();
                }
            }
        };
        let why = tokio::select! {
            never = rounds => never,
            why = context.closing() => why,
        };
        if why == Closing::Finished {
            keeper.cancel_all().await;
        }
    }
}

/// A copy of a state folder has the same campaign id, but must not adopt the original's jobs.
fn job_name(context: &Context) -> String {
    // FNV-1a, since the standard hasher may change between the versions around a restart.
    let path = context.site.state.path().as_os_str().as_bytes();
    let hash = path
        .iter()
        .fold(0x811c_9dc5_u32, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    format!("emcee-{}-{}-{hash:08x}", context.site.campaign_id, context.name)
}

impl Keeper<'_> {
    async fn round(&mut self) {
        if self.paused_until.is_some_and(|until| until <= Instant::now()) {
            self.resume();
        }
        if self.arguments.is_empty() && !self.is_paused() {
            match job::prepare(self.pool, self.context) {
                Ok(arguments) => self.arguments = arguments,
                Err(error) => self.pause(format!("cannot write the job script: {error}")),
            }
        }
        let outcome = match self.slurm.list().await {
            Ok(listings) => {
                self.observe(listings);
                self.adjust().await
            }
            // Jobs that cannot be listed are unknown, not gone.
            Err(failure) if !self.jobs.is_empty() => Err(Failure::Silence(failure.to_string())),
            Err(failure) => Err(failure),
        };
        match outcome {
            _ if self.is_paused() => {}
            Err(Failure::Refusal(reason)) => self.pause(reason),
            Err(failure) => {
                warn!("pool `{}` will try again: {failure}", self.context.name);
                self.context.show(|status| status.problem = Some(failure.to_string()));
            }
            Ok(()) if self.refusals_in_a_row > 0 => {}
            Ok(()) => self.context.show(|status| status.problem = None),
        }
        self.show_jobs();
    }

    fn observe(&mut self, listings: Vec<Listing>) {
        let mut listings: BTreeMap<_, _> = listings.into_iter().map(|job| (job.id, job)).collect();
        for (id, mut job) in std::mem::take(&mut self.jobs) {
            match listings.remove(&id) {
                Some(listing) if !listing.has_ended() => {
                    if listing.is_pending() && !job.listing.is_pending() {
                        info!("job {id} was requeued");
                        self.context.board.send(Event::WorkerGone(self.worker(id)));
                    }
                    job.listing = listing;
                    self.jobs.insert(id, job);
                }
                ended => self.bury(&job, ended.as_ref().map_or(UNLISTED, |listing| &listing.state)),
            }
        }
        for (id, listing) in listings {
            if !listing.has_ended() {
                info!("pool `{}` adopted job {id}", self.context.name);
                self.jobs.insert(id, Job { excused: !listing.is_pending(), listing });
            } else if self.context.board.demand().busy.contains(&*self.worker(id)) {
                self.report_end(id, &listing.state);
            }
        }
    }

    /// A job that is no longer listed may have ended in any way, so its leases are left to expire.
    fn report_end(&self, id: u64, state: &str) {
        match state {
            "FAILED" | "OUT_OF_MEMORY" => self.context.board.crashed(self.worker(id)),
            UNLISTED => {}
            _ => self.context.board.send(Event::WorkerGone(self.worker(id))),
        }
    }

    /// Decides whether a job that has ended is a sign that the next would fare no better.
    fn bury(&mut self, job: &Job, state: &str) {
        let (id, worker) = (job.listing.id, self.worker(job.listing.id));
        let progress = self.context.board.take_progress(&worker);
        self.report_end(id, state);
        let ended_by_others = ["CANCELLED", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL"].contains(&state);
        let (fault, advice) = match progress {
            Progress::Reported => return (self.failures_in_a_row, self.pauses) = (0, 0),
            Progress::Endangered => return,
            _ if job.excused || ended_by_others => return,
            Progress::CheckedIn
                if self.context.board.demand().runs_wanted == 0 && state == "COMPLETED" =>
            {
                return;
            }
            Progress::CheckedIn => {
                ("before it finished a run", "Check that a run fits in a job's time and memory. ")
            }
            Progress::Unheard => ("before its worker reached the master", ""),
        };
        let reason = format!("ended as {state} {fault}");
        warn!("job {id} {reason}");
        self.failed.push_back(PoolMember {
            name: id.to_string(),
            state: "failed".into(),
            reason: Some(reason.clone()),
        });
        self.failed.drain(..self.failed.len().saturating_sub(FAILURES_SHOWN));
        self.failures_in_a_row += 1;
        self.no_submission_before =
            Instant::now() + backoff(self.pool.poll, self.failures_in_a_row) / 2;
        if self.failures_in_a_row >= MOST_FAILURES && !self.is_paused() {
            let log = log_excerpt(&self.context.log_file(&worker));
            self.pause(format!(
                "{MOST_FAILURES} jobs in a row failed. Job {id} {reason}. {advice}{log}"
            ));
        }
    }

    /// Submits and cancels, so that the jobs with no run are just enough for the runs with no job.
    async fn adjust(&mut self) -> Result<(), Failure> {
        let demand = self.context.board.demand();
        let runs_a_job = self.pool.workers.min(self.pool.runs_per_job.unwrap_or(usize::MAX));
        let needed = if self.is_paused() { 0 } else { demand.runs_wanted.div_ceil(runs_a_job) };
        // After a pause for failed jobs, one job at a time is tried until one has a run.
        let is_on_trial = self.failures_in_a_row >= MOST_FAILURES
            && !self.jobs.keys().any(|&id| demand.busy.contains(&*self.worker(id)));
        let needed = if is_on_trial { needed.min(1) } else { needed };
        let spare: Vec<_> = self
            .jobs
            .values()
            .map(|job| &job.listing)
            .filter(|job| job.state != "COMPLETING" && !demand.busy.contains(&*self.worker(job.id)))
            .collect();
        let excess = spare
            .len()
            .saturating_sub(needed)
            .max(self.jobs.len().saturating_sub(self.pool.max_jobs));
        let missing = needed
            .saturating_sub(spare.len())
            .min(self.pool.max_jobs.saturating_sub(self.jobs.len()));

        // A job that has started may only be between two runs, so it stays while there are any.
        let dispensable =
            spare.iter().rev().filter(|job| job.is_pending() || demand.runs_wanted == 0);
        let surplus: Vec<_> = dispensable.map(|job| job.id).take(excess).collect();
        if !surplus.is_empty() {
            self.jobs.iter_mut().for_each(|(id, job)| job.excused |= surplus.contains(id));
            self.slurm
                .cancel(&surplus)
                .await
                .map_err(|failure| Failure::Silence(failure.to_string()))?;
        }
        if Instant::now() < self.no_submission_before {
            return Ok(());
        }
        for _ in 0..missing {
            let id = self.slurm.submit(&self.arguments).await.inspect_err(|_| {
                self.refusals_in_a_row += 1;
                self.no_submission_before =
                    Instant::now() + backoff(self.pool.poll, self.refusals_in_a_row);
            })?;
            info!("pool `{}` submitted job {id}", self.context.name);
            let listing = Listing { id, state: "PENDING".into(), reason: "None".into() };
            self.jobs.insert(id, Job { listing, excused: false });
            self.refusals_in_a_row = 0;
        }
        self.refusals_in_a_row = 0;
        Ok(())
    }

    /// Cancels by name, which also catches a job whose submission was cut short.
    async fn cancel_all(&mut self) {
        let mut failure = None;
        for pause in [250, 500, 1000, 2000, 4000, 8000].map(Duration::from_millis) {
            match self.slurm.cancel_all().await {
                Err(Failure::Refusal(_)) if self.jobs.is_empty() => return,
                cancelled => failure = cancelled.err(),
            }
            sleep(pause).await;
            if self.slurm.list().await.is_ok_and(|jobs| jobs.iter().all(Listing::has_ended)) {
                return self
                    .context
                    .show(|status| status.members.retain(|job| job.state == "failed"));
            }
        }
        if let Some(failure) = failure {
            warn!(
                "cannot cancel the jobs ({failure}); try `scancel --name={}`",
                self.slurm.job_name
            );
        }
    }

    fn pause(&mut self, problem: String) {
        self.pauses += 1;
        let pause = backoff(self.pool.poll.saturating_mul(POLLS_IN_A_PAUSE), self.pauses);
        self.paused_until = Some(Instant::now() + pause);
        match self.pauses {
            1 => self.context.alert(&problem),
            _ => warn!("pool `{}` pauses again: {problem}", self.context.name),
        }
        self.context.show_pause(Some(problem));
    }

    fn is_paused(&self) -> bool {
        self.paused_until.is_some()
    }

    fn resume(&mut self) {
        self.no_submission_before = Instant::now();
        if self.paused_until.take().is_some() {
            info!("pool `{}` tries again", self.context.name);
            self.context.show_pause(None);
        }
    }

    fn show_jobs(&self) {
        let member = |Job { listing, .. }: &Job| PoolMember {
            name: listing.id.to_string(),
            state: if listing.is_pending() { "pending" } else { "running" }.to_owned(),
            reason: (listing.is_pending() && listing.reason != "None")
                .then(|| listing.reason.clone()),
        };
        let members = self.jobs.values().map(member).chain(self.failed.iter().cloned()).collect();
        self.context.show(|status| status.members = members);
    }

    fn worker(&self, id: u64) -> String {
        format!("{}-{id}", self.context.name)
    }
}
