//! Keeps as many jobs in a batch system as there is work for.
//!
//! The pool stores nothing. Its jobs carry a name that no others have, and each round begins by
//! listing them, so a restart or a submission whose answer was lost leads to no doubles.

use std::collections::VecDeque;
use std::time::Duration;

use emcee_campaign::BatchPool;
use emcee_protocol::PoolMember;
use tokio::time::{Instant, sleep, timeout};
use tracing::{info, warn};

use super::request::Request;
use super::shell::{Failure, Shell};
use super::system::{End, Listing, Query, State, System};
use crate::board::Progress;
use crate::{Closing, Context, Event, backoff, log_excerpt};

/// The pool pauses when this many jobs in a row have ended with nothing to show.
const MOST_FAILURES: u32 = 3;
/// A first pause lasts this many times `poll`, and each further one twice as long as the last.
const POLLS_IN_A_PAUSE: u32 = 10;
const FAILURES_SHOWN: usize = 5;

struct Job {
    listing: Listing,
    /// How it ends says nothing of the pool: we cancelled it, or it began under an earlier master.
    excused: bool,
}

struct Keeper<'a, S> {
    pool: &'a BatchPool,
    context: &'a Context,
    system: S,
    shell: Shell,
    request: Request<'a>,
    has_script: bool,
    /// In the order of their submission.
    jobs: Vec<Job>,
    /// Whether there may be others, from an earlier master or a submission whose answer was lost.
    may_have_more: bool,
    failed: VecDeque<PoolMember>,
    failures_in_a_row: u32,
    refusals_in_a_row: u32,
    no_submission_before: Instant,
    paused_until: Option<Instant>,
    /// How often it has paused since a job last finished a run.
    pauses: u32,
    /// Whether the operator has been told that a job is stuck.
    has_told_of_stuck: bool,
}

