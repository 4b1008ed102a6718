//! Drives the dispatcher: takes a batch of requests, commits what they changed, then answers.

mod committing;
mod handle;
mod operator;
mod ranking;
mod recalling;
mod reports;
#[cfg(test)]
mod simulation;
mod status;
mod workers;

use std::collections::{HashSet, VecDeque};
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use emcee_array::Archive;
use emcee_campaign::Campaign;
use emcee_dispatch::{Dispatcher, Finish, LeaseId, RunId, Time, WorkerName};
use emcee_pools::{Board, Event};
use emcee_protocol::{CheckInReply, ExtendedStatus, Failure, Letter, Outbox, Report};
use emcee_space::Point;
use emcee_store::{Entry, Reported, Store};
use tokio::sync::{mpsc, watch};
use tokio::time::sleep_until;
use tokio_util::sync::CancellationToken;

pub use self::handle::Monitor;
pub(crate) use self::handle::{CheckInRequest, Handle, Inbox};
use self::handle::{Reply, Request};
pub(crate) use self::ranking::Rankings;
use self::workers::Waiting;
use crate::Error;
use crate::clock::Clock;
use crate::folder::Ownership;
use crate::notify::Notifier;
use crate::results::Results;
use crate::summary::Over;

/// The most requests that share a commit.
const LARGEST_BATCH: usize = 1024;
const SWEEP_INTERVAL: Duration = Duration::from_secs(5);
/// A master that was held up for this long has missed heartbeats through no fault of the workers.
const HELD_UP: Duration = Duration::from_secs(1);

/// What the engine works with.
pub(crate) struct Parts {
    pub(crate) campaign: Arc<Campaign>,
    pub(crate) dispatcher: Dispatcher<Point>,
    pub(crate) results: Results,
    pub(crate) clock: Clock,
    pub(crate) store: Store,
    pub(crate) ownership: Ownership,
    pub(crate) outbox: Outbox,
    pub(crate) archive: Archive,
    pub(crate) inbox: Inbox,
    pub(crate) rankings: Rankings,
    pub(crate) board: Arc<Board>,
    pub(crate) events: mpsc::UnboundedReceiver<Event>,
    pub(crate) notifier: Notifier,
    pub(crate) revision: String,
    pub(crate) last_failure: Option<Failure>,
    pub(crate) over: watch::Sender<Option<Over>>,
    /// Cancelled when the operator asks for a stop, even of a campaign that has finished.
    pub(crate) stopped: CancellationToken,
}

/// What waits for the next commit.
#[derive(Default)]
struct Uncommitted {
    reports: Vec<Reported>,
    offers: Vec<(Reply<CheckInReply>, CheckInReply)>,
    answers: Vec<Box<dyn FnOnce() + Send>>,
}

/// Who has yet to hear that the campaign is over.
#[derive(Default)]
struct Farewell {
    has_begun: bool,
    told: HashSet<WorkerName>,
    /// Cancelled attempts whose simulators may still be running.
    untold_leases: HashSet<LeaseId>,
    asked: Option<(Time, Reply<()>)>,
}

pub(crate) struct Engine {
    parts: Parts,
    /// Workers in a long poll, the longest waiting first.
    parked: VecDeque<Waiting>,
    uncommitted: Uncommitted,
    journal: Vec<Entry>,
    /// Requests that came while the disk was failing.
    postponed: Vec<Request>,
    /// Requests that came before the earlier runs had been read.
    after_recall: Vec<Request>,
    /// Why those cannot be read, which ends the master.
    fatal: Option<Error>,
    farewell: Farewell,
    storage_error: Option<String>,
    /// Why the last curve or field could not be written. The database may still have room.
    archive_error: Option<String>,
    saved_finish: Option<Finish>,
    /// `None` makes the next commit write even if nothing has changed.
    saved_at: Option<Time>,
    swept_at: Time,
    roll_called_at: Time,
    /// When this master last took a result.
    succeeded_at: Option<Time>,
    /// Why workers get no run although nothing is running.
    stall: Option<String>,
}

