//! The engine's dealings with the operator: steering, notices and the event log.

use std::time::Duration;

use emcee_dispatch::Notice;
use emcee_protocol::{Event, Steering, host_name};
use emcee_store::{Entry, Word};
use tracing::{error, info, warn};

use super::Engine;
use crate::actor::Actor;
use crate::import::Import;
use crate::notify::Occasion;
use crate::steering::{Controls, Refused};
use crate::summary::{self, Over};

/// How long after the last result a campaign waits for its paused pools: a weekend's maintenance.
const PATIENCE: Duration = Duration::from_secs(3 * 24 * 3600);

impl Engine {
    pub(crate) fn stop(&mut self, by: Actor) {
        self.record(by, "stop", "stopped the campaign");
        self.parts.dispatcher.stop(self.now());
        self.parts.stopped.cancel();
    }

    pub(super) fn steer(&mut self, steering: &Steering, by: Actor) -> Result<Event, Refused> {
        let event = self.controlled_by(by, |controls| controls.steer(steering))?;
        if matches!(steering, Steering::Resume | Steering::ResumePools) {
            self.parts.board.resume_pools();
        }
        info!("the {} {}", event.by, event.message);
        Ok(event)
    }

    pub(super) fn import(&mut self, import: Import, by: Actor) {
        self.controlled_by(by, |controls| controls.import(import));
    }

    fn controlled_by<T>(&mut self, by: Actor, change: impl FnOnce(&mut Controls<'_>) -> T) -> T {
        let (now, revision) = (self.now(), self.parts.results.revision());
        let outcome = change(&mut Controls {
            campaign: &self.parts.campaign,
            dispatcher: &mut self.parts.dispatcher,
            results: &mut self.parts.results,
            journal: &mut self.journal,
            by,
            now,
        });
        if self.parts.results.revision() != revision {
            self.parts.rankings.forget();
        }
        // If the campaign is taken up again, workers must hear of its next end too.
        self.farewell.told.clear();
        outcome
    }

    pub(super) fn note_start(&mut self) {
        let message = format!("emcee {} started on {}", env!("CARGO_PKG_VERSION"), host_name());
        self.record(Actor::Master, "start", message);
    }

    /// Passes on the dispatcher's notices, and tells the daemon when the work is over.
    pub(super) fn announce(&mut self) {
        for notice in self.parts.dispatcher.take_notices() {
            self.pass_on(notice);
        }
        let finished = self.parts.dispatcher.finished().map(Over::Finished);
        let over = finished.or_else(|| self.is_stranded().then_some(Over::Stranded));
        // The last fit needs every result.
        let over = over.filter(|_| !self.is_recalling());
        let is_news =
            self.parts.over.send_if_modified(|known| std::mem::replace(known, over) != over);
        if let Some(over) = over.filter(|_| is_news) {
            self.record(Actor::Master, "end", summary::ending(over, &self.status()).1);
        }
    }

    /// Tells of something that needs the operator.
    pub(super) fn alert(&mut self, message: String) {
        error!("{message}");
        self.record(Actor::Master, "alert", &message);
        self.parts.notifier.send(Occasion::Attention, message);
    }

    pub(super) fn note_archive_error(&mut self, cause: &str) {
        let error = format!("cannot write in {}: {cause}", self.parts.archive.folder().display());
        if self.archive_error.replace(error.clone()).is_none() {
            self.alert(format!("{error}. Workers keep their results until that is mended"));
        }
    }

    fn pass_on(&mut self, notice: Notice) {
        let cause = self.parts.last_failure.as_ref().map_or("", |failure| &failure.error);
        let has_results = self.parts.dispatcher.has_succeeded();
        match notice {
            Notice::WorkerLost(worker, run) => {
                self.mention(format!("lost worker {worker}; run {run} is requeued"));
            }
            Notice::WorkerSetAside(worker) if has_results => self.alert(format!(
                "worker {worker} is set aside, since its runs all fail, and gets only one now and then: {cause}"
            )),
            Notice::OutageBegan if has_results => self.alert(format!(
                "runs fail on all workers, so one is tried at a time until it succeeds: {cause}"
            )),
            // With no result yet, the campaign is about to end with a fuller account.
            Notice::WorkerSetAside(_) | Notice::OutageBegan => {}
            Notice::WorkerRestored(worker) => self.mention(format!("worker {worker} works again")),
            Notice::OutageEnded => {
                self.mention("runs succeed again, and those that failed are requeued".into());
            }
            Notice::Draining(finish) => {
                info!("`stop.{}` is met; the running runs may finish", finish.word());
            }
        }
    }

    /// Tells of something that the master has dealt with.
    fn mention(&mut self, message: String) {
        warn!("{message}");
        self.record(Actor::Master, "notice", message);
    }

    fn record(&mut self, by: Actor, kind: &str, message: impl Into<String>) {
        self.journal.push(Entry::Event(by.did(kind, message, self.now())));
    }

    /// Pools that have worked are waited for, since they try again by themselves. Others are set up
    /// wrongly, and somebody should hear of that at once.
    fn is_stranded(&self) -> bool {
        let has_hope =
            self.stall.is_none() && self.succeeded_at.is_some_and(|at| self.now() - at < PATIENCE);
        !has_hope && self.parts.dispatcher.workers().len() == 0 && self.parts.board.all_gave_up()
    }
}