pub(super) async fn keep<S: System>(system: S, pool: &BatchPool, context: &Context) {
    let mut keeper = Keeper {
        pool,
        context,
        system,
        shell: Shell { folder: context.site.folder.clone(), misleads: S::misleads },
        request: Request::new(pool, context),
        has_script: false,
        jobs: Vec::new(),
        may_have_more: true,
        failed: VecDeque::new(),
        failures_in_a_row: 0,
        refusals_in_a_row: 0,
        no_submission_before: Instant::now(),
        paused_until: None,
        pauses: 0,
        has_told_of_stuck: false,
    };
    let mut resumptions = context.board.resumptions();
    let rounds = async {
        loop {
            keeper.round().await;
            if timeout(pool.poll, resumptions.changed()).await.is_ok() {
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

impl<S: System> Keeper<'_, S> {
    async fn round(&mut self) {
        if self.paused_until.is_some_and(|until| until <= Instant::now()) {
            self.resume();
        }
        if !self.has_script && !self.is_paused() {
            match self.request.write_script(S::OWN_ID, self.context) {
                Ok(()) => self.has_script = true,
                Err(error) => self.pause(format!("cannot write the job script: {error}")),
            }
        }
        let outcome = match self.list().await {
            Ok(listings) => {
                self.may_have_more = false;
                self.clear_broken(&listings).await;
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
            Ok(()) => self.show_stuck(),
        }
        self.show_jobs();
    }

    async fn list(&self) -> Result<Vec<Listing>, Failure> {
        let ids: Vec<_> = self.jobs.iter().map(|job| job.listing.id.as_str()).collect();
        let ids = match (self.may_have_more, ids.is_empty()) {
            (true, _) => None,
            (false, true) => return Ok(Vec::new()),
            (false, false) => Some(ids),
        };
        self.system.list(&self.shell, &Query { name: &self.request.name, ids }).await
    }

    async fn clear_broken(&self, listings: &[Listing]) {
        let broken = listings.iter().filter(|job| job.state == State::Broken);
        let ids: Vec<_> = broken.map(|job| job.id.clone()).collect();
        if !ids.is_empty() {
            // If this fails, the next round finds them again.
            let _ = self.system.cancel(&self.shell, &ids).await;
        }
    }

    fn observe(&mut self, mut listings: Vec<Listing>) {
        let is_over = |job: &Listing| job.has_ended() || job.state == State::Broken;
        for mut job in std::mem::take(&mut self.jobs) {
            let id = &job.listing.id;
            let own = listings.extract_if(.., |other| number(&other.id) == number(id)).last();
            match own.unwrap_or_else(|| Listing::new(id, State::Ended(End::Unknown), "", None)) {
                listing if is_over(&listing) => self.bury(&listing, job.excused),
                listing => {
                    if listing.is_waiting() && !job.listing.is_waiting() {
                        info!("job {id} was requeued");
                        self.context.board.send(Event::WorkerGone(self.worker(&listing)));
                    }
                    job.listing = listing;
                    self.jobs.push(job);
                }
            }
        }
        for listing in listings {
            if !is_over(&listing) {
                info!("pool `{}` adopted job {}", self.context.name, listing.id);
                self.jobs.push(Job { excused: !listing.is_waiting(), listing });
            } else if self.context.demand().busy.contains(&*self.worker(&listing)) {
                self.report_end(&listing);
            }
        }
    }

    /// A job that is no longer listed may have ended in any way, so its leases are left to expire.
    fn report_end(&self, job: &Listing) {
        match job.state {
            State::Ended(End::Crashed) => self.context.board.crashed(self.worker(job)),
            State::Ended(End::Unknown) => {}
            _ => self.context.board.send(Event::WorkerGone(self.worker(job))),
        }
    }

    /// Decides whether a job that has ended is a sign that the next would fare no better.
    fn bury(&mut self, job: &Listing, is_excused: bool) {
        let worker = self.worker(job);
        let progress = self.context.board.take_progress(&worker);
        self.report_end(job);
        let is_in_order = matches!(job.state, State::Ended(End::Completed | End::Unknown));
        let has_used_its_time = is_in_order || job.state == State::Ended(End::OutOfTime);
        let (fault, advice) = match progress {
            Progress::Reported => return (self.failures_in_a_row, self.pauses) = (0, 0),
            Progress::Endangered => return,
            _ if is_excused || job.state == State::Ended(End::ByOthers) => return,
            Progress::CheckedIn if is_in_order && self.context.demand().runs_wanted == 0 => {
                return;
            }
            // Its run goes on in the next.
            Progress::CheckedIn if has_used_its_time && self.pool.resources.resume => return,
            Progress::CheckedIn => {
                ("before it finished a run", "Check that a run fits in a job's time and memory. ")
            }
            Progress::Unheard => ("before its worker reached the master", ""),
        };
        let state = if job.word.is_empty() { String::new() } else { format!("as {} ", job.word) };
        let cause = job.reason.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default();
        let (id, reason) = (number(&job.id), format!("ended {state}{fault}{cause}"));
        warn!("job {id} {reason}");
        self.failed.push_back(PoolMember {
            name: id.into(),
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
        let demand = self.context.demand();
        let is_busy = |job: &Listing| demand.busy.contains(&*self.worker(job));
        let jobs = || self.jobs.iter().map(|job| &job.listing);
        let runs_a_job = self.pool.workers.min(self.pool.runs_per_job.unwrap_or(usize::MAX));
        let needed = if self.is_paused() { 0 } else { demand.runs_wanted.div_ceil(runs_a_job) };
        // After a pause for failed jobs, one job at a time is tried until one has a run.
        let is_on_trial = self.failures_in_a_row >= MOST_FAILURES && !jobs().any(is_busy);
        let needed = if is_on_trial { needed.min(1) } else { needed };
        let spare: Vec<_> =
            jobs().filter(|job| job.state != State::Ending && !is_busy(job)).collect();
        let excess = spare
            .len()
            .saturating_sub(needed)
            .max(self.jobs.len().saturating_sub(self.pool.max_jobs));
        let missing = needed
            .saturating_sub(spare.len())
            .min(self.pool.max_jobs.saturating_sub(self.jobs.len()));

        // A job that has started may only be between two runs, so it stays while there are any.
        let dispensable =
            spare.iter().rev().filter(|job| job.is_waiting() || demand.runs_wanted == 0);
        let surplus: Vec<_> = dispensable.map(|job| job.id.clone()).take(excess).collect();
        if !surplus.is_empty() {
            self.jobs.iter_mut().for_each(|job| job.excused |= surplus.contains(&job.listing.id));
            let cancelled = self.system.cancel(&self.shell, &surplus).await;
            cancelled.map_err(|failure| Failure::Silence(failure.to_string()))?;
        }
        if Instant::now() < self.no_submission_before {
            return Ok(());
        }
        for _ in 0..missing {
            let id = self.system.submit(&self.shell, &self.request).await.inspect_err(|_| {
                self.may_have_more = true;
                self.refusals_in_a_row += 1;
                self.no_submission_before =
                    Instant::now() + backoff(self.pool.poll, self.refusals_in_a_row);
            })?;
            info!("pool `{}` submitted job {id}", self.context.name);
            self.jobs
                .push(Job { listing: Listing::new(&id, State::Waiting, "", None), excused: false });
            self.refusals_in_a_row = 0;
        }
        self.refusals_in_a_row = 0;
        Ok(())
    }

    /// Goes by the name, which also catches a job whose submission was cut short.
    async fn cancel_all(&mut self) {
        self.may_have_more = true;
        let (mut live, mut failure) =
            (Vec::from_iter(self.jobs.iter().map(|job| job.listing.id.clone())), None);
        for pause in [250, 500, 1000, 2000, 4000, 8000].map(Duration::from_millis) {
            match self.list().await {
                Ok(jobs) => {
                    live =
                        jobs.into_iter().filter(|job| !job.has_ended()).map(|job| job.id).collect()
                }
                Err(Failure::Refusal(_)) => {}
                Err(silence) if live.is_empty() => {
                    failure = Some(silence);
                    sleep(pause).await;
                    continue;
                }
                Err(_) => {}
            }
            if live.is_empty() {
                return self
                    .context
                    .show(|status| status.members.retain(|job| job.state == "failed"));
            }
            failure = self.system.cancel(&self.shell, &live).await.err();
            sleep(pause).await;
        }
        if let Some(failure) = failure {
            warn!("cannot cancel the jobs ({failure}); their name is {}", self.request.name);
        }
    }

    /// A job that no wait will start is the pool's problem.
    fn show_stuck(&mut self) {
        let stuck = self.jobs.iter().map(|job| &job.listing).find(|job| job.state == State::Stuck);
        let problem = stuck.map(|job| {
            let reason = job.reason.as_deref().unwrap_or(&job.word);
            format!("job {} will not start as things stand: {reason}", number(&job.id))
        });
        if !std::mem::replace(&mut self.has_told_of_stuck, problem.is_some()) {
            problem.iter().for_each(|problem| self.context.alert(problem));
        }
        self.context.show(|status| status.problem = problem);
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
            name: number(&listing.id).into(),
            state: if listing.is_waiting() { "pending" } else { "running" }.to_owned(),
            reason: listing.reason.clone().filter(|_| listing.is_waiting()),
        };
        let members = self.jobs.iter().map(member).chain(self.failed.iter().cloned()).collect();
        self.context.show(|status| status.members = members);
    }

    fn worker(&self, job: &Listing) -> String {
        format!("{}-{}", self.context.name, number(&job.id))
    }
}

/// An id without the server's name, which PBS and Torque write now in full and now in part.
fn number(id: &str) -> &str {
    id.split('.').next().unwrap_or(id)
}