impl Engine {
    /// Takes in the results that were left while no master ran.
    pub(crate) fn new(parts: Parts) -> Self {
        let now = parts.clock.now();
        let mut engine = Self {
            parts,
            parked: VecDeque::new(),
            uncommitted: Uncommitted::default(),
            journal: Vec::new(),
            postponed: Vec::new(),
            after_recall: Vec::new(),
            fatal: None,
            farewell: Farewell::default(),
            storage_error: None,
            archive_error: None,
            saved_finish: None,
            saved_at: None,
            swept_at: now,
            roll_called_at: now,
            succeeded_at: None,
            stall: None,
        };
        engine.note_start();
        engine.sweep_outbox();
        engine.tick();
        engine
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.parts.dispatcher.finished().is_some()
    }

    /// Works until `shutdown`, then closes the store, lets go of the folder, and gives the status.
    pub(crate) async fn run(
        mut self,
        shutdown: CancellationToken,
    ) -> Result<ExtendedStatus, Error> {
        while !shutdown.is_cancelled() && self.fatal.is_none() {
            self.settle(&shutdown).await?;
            self.receive(&shutdown).await;
        }
        while let Ok(event) = self.parts.events.try_recv() {
            self.on_event(event);
        }
        self.note_blame();
        self.parked.clear();
        self.saved_at = None;
        self.commit(&shutdown).await?;
        self.parts.store.close().await;
        self.fatal.take().map_or_else(|| Ok(self.status()), Err)
    }

    fn now(&self) -> Time {
        self.parts.clock.now()
    }

    /// Waits for something to happen, and handles all that has.
    async fn receive(&mut self, shutdown: &CancellationToken) {
        let deadline = self.parts.dispatcher.next_deadline();
        let mut requests = mem::take(&mut self.postponed);
        if requests.is_empty() {
            tokio::select! {
                _ = self.parts.inbox.0.recv_many(&mut requests, LARGEST_BATCH) => {}
                Some(event) = self.parts.events.recv() => self.on_event(event),
                () = sleep_until(self.parts.clock.instant(deadline)) => {}
                () = shutdown.cancelled() => {}
            }
        }
        self.handle(requests, deadline);
    }

    /// Takes the requests that have come, and does what has been due since `deadline`.
    fn handle(&mut self, requests: Vec<Request>, deadline: Time) {
        // First, so that no run is charged for the time that the master was away.
        if self.now() - deadline > HELD_UP {
            self.parts.dispatcher.extend_leases(self.now());
        }
        requests.into_iter().for_each(|request| self.on_request(request));
        if self.now() >= deadline {
            self.tick();
        }
    }

    fn on_request(&mut self, request: Request) {
        let Some(request) = self.unless_premature(request) else { return };
        match request {
            Request::CheckIn(request, reply) => self.check_in(request, reply),
            Request::Heartbeat(run, lease, reply) => {
                let answer = self.heartbeat(run, &lease);
                self.answer(reply, answer);
            }
            Request::Release(run, lease, reply) => {
                let answer = self.release(run, &lease);
                self.answer(reply, answer);
            }
            Request::Report(run, report, reply) => {
                let answer = self.report(run, report);
                self.answer(reply, answer);
            }
            Request::Bundle(worker, bundle, reply) => {
                let answers = self.take_bundle(&worker, bundle);
                self.answer(reply, answers);
            }
            Request::ArchiveFailed(cause) => self.note_archive_error(&cause),
            Request::Status(reply) => self.answer(reply, self.status()),
            Request::Stop(by, reply) => {
                self.stop(by);
                self.answer(reply, ());
            }
            // Too late to take the campaign up again.
            Request::Steer(..) if self.farewell.has_begun => {}
            Request::Steer(steering, by, reply) => {
                let answer = self.steer(&steering, by);
                self.answer(reply, answer);
            }
            Request::Import(import, by, reply) => {
                self.import(import, by);
                self.answer(reply, ());
            }
            Request::Pending(reply) => drop(reply.send(self.pending())),
            Request::Ranked(ranked) => self.take_ranking(*ranked),
            Request::Recalled(earlier) => self.recall(*earlier),
            Request::Evidence(reply) => self.answer(reply, self.evidence()),
            Request::Fitted(fit, models, reply) => {
                self.note_fit(fit, models);
                self.answer(reply, ());
            }
            Request::Farewell(reply) => {
                self.farewell.has_begun = true;
                self.farewell.asked = Some((self.now(), reply));
            }
        }
    }

    fn on_event(&mut self, event: Event) {
        match event {
            Event::WorkerGone(worker) => {
                // It may have left a result, which is better than running its point again.
                self.sweep_outbox();
                let (now, dispatcher) = (self.now(), &mut self.parts.dispatcher);
                match self.parts.board.has_crashed(&worker) {
                    true => dispatcher.worker_crashed(&worker, now),
                    false => dispatcher.worker_gone(&worker, now),
                }
            }
            Event::Alert(message) => self.alert(message),
        }
    }

    fn tick(&mut self) {
        if self.now() - self.swept_at >= SWEEP_INTERVAL {
            self.sweep_outbox();
        }
        self.review_parked();
        let (now, dispatcher) = (self.now(), &mut self.parts.dispatcher);
        dispatcher.tick(now);
        self.parts
            .board
            .set_demand(dispatcher.runs_wanted(), dispatcher.busy_workers().cloned().collect());
        if let Some(fidelity) = &self.parts.campaign.simulator.fidelity {
            let wanted = |(index, level): (usize, &emcee_protocol::Level)| {
                (level.name(), dispatcher.runs_wanted_at([index].into_iter().collect()))
            };
            self.parts.board.set_demand_by_level(fidelity.levels.iter().enumerate().map(wanted));
        }
    }

    /// Takes the reports of workers that share the state folder and could not deliver them.
    fn sweep_outbox(&mut self) {
        self.swept_at = self.now();
        for letter in self.parts.outbox.letters() {
            let Letter { run, mut report } = letter;
            if self.parts.dispatcher.is_unread(RunId(run)) {
                continue;
            }
            // It is known by these alone, and may be large.
            let letter =
                Letter { run, report: Report { lease: report.lease.clone(), ..Report::default() } };
            let Parts { campaign, archive, outbox, .. } = &self.parts;
            let mut outputs = report.outputs.iter_mut().filter(|_| campaign.has_arrays());
            // While its arrays cannot be written, the letter waits where it is.
            if let Err(cause) =
                outputs.try_for_each(|outputs| campaign.summarise(outputs, Some(archive)))
            {
                self.note_archive_error(&cause.to_string());
                continue;
            }
            let outbox = outbox.clone();
            match self.report(RunId(run), report) {
                Ok(_) => self.uncommitted.answers.push(Box::new(move || outbox.delivered(&letter))),
                Err(_) => outbox.rejected(&letter),
            }
        }
    }

    /// Draws the consequences of a batch, commits them, and only then lets anyone know.
    async fn settle(&mut self, shutdown: &CancellationToken) -> Result<(), Error> {
        // First, so that a ranking does not begin without the runs that the last one allowed.
        self.serve_parked();
        self.note_blame();
        self.request_ranking();
        self.commit(shutdown).await?;
        self.announce();

        let Uncommitted { offers, answers, .. } = mem::take(&mut self.uncommitted);
        answers.into_iter().for_each(|answer| answer());
        for (reply, offer) in offers {
            // The worker hung up while its leases were being written.
            for run in reply.send(offer).err().into_iter().flat_map(|offer| offer.runs) {
                let _ = self.release(RunId(run.id), &run.lease);
            }
        }
        self.end_farewell();
        Ok(())
    }

    fn answer<T: Send + 'static>(&mut self, reply: Reply<T>, answer: T) {
        self.uncommitted.answers.push(Box::new(|| drop(reply.send(answer))));
    }
}
